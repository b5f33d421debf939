package codec

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"strings"
	"testing"
	"time"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/asm/encode"
	"github.com/tilecast/tilecast/codec/internal/hwselect"
	"github.com/tilecast/tilecast/internal/testkit"
)

// putSIMDOnTrial makes the default backend choose as it does on arm64.
func putSIMDOnTrial(t *testing.T) {
	needTurbo(t)
	if !decode.Accelerated() || !encode.Accelerated() {
		t.Skip("without assembly, libjpeg-turbo is always used")
	}
	hwselect.SIMDMustWinTrial = true
	t.Cleanup(func() { hwselect.SIMDMustWinTrial, hwselect.Now = false, time.Now })
}

// setChallengerTime makes every challenger take so many percent of the time of
// the software in use. A round reads the clock before, between and after them.
func setChallengerTime(percent time.Duration) {
	var clock time.Time
	readings := 0
	hwselect.Now = func() time.Time {
		clock = clock.Add([]time.Duration{0, 100, percent}[readings%3])
		readings++
		return clock
	}
}

// A job does one frame, and returns the result and the backend that made it.
type job func() ([]byte, Backend)

func jobs(t *testing.T, b Backend, scale int) map[string]job {
	photo := testkit.Photo(t, 64, 48, 0)
	file := testkit.Cjpeg(t, photo)
	decoding := func(decode func(d *Decoder) ([]byte, error)) job {
		d := newDecoder(t, DecoderOptions{Backend: b, Scale: scale})
		return func() ([]byte, Backend) {
			pixels, err := decode(d)
			if err != nil {
				t.Fatal(err)
			}
			return pixels, d.Backend()
		}
	}
	e := newEncoder(t, EncoderOptions{Backend: b})
	return map[string]job{
		"YCbCr": decoding(func(d *Decoder) ([]byte, error) {
			var planes image.YCbCr
			var packed Packed
			err := errors.Join(d.DecodeYCbCr(&planes, file), Convert(&packed, &planes))
			return packed.Pix, err
		}),
		"RGBA": decoding(func(d *Decoder) ([]byte, error) { return decodeRGBA(t, d, file).Pix, nil }),
		"packed": decoding(func(d *Decoder) ([]byte, error) {
			var packed Packed
			err := d.DecodePacked(&packed, file)
			return packed.Pix, err
		}),
		"NV12": decoding(func(d *Decoder) ([]byte, error) {
			var nv12 NV12
			err := d.DecodeNV12(&nv12, file)
			return append(nv12.Y, nv12.CbCr...), err
		}),
		"encoding": func() ([]byte, Backend) {
			out, err := e.Append([]byte("kept"), photo)
			if err != nil {
				t.Fatal(err)
			}
			return out, e.Backend()
		},
	}
}

func TestSIMDReplacesTurboOnlyIfItWinsTheTrial(t *testing.T) {
	putSIMDOnTrial(t)
	for percent, winner := range map[time.Duration]Backend{50: BackendSIMD, 95: BackendTurbo, 200: BackendTurbo} {
		for _, scale := range []int{1, 2} {
			setChallengerTime(percent)
			references := jobs(t, BackendTurbo, scale)
			for name, frame := range jobs(t, "", scale) {
				want, _ := references[name]()
				for i := range framesBeforeTrial + trialRounds + 2 {
					wantBackend := BackendTurbo
					if i >= framesBeforeTrial+trialRounds {
						wantBackend = winner
					}
					if got, backend := frame(); backend != wantBackend || !bytes.Equal(got, want) {
						t.Fatalf("%s at 1/%d and %d%% of the time: frame %d went to %s, want %s; the same result: %t",
							name, scale, int(percent), i, backend, wantBackend, bytes.Equal(got, want))
					}
				}
			}
		}
	}
}

