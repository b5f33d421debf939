package codec

import (
	"errors"
	"image"
	"slices"
	"testing"
	"time"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

const unpainted = 7

func canvas(h *jfif.Header) *image.YCbCr {
	img := new(image.YCbCr)
	d, _ := NewDecoder(DecoderOptions{Threads: 1})
	defer d.Close()
	d.Reshape(img, h)
	for _, p := range pixels.PlanesOf(img) {
		p.Fill(unpainted)
	}
	return img
}

// The engine's own tests hold its spans to libjpeg-turbo's whole frames.
func TestSpansGoToOurEngineWhateverTheBackend(t *testing.T) {
	device := newFakeDevice()
	useDevices(t, device)
	file := testkit.Cjpeg(t, testkit.Photo(t, 251, 150, 0), "-quality", "95", "-restart", "7B")
	h, scan := parse(t, file)
	for _, backend := range withTurbo("", BackendVAAPI) {
		for _, scale := range []int{1, 4} {
			d, spans := newDecoder(t, DecoderOptions{Backend: backend, Scale: scale}), []Span{{Data: scan[:len(scan)/2], More: true}}
			var got image.YCbCr
			d.Reshape(&got, h)
			err := d.DecodeSpans(&got, h, spans)
			half, painted := spans[0].MCUs, got.Y[0]
			got.Y[0] = painted + 1 // what is painted must not be painted again
			spans[0].Data, spans[0].More = scan, false
			err = errors.Join(err, d.DecodeSpans(&got, h, spans))
			got.Y[0]--
			want := decodeYCbCr(t, newDecoder(t, DecoderOptions{Scale: scale}), file)
			if err != nil || half == 0 || spans[0].MCUs != h.Grid().MCUs() || planeDifference(&got, want) > 0 || d.Backend() != BackendSIMD || device.frames > 0 {
				t.Errorf("%q at 1/%d: %d and %d MCUs by %s, off by %d, or %v", backend, scale, half, spans[0].MCUs, d.Backend(), planeDifference(&got, want), err)
			}
		}
	}
}

func TestPrefersSpans(t *testing.T) {
	device := newFakeDevice()
	useDevices(t, device)
	for o, want := range map[DecoderOptions]bool{
		{}:                            decode.Accelerated() || !turbo.Available,
		{Backend: BackendSIMD}:        true,
		{Backend: BackendVAAPI}:       false,
		{Hardware: HardwarePreferred}: false,
	} {
		if got := newDecoder(t, o).PrefersSpans(); got != want {
			t.Errorf("%+v: %t", o, got)
		}
	}
	putSIMDOnTrial(t)
	for percent, want := range map[time.Duration]bool{50: true, 200: false} {
		setChallengerTime(percent)
		p := newPlayer(t, DecoderOptions{Hardware: HardwareNever})
		p.play(1)
		early := p.PrefersSpans()
		if p.play(framesBeforeTrial + trialRounds); early || p.PrefersSpans() != want {
			t.Errorf("at %d%% of libjpeg-turbo's time: %t before the trial, and %t after it", int(percent), early, p.PrefersSpans())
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
		img, spans := canvas(h), []Span{{Data: data}, {Interval: 9, Data: scan[markers[8]:]}}
		err := newDecoder(t, DecoderOptions{}).DecodeSpans(img, h, spans)
		if !errors.Is(err, ErrDamaged) || spans[0].MCUs != 20 || spans[1].MCUs != 10 || img.YCbCrAt(0, 32).Y != unpainted {
			t.Errorf("%s: %v, with %d and %d MCUs", name, err, spans[0].MCUs, spans[1].MCUs)
		}
	}
}

func TestSpansOfAGreyFrameComeOutGrey(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 40, 24, 0), "-grayscale")
	h, scan := parse(t, file)
	var img image.YCbCr
	d := newDecoder(t, DecoderOptions{})
	d.Reshape(&img, h)
	err := d.DecodeSpans(&img, h, []Span{{Data: scan}})
	if diff := testkit.MaxDifference(&img, testkit.Djpeg(t, file)); err != nil || diff != 0 {
		t.Errorf("off by %d, or %v", diff, err)
	}
}

func TestSpansRefusals(t *testing.T) {
	h, scan := parse(t, testkit.Cjpeg(t, testkit.Photo(t, 40, 40, 0), "-restart", "1"))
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
		{DecoderOptions{Scale: 2}, canvas(h), 0, ErrMalformed},
	} {
		if err := newDecoder(t, c.options).DecodeSpans(c.dst, h, []Span{{Interval: c.interval, Data: scan}}); !errors.Is(err, c.kind) {
			t.Errorf("%+v, interval %d: got %v, want %v", c.options, c.interval, err, c.kind)
		}
	}
}
