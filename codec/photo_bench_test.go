package codec

import (
	"image"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
)

// BenchmarkPhoto is the place to profile. The benchmark suite has the peers.
func BenchmarkPhoto(b *testing.B) {
	photo := testkit.Photo(b, 4032, 3024, 0)
	small, large := testkit.Cjpeg(b, testkit.Photo(b, 500, 375, 0), "-quality", "90"), testkit.Cjpeg(b, photo, "-quality", "90")
	d, picture, out := newDecoder(b, DecoderOptions{Threads: 1}), new(Packed), []byte(nil)
	run := func(name string, job func() error) {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				if err := job(); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
	view := func(name string, file []byte, v View) {
		run(name, func() error { return d.DecodeView(picture, file, v) })
	}
	view("small/whole", small, View{})
	view("small/224", small, View{Size: image.Pt(224, 224)})
	view("large/whole", large, View{})
	view("large/upright", withOrientation(large, 6), View{})
	view("large/320", large, View{Size: image.Pt(320, 0)})
	view("large/top", large, View{Crop: image.Rect(0, 0, 224, 224)})
	for name, o := range map[string]EncoderOptions{
		"plain": {}, "compact": {Compact: true}, "optimized": {OptimizeHuffman: true}, "progressive": {Progressive: true},
	} {
		o.Threads = 1
		e := newEncoder(b, o)
		run("encode/"+name, func() (err error) { out, err = e.Append(out[:0], photo); return err })
	}
	for name, o := range map[string]RecoderOptions{"plain": {}, "optimized": {OptimizeHuffman: true}, "progressive": {Progressive: true}} {
		r := newRecoder(b, o)
		run("rotate/"+name, func() (err error) {
			out, err = r.AppendTransformed(out[:0], large, Transform{Turn: Rotate90})
			return err
		})
	}
}
