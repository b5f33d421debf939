package codec

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

const unpainted = 7

func canvas(h *jfif.Header) *image.YCbCr {
	img := new(image.YCbCr)
	Reshape(img, h)
	for _, p := range pixels.PlanesOf(img) {
		p.Fill(unpainted)
	}
	return img
}

// randomSpans cuts a scan as losing packets would.
func randomSpans(rng *rand.Rand, scan []byte) []Span {
	starts, _ := asm.IndexRestarts([]int{-2}, scan)
	var spans []Span
	for i := rng.IntN(min(2, len(starts))); i < len(starts); {
		from := max(0, starts[i]+2*rng.IntN(2)) // with its marker or without
		end := min(from+rng.IntN(len(scan)*2/3), len(scan))
		spans = append(spans, Span{Interval: i, Data: scan[from:end]})
		for i++; i < len(starts) && starts[i] < end; {
			i++
		}
	}
	return spans
}

// The SIMD decoder's own tests hold its spans to libjpeg-turbo's whole frames.
func TestEveryBackendPaintsTheSameMCUs(t *testing.T) {
	useDevices(t, newFakeDevice())
	rng := rand.New(rand.NewPCG(4, 4))
	tolerances := map[Backend]int{BackendStd: 2}
	decoders := map[Backend]*Decoder{}
	for _, backend := range withTurbo("", BackendStd, BackendVAAPI) {
		decoders[backend] = newDecoder(t, DecoderOptions{Backend: backend})
	}
	rounds := 100
	if testing.Short() {
		rounds = 10
	}
	for round := range rounds {
		flags := fmt.Sprintf("%s -quality %d -restart %dB %s",
			[]string{"-sample 2x2", "-sample 2x1", "-sample 1x2", "-sample 1x1", "-grayscale -sample 2x2"}[round%5],
			30+rng.IntN(71), rng.IntN(4)*rng.IntN(9), []string{"", "-optimize"}[rng.IntN(2)])
		h, scan := parse(t, testkit.Cjpeg(t, testkit.Photo(t, 17+rng.IntN(150), 17+rng.IntN(100), round), strings.Fields(flags)...))
		if round%3 == 0 {
			scan = bytes.ReplaceAll(scan, []byte{0xFF, 0xD1}, []byte{0xFF, 0xFF, 0xFF, 0xD1})
		}
		spans := randomSpans(rng, scan)
		want, wantSpans := canvas(h), slices.Clone(spans)
		if err := decoders[""].DecodeSpans(want, h, wantSpans); err != nil || decoders[""].Backend() != BackendSIMD {
			t.Fatalf("on %s: %v", decoders[""].Backend(), err)
		}
		for backend, d := range decoders {
			got, gotSpans := canvas(h), slices.Clone(spans)
			for i := range gotSpans { // half of the data first, as if the rest were late
				s := &gotSpans[i]
				s.Data, s.More = s.Data[:len(s.Data)/2], i%2 == 0
			}
			err := d.DecodeSpans(got, h, gotSpans)
			for i := range gotSpans {
				gotSpans[i].Data, gotSpans[i].More = spans[i].Data, false
			}
			if err = errors.Join(err, d.DecodeSpans(got, h, gotSpans)); err != nil {
				t.Fatalf("%s on %s: %v", flags, backend, err)
			}
			for i, s := range gotSpans {
				if s.MCUs != wantSpans[i].MCUs {
					t.Fatalf("%s on %s: span %d has %d MCUs, want %d", flags, backend, i, s.MCUs, wantSpans[i].MCUs)
				}
			}
			if diff := planeDifference(got, want); diff > tolerances[backend] {
				t.Fatalf("%s on %s: off by %d", flags, backend, diff)
			}
		}
	}
}