// A stream may open with black frames, or on a busy machine.
func TestTheTrialIsHeldAgain(t *testing.T) {
	putSIMDOnTrial(t)
	const verdictFrames = 4096
	file := testkit.Cjpeg(t, testkit.Photo(t, 16, 16, 0))
	var planes image.YCbCr
	var nv12 NV12
	for name, decode := range map[string]func(*Decoder) error{
		"YCbCr": func(d *Decoder) error { return d.DecodeYCbCr(&planes, file) },
		"NV12":  func(d *Decoder) error { return d.DecodeNV12(&nv12, file) },
	} {
		d := newDecoder(t, DecoderOptions{})
		for _, phase := range []struct {
			percent time.Duration
			winner  Backend
		}{{50, BackendSIMD}, {200, BackendTurbo}, {50, BackendSIMD}} {
			setChallengerTime(phase.percent)
			for range verdictFrames {
				if err := decode(d); err != nil {
					t.Fatal(err)
				}
			}
			if d.Backend() != phase.winner {
				t.Errorf("%s at %d%% of the time: the frames stay with %s", name, int(phase.percent), d.Backend())
			}
		}
	}
}

func TestTheTrialKeepsAPicturesShape(t *testing.T) {
	putSIMDOnTrial(t)
	setChallengerTime(50)
	// What a decoder gives in each form, with the layout of the planes.
	outputs := func(d *Decoder, file []byte) (shape string, samples []byte) {
		var planes, i420 image.YCbCr
		var fromPlanes Packed
		bgr, grey := Packed{Format: FormatBGR}, Packed{Format: FormatGray}
		if err := errors.Join(d.DecodeYCbCr(&planes, file), Convert(&fromPlanes, &planes),
			d.DecodeI420(&i420, file), d.DecodePacked(&bgr, file), d.DecodePacked(&grey, file)); err != nil {
			t.Fatal(err)
		}
		shape = fmt.Sprint(planes.Rect, planes.SubsampleRatio, planes.YStride, planes.CStride, len(planes.Y), len(planes.Cb))
		return shape, bytes.Join([][]byte{fromPlanes.Pix, i420.Y, i420.Cb, i420.Cr, bgr.Pix, grey.Pix}, nil)
	}
	for _, flags := range []string{"-sample 2x2", "-sample 2x1", "-sample 1x2", "-sample 1x1", "-grayscale"} {
		file := testkit.Cjpeg(t, testkit.Photo(t, 67, 37, 0), strings.Fields(flags)...)
		for _, scale := range []int{1, 2, 4, 8} {
			d := newDecoder(t, DecoderOptions{Scale: scale})
			wantShape, want := outputs(d, file)
			for range (framesBeforeTrial + trialRounds) / 2 { // each trial gets two frames a turn
				if shape, got := outputs(d, file); shape != wantShape || !bytes.Equal(got, want) {
					t.Errorf("%s at 1/%d: %s became %s; the same samples: %t", flags, scale, wantShape, shape, bytes.Equal(got, want))
					break
				}
			}
			if !t.Failed() && d.Backend() != BackendSIMD {
				t.Fatalf("%s at 1/%d: the frames stay with %s", flags, scale, d.Backend())
			}
		}
	}
}

func TestDamagedFramesDoNotDecideTheTrial(t *testing.T) {
	putSIMDOnTrial(t)
	hwselect.Now = func() time.Time { return time.Time{} } // which the SIMD decoder would lose by
	d, file := newDecoder(t, DecoderOptions{}), testkit.Cjpeg(t, testkit.Photo(t, 64, 48, 0))
	for range framesBeforeTrial + trialAttempts {
		if err := d.DecodeYCbCr(new(image.YCbCr), file[:len(file)-100]); !errors.Is(err, ErrDamaged) {
			t.Fatalf("got %v, want ErrDamaged", err)
		}
	}
	setChallengerTime(50)
	for range trialRounds + 1 {
		decodeYCbCr(t, d, file)
	}
	if d.Backend() != BackendSIMD {
		t.Errorf("the frames stay with %s", d.Backend())
	}
}

func TestDeviceIsTimedAgainstTheFasterSoftware(t *testing.T) {
	putSIMDOnTrial(t)
	device := newFakeDevice()
	useDevices(t, device)
	p := newPlayer(t, DecoderOptions{})
	p.expect(strings.Repeat("s", framesBeforeTrial+trialRounds))
	if device.frames != 0 {
		t.Error("the device was timed while software did each frame twice")
	}
	p.expect("sssshh")
}
