package decode

import (
	"bytes"
	"fmt"
	"image"
	"math/rand/v2"
	"testing"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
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
	c, _ := p.job.format.paddedCanvas(&guarded)
	err := p.run(d.pool, p.job.threadsWorthWaking(d.pool), &c)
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
	w.job.canvasWithDC = nil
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
			dc = w.integrate(0, f.mcuCoefs, 1, dc)
			for block := range f.mcuCoefs / 64 {
				if !isInRange((*[64]int16)(w.coefs[64*block:]), &f.header.Quant[f.header.Components[f.component(block)].Quant]) {
					return false
				}
			}
		}
	}
	return true
}

func isInRange(block *[64]int16, steps *jfif.QuantTable) bool {
	energy := 0.0
	for k, step := range steps {
		value := float64(block[k]) * float64(step)
		energy += value * value
	}
	return energy <= 2000*2000
}

func fuzzSeeds(f *testing.F) (files [][]byte) {
	random := rand.New(rand.NewPCG(5, 5))
	for i, sampling := range samplings {
		for _, interval := range []string{"0", "1B", "5B"} {
			files = append(files, testkit.Cjpeg(f, testkit.Photo(f, 70+i, 50, i), append([]string{"-restart", interval}, sampling...)...))
		}
		files = append(files, randomSyntheticFrame(f, random, 48).file)
	}
	for _, worst := range worstCases(f, 48, 32) {
		files = append(files, worst.file)
	}
	return files
}

// fuzzFrame returns nil unless the file is small, and one that a Decoder takes.
func fuzzFrame(file []byte) *frame {
	f := &frame{file: file}
	offset, err := f.Parse(file)
	if err != nil || !IsBaseline(&f.Header) || f.Grid().MCUs() > fuzzPixels/256 || len(file) > fuzzBytes {
		return nil
	}
	f.scan = file[offset:]
	return f
}

// FuzzDecode holds that all tiers, threads and window sizes agree on any
// input, and agree with libjpeg-turbo wherever that has no complaint.
func FuzzDecode(f *testing.F) {
	for _, file := range fuzzSeeds(f) {
		f.Add(file)
	}
	g := newGuards(f)
	f.Fuzz(func(t *testing.T, file []byte) {
		in := fuzzFrame(file)
		if in == nil {
			return
		}
		first := variants()[0].Decoder
		want, wantErr := g.decode(t, first, in)
		inRange := inSampleRange(first)
		var wantRGBA, gotRGBA image.RGBA
		_ = first.decodeRGBA(&wantRGBA, &in.Header, in.scan) // the error is wantErr
		for _, v := range variants()[1:] {
			got, err := g.decode(t, v.Decoder, in)
			if diff := firstDifference(got, want, want.Rect); diff != "" || fmt.Sprint(err) != fmt.Sprint(wantErr) {
				t.Fatalf("%s: %s; error %v, want %v", v.name, diff, err, wantErr)
			}
			err = v.decodeRGBA(&gotRGBA, &in.Header, in.scan)
			if !bytes.Equal(gotRGBA.Pix, wantRGBA.Pix) {
				t.Fatalf("%s: RGBA differs; error %v", v.name, err)
			}
			checkGrowingSpan(t, v, in, want)
		}
		if inRange && turbo.Available {
			compareWithTurbo(t, file, 1, want, &wantRGBA)
		}
	})
}

// FuzzLayouts is like FuzzDecode at every scale. It also holds each layout to
// what the planes and RGBA imply.
func FuzzLayouts(f *testing.F) {
	for i, file := range fuzzSeeds(f) {
		f.Add(file, uint8(i+i/4), uint8(i))
	}
	memory := testkit.Guarded(f, 6*fuzzPixels)
	f.Fuzz(func(t *testing.T, file []byte, halvings, layout uint8) {
		in, scale := fuzzFrame(file), 1<<(halvings%4)
		if in == nil {
			return
		}
		atScale(t, scale, func() {
			var planes image.YCbCr
			var rgba image.RGBA
			first := variants()[0].Decoder
			wantErr := first.DecodeYCbCr(&planes, &in.Header, in.scan)
			_ = first.decodeRGBA(&rgba, &in.Header, in.scan) // the error is wantErr
			if inSampleRange(first) && turbo.Available {
				compareWithTurbo(t, file, scale, &planes, &rgba)
			}
			cases := layoutCases(memory, &planes, &rgba)
			for _, v := range variants() {
				cases[int(layout)%len(cases)].check(t, v.name, func(dst *pixels.Target) error {
					if err := v.DecodeInto(dst, &in.Header, in.scan); fmt.Sprint(err) != fmt.Sprint(wantErr) {
						return fmt.Errorf("error %v, want %v", err, wantErr)
					}
					return nil
				})
			}
		})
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

func compareWithTurbo(t *testing.T, file []byte, scale int, planes *image.YCbCr, rgba *image.RGBA) {
	peer, err := turbo.NewDecoder()
	if err != nil {
		t.Fatal(err)
	}
	defer peer.Close()
	peer.Options.Eighths = 8 / scale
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
