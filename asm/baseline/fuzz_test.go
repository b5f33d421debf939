package baseline

import (
	"bytes"
	"fmt"
	"image"
	"math/rand/v2"
	"testing"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
)

const fuzzPixels, fuzzBytes = 1 << 17, 1 << 16

// guards keeps a decoder's input, bitstream and planes against inaccessible pages.
type guards struct {
	scan, stream []byte
	planes       [3][]byte
}

func newGuards(tb testing.TB) *guards {
	g := &guards{scan: testkit.Guarded(tb, fuzzBytes), stream: testkit.Guarded(tb, 5*fuzzBytes)}
	for i := range g.planes {
		g.planes[i] = testkit.Guarded(tb, fuzzPixels)
	}
	return g
}

func atEnd(guarded, data []byte) []byte {
	tail := guarded[len(guarded)-len(data):]
	copy(tail, data)
	return tail
}

// decode is DecodeYCbCr in guarded memory. It returns a copy of the picture.
func (g *guards) decode(t *testing.T, d *Decoder, f *frame) (*image.YCbCr, error) {
	p, img := &d.pass, plain(f, pixels.MidGrey)
	if err := p.job.format.set(&f.Header, len(f.scan)); err != nil {
		t.Fatal(err)
	}
	p.readFrame(atEnd(g.scan, f.scan))
	own, guarded := p.job.stream.data, *img
	p.job.stream.data = atEnd(g.stream, own)
	guarded.Y, guarded.Cb, guarded.Cr = atEnd(g.planes[0], img.Y), atEnd(g.planes[1], img.Cb), atEnd(g.planes[2], img.Cr)
	err := p.run(d.pool, canvasOf(&guarded, p.job.format.grid.Rows))
	p.job.stream.data = own
	copy(img.Y, guarded.Y)
	copy(img.Cb, guarded.Cb)
	copy(img.Cr, guarded.Cr)
	return img, err
}

// inSampleRange reports whether every block of the frame that d has just read
// has at most twice the amplitude that 8-bit samples can give, which leaves
// room for quantization. Beyond that, libjpeg-turbo's own versions disagree.
func inSampleRange(d *Decoder) bool {
	w, f := d.pass.workers[0], &d.pass.job.format
	defer clear(w.coefs[:f.mcuCoefs])
	defer clear(w.invalid[:maxMCUBlocks])
	for i, segment := range w.job.stream.segments {
		l := laneState{pos: w.job.stream.start(i), segment: i}
		var dc predictors
		for range f.mcusIn(segment.interval) {
			clear(w.coefs[:f.mcuCoefs])
			l.out = 0
			if !w.advanceTo(&l, f.mcuCoefs) {
				break
			}
			dc = integrate(w.coefs[:f.mcuCoefs], f.lumaBlocks, f.mcuCoefs, dc)
			for block := range f.mcuCoefs / 64 {
				energy := 0.0
				for k, step := range f.header.Quant[f.header.Components[f.component(block)].Quant] {
					value := float64(w.coefs[64*block+k]) * float64(step)
					energy += value * value
				}
				if energy > 2000*2000 {
					return false
				}
			}
		}
	}
	return true
}

// FuzzDecode holds that all tiers, threads and window sizes agree on any
// input, and agree with libjpeg-turbo wherever that has no complaint.
func FuzzDecode(f *testing.F) {
	random := rand.New(rand.NewPCG(5, 5))
	for i, sampling := range samplings {
		for _, interval := range []string{"0", "1B", "5B"} {
			f.Add(testkit.Cjpeg(f, testkit.Photo(f, 70+i, 50, i), append([]string{"-restart", interval}, sampling...)...))
		}
		f.Add(randomSyntheticFrame(f, random, 48).file)
	}
	for _, worst := range worstCases(f, 48, 32) {
		f.Add(worst.file)
	}
	g := newGuards(f)
	f.Fuzz(func(t *testing.T, file []byte) {
		in := &frame{file: file}
		offset, err := in.Parse(file)
		if err != nil || !Takes(&in.Header) || in.Grid().MCUs() > fuzzPixels/256 || len(file) > fuzzBytes {
			return
		}
		in.scan = file[offset:]
		first := variants()[0].Decoder
		want, wantErr := g.decode(t, first, in)
		inRange := inSampleRange(first)
		var wantRGBA, gotRGBA image.RGBA
		_ = first.DecodeRGBA(&wantRGBA, &in.Header, in.scan) // the error is wantErr
		for _, v := range variants()[1:] {
			got, err := g.decode(t, v.Decoder, in)
			if diff := firstDifference(got, want, want.Rect); diff != "" || fmt.Sprint(err) != fmt.Sprint(wantErr) {
				t.Fatalf("%s: %s; error %v, want %v", v.name, diff, err, wantErr)
			}
			err = v.DecodeRGBA(&gotRGBA, &in.Header, in.scan)
			if !bytes.Equal(gotRGBA.Pix, wantRGBA.Pix) {
				t.Fatalf("%s: RGBA differs; error %v", v.name, err)
			}
			checkGrowingSpan(t, v, in, want)
		}
		if inRange && turbo.Available {
			compareWithTurbo(t, file, want, &wantRGBA)
		}
	})
}

// checkGrowingSpan holds that whatever a span paints is what the whole frame has there.
func checkGrowingSpan(t *testing.T, v variant, f *frame, whole *image.YCbCr) {
	if len(trimRestartMarker(f.scan)) != len(f.scan) {
		return // a span takes that for its own marker
	}
	got, spans := plain(f, pixels.MidGrey), []Span{{}}
	for _, end := range []int{len(f.scan) / 2, len(f.scan) * 7 / 8, len(f.scan)} {
		spans[0].Data, spans[0].More = f.scan[:end], end < len(f.scan)
		if v.DecodeSpans(got, &f.Header, spans) != nil {
			break
		}
	}
	checkPainted(t, f, got, whole, plain(f, pixels.MidGrey), 0, spans[0].MCUs)
}

func compareWithTurbo(t *testing.T, file []byte, planes *image.YCbCr, rgba *image.RGBA) {
	peer, err := turbo.NewDecoder()
	if err != nil {
		t.Fatal(err)
	}
	defer peer.Close()
	var wantPlanes image.YCbCr
	var wantRGBA image.RGBA
	if peer.DecodeYCbCr(&wantPlanes, file) != nil || peer.Warnings() > 0 || peer.DecodeRGBA(&wantRGBA, file) != nil {
		return
	}
	if diff := firstDifference(planes, &wantPlanes, planes.Rect); diff != "" {
		t.Fatalf("against libjpeg-turbo: %s", diff)
	}
	if n := testkit.MaxDifference(rgba, &wantRGBA); n != 0 {
		t.Fatalf("RGBA differs from libjpeg-turbo's by %d", n)
	}
}