// A growing span is painted up to its last marker, at the cost of the new rows.
func TestGrowingSpansCostOnlyTheirNews(t *testing.T) {
	const columns, interval = 10, 7
	file := testkit.Cjpeg(t, testkit.Photo(t, 16*columns-9, 150, 0), "-restart", fmt.Sprint(interval, "B"))
	h, scan := parse(t, file)
	markers, _ := asm.IndexRestarts(nil, scan)
	for _, backend := range withTurbo(BackendStd) {
		d := newDecoder(t, DecoderOptions{Backend: backend, MaxPixels: h.Width * h.Height})
		img, spans := canvas(h), make([]Span, 1)
		for closed := 2; spans[0].MCUs < h.Grid().MCUs(); closed += 2 {
			spans[0].Data, spans[0].More = scan, closed <= len(markers)
			if spans[0].More {
				spans[0].Data = scan[:markers[closed-1]+5]
			}
			err := d.DecodeSpans(img, h, spans)
			if want := min(closed*interval, h.Grid().MCUs()); err != nil || spans[0].MCUs != want || d.fullPlanes.Rect.Dy() > 2*16 {
				t.Fatalf("%s painted %d MCUs, want %d, by decoding %v: %v", backend, spans[0].MCUs, want, d.fullPlanes.Rect, err)
			}
		}
		if diff := planeDifference(img, decodeYCbCr(t, d, file)); diff > 0 {
			t.Errorf("%s: off by %d", backend, diff)
		}
	}
}

func TestSpansStopAtFaults(t *testing.T) {
	h, scan := parse(t, testkit.Cjpeg(t, testkit.Photo(t, 160, 160, 0), "-restart", "1"))
	markers, _ := asm.IndexRestarts(nil, scan)
	for name, data := range map[string][]byte{
		"marker out of sequence": slices.Concat(scan[:markers[1]], scan[markers[2]:]),
		"empty interval":         slices.Concat(scan[:markers[1]+2], scan[markers[2]:]),
	} {
		for _, backend := range withTurbo(BackendSIMD, BackendStd) {
			img, spans := canvas(h), []Span{{Data: data}, {Interval: 9, Data: scan[markers[8]:]}}
			err := newDecoder(t, DecoderOptions{Backend: backend}).DecodeSpans(img, h, spans)
			if !errors.Is(err, ErrDamaged) || spans[0].MCUs != 20 || spans[1].MCUs != 10 || img.YCbCrAt(0, 32).Y != unpainted {
				t.Errorf("%s on %s: %v, with %d and %d MCUs", name, backend, err, spans[0].MCUs, spans[1].MCUs)
			}
		}
	}
}

func TestSpansOfAGreyFrameComeOutGrey(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 40, 24, 0), "-grayscale")
	h, scan := parse(t, file)
	var img image.YCbCr
	Reshape(&img, h)
	err := newDecoder(t, DecoderOptions{}).DecodeSpans(&img, h, []Span{{Data: scan}})
	if diff := testkit.MaxDifference(&img, testkit.Djpeg(t, file)); err != nil || diff != 0 {
		t.Errorf("off by %d, or %v", diff, err)
	}
}

func TestSpansRefusals(t *testing.T) {
	h, scan := parse(t, testkit.Cjpeg(t, testkit.Photo(t, 40, 40, 0), "-restart", "1"))
	for _, backend := range withTurbo(BackendSIMD, BackendStd) {
		scaled := ErrUnsupported
		if backend == BackendSIMD { // which takes the scale, but not a picture of full size
			scaled = ErrMalformed
		}
		for _, c := range []struct {
			options  DecoderOptions
			dst      *image.YCbCr
			interval int
			kind     error
		}{
			{DecoderOptions{}, canvas(h), 3, ErrMalformed},
			{DecoderOptions{}, canvas(h), -1, ErrMalformed},
			{DecoderOptions{}, new(image.YCbCr), 0, ErrMalformed},
			{DecoderOptions{MaxPixels: 1599}, canvas(h), 0, ErrTooLarge},
			{DecoderOptions{Scale: 2}, canvas(h), 0, scaled},
		} {
			c.options.Backend = backend
			if err := newDecoder(t, c.options).DecodeSpans(c.dst, h, []Span{{Interval: c.interval, Data: scan}}); !errors.Is(err, c.kind) {
				t.Errorf("%+v, interval %d: got %v, want %v", c.options, c.interval, err, c.kind)
			}
		}
	}
}
