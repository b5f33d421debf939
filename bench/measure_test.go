package main

import (
	"image"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tilecast/tilecast/internal/testkit"
)

func TestSummarize(t *testing.T) {
	got := summarize([]time.Duration{1000, 90, 100, 110, 80})
	if got.Median != 100 || got.Spread != 0.1 {
		t.Errorf("got %+v, want 100 ±10%%", got)
	}
}

func TestSpeedupPairsTurnsAndIsAGeometricMean(t *testing.T) {
	// In comparison a, the machine slows down between the contenders' second turns.
	r := result{Matches: []string{"a", "b"}, Timings: map[string][]timing{
		ours:    {{Turns: []time.Duration{10, 30, 30}}, {Turns: []time.Duration{100}}},
		libjpeg: {{Turns: []time.Duration{20, 20, 60}}, {Turns: []time.Duration{800}}},
	}}
	if got := r.speedup(ours, libjpeg); math.Abs(got-4) > 1e-9 {
		t.Errorf("got %v, want 4", got)
	}
}

var garbage []byte

func TestContendersTakeTurns(t *testing.T) {
	var order []byte
	fake := func(name byte, allocations int) contender {
		return contender{run: func() (time.Duration, error) {
			order = append(order, name)
			for range allocations {
				garbage = make([]byte, 64)
			}
			return time.Duration(name), nil
		}}
	}
	timings, err := comparison{contenders: []contender{fake('a', 0), fake('b', 1000), fake('c', 0)}, check: func() error { return nil }}.measure(0)
	if err != nil {
		t.Fatal(err)
	}
	// Once to verify, and then there, back and there again.
	if got, want := string(slices.Compact(order)), "abc"+"abc"+"ba"+"bc"; got != want {
		t.Errorf("the turns were %s, not %s", got, want)
	}
	if a, b := timings[0], timings[1]; a.Median != 'a' || b.Median != 'b' || a.Allocs > 500 || b.Allocs < 1000 {
		t.Errorf("the timings are %+v", timings)
	}
}

// flawedDecoder gets the last sample wrong by one.
type flawedDecoder struct{ decoder }

func (d flawedDecoder) DecodeYCbCr(dst *image.YCbCr, file []byte) error {
	err := d.decoder.DecodeYCbCr(dst, file)
	dst.Cr[dst.COffset(dst.Rect.Dx()-1, dst.Rect.Dy()-1)] ^= 1
	return err
}

func (d flawedDecoder) DecodeRGBA(dst *image.RGBA, file []byte) error {
	err := d.decoder.DecodeRGBA(dst, file)
	dst.Pix[dst.PixOffset(dst.Rect.Dx()-1, dst.Rect.Dy()-1)] ^= 1
	return err
}

func TestWrongPixelsAreNotTimed(t *testing.T) {
	f, err := encodeFrame("photo", testkit.Photo(t, 35, 19, 0))
	if err != nil {
		t.Fatal(err)
	}
	l, err := openDecoders(oursKind, decoderKind{name: "flawed", open: func() (decoder, error) {
		d, err := oursKind.open()
		return flawedDecoder{d}, err
	}})
	if err != nil {
		t.Fatal(err)
	}
	defer l.close()
	toPlanes, _ := l.planesComparison(f)
	for _, m := range []comparison{toPlanes, l.rgbaComparison(f)} {
		if timings, err := m.measure(0); timings != nil || err == nil || !strings.Contains(err.Error(), "pixels disagree") {
			t.Errorf("got %v and %v", timings, err)
		}
	}
}
