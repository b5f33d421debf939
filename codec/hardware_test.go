package codec

import (
	"bytes"
	"errors"
	"image"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/codec/internal/hwselect"
	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// The numbers of package hwselect, which a change there must repeat here.
const (
	decodeTolerance   = 3
	framesBeforeTrial = 8
	trialRounds       = 4
	trialAttempts     = 12
	failurePenalty    = 100
)

// A player decodes one file again and again, and holds the pictures to software's.
type player struct {
	*Decoder
	t    *testing.T
	file []byte
}

func newPlayer(t *testing.T, o DecoderOptions) *player {
	return &player{newDecoder(t, o), t, testkit.Cjpeg(t, testkit.Photo(t, 64, 48, 0))}
}

// play returns a letter for each frame: h for hardware, s for software.
func (p *player) play(frames int) string {
	p.t.Helper()
	want := decodeYCbCr(p.t, newDecoder(p.t, DecoderOptions{Hardware: HardwareNever}), p.file)
	var who strings.Builder
	for i := range frames {
		diff, letter, tolerance := planeDifference(decodeYCbCr(p.t, p.Decoder, p.file), want), "s", 0
		if p.Backend().isHardware() {
			letter, tolerance = "h", decodeTolerance
		}
		who.WriteString(letter)
		if diff > tolerance {
			p.t.Fatalf("frame %d, by %s, is off by %d", i, p.Backend(), diff)
		}
	}
	return who.String()
}

func (p *player) expect(want string) {
	p.t.Helper()
	if got := p.play(len(want)); got != want {
		p.t.Errorf("the frames went to %s, want %s", got, want)
	}
}

func brighten(by int) func(*image.YCbCr) {
	return func(img *image.YCbCr) {
		for i, y := range img.Y {
			img.Y[i] = uint8(min(int(y)+by, 255))
		}
	}
}

var spoilers = map[string]func(*image.YCbCr){
	"swapped chroma": func(img *image.YCbCr) { img.Cb, img.Cr = img.Cr, img.Cb },
	"wrong stride":   func(img *image.YCbCr) { img.CStride-- },
	"blank last row": func(img *image.YCbCr) { clear(img.Y[(img.Rect.Dy()-1)*img.YStride:]) },
	"limited range": func(img *image.YCbCr) {
		for i, y := range img.Y {
			img.Y[i] = uint8(16 + int(y)*219/255)
		}
	},
}

func TestDefaultTakesADeviceOnlyOnceItHasWonASpeedTrial(t *testing.T) {
	device := newFakeDevice()
	device.spoil = brighten(decodeTolerance)
	useDevices(t, device)
	p := newPlayer(t, DecoderOptions{})
	p.expect("ssssssss")
	if device.searches != 0 {
		t.Error("a few frames set off the search for devices")
	}
	p.expect("sssshhh")

	// Another class of frames is another trial, which the first does not depend on.
	small := p.file
	device.time, p.file = softwareTime*95/100, testkit.Cjpeg(t, testkit.Photo(t, 200, 150, 0))
	before := device.frames
	p.expect("ssssssss")
	if device.frames != before+trialRounds {
		t.Errorf("the device saw %d frames of a trial that it lost", device.frames-before)
	}
	p.file = small
	p.expect("hh")

	newPlayer(t, DecoderOptions{}).play(20)
	p.Close()
	if device.searches != 1 || device.inUse != 1 {
		t.Errorf("%d searches, and %d sessions open for one open decoder", device.searches, device.inUse)
	}
}

func TestHardwareUse(t *testing.T) {
	device := newFakeDevice()
	device.time = 3 * softwareTime
	useDevices(t, device)
	for _, o := range []DecoderOptions{{Hardware: HardwareNever}, {Backend: BackendSIMD, Hardware: HardwarePreferred}} {
		newPlayer(t, o).expect(strings.Repeat("s", 20))
		if device.searches != 0 {
			t.Errorf("%+v looked for devices", o)
		}
	}
	newPlayer(t, DecoderOptions{Hardware: HardwarePreferred}).expect("hhh")
	newPlayer(t, DecoderOptions{Hardware: HardwarePreferred}).expect("h")
	if device.frames != 1+4 {
		t.Errorf("the device decoded %d frames, want one known picture and four", device.frames)
	}
}

func TestDeviceThatGetsTheKnownPictureWrongIsNotUsed(t *testing.T) {
	for name, spoil := range spoilers {
		t.Run(name, func(t *testing.T) {
			bad, good := newFakeDevice(), newFakeDevice()
			bad.spoil = spoil
			useDevices(t, bad, good)
			newPlayer(t, DecoderOptions{Hardware: HardwarePreferred}).expect("hhh")
			e := newEncoder(t, EncoderOptions{Hardware: HardwarePreferred})
			mustEncode(t, e, testkit.Photo(t, 64, 48, 0))
			if e.Backend() != BackendVAAPI || bad.frames != 2 || good.frames != 2+4 {
				t.Errorf("encoded by %s; the bad device saw %d frames and the good one %d", e.Backend(), bad.frames, good.frames)
			}
		})
	}
}

func TestKnownPicturesAreValidJPEG(t *testing.T) {
	luma, chroma := jfif.QualityTables(75)
	for sampling := jfif.Sampling420; sampling <= jfif.SamplingGray; sampling++ {
		h := jfif.NewHeader(100, 60, sampling, &luma, &chroma)
		h.RestartInterval = int(sampling) % 3
		file := append(h.Append(nil), hwselect.KnownScan(&h)...)
		if got := decodeRGBA(t, newDecoder(t, DecoderOptions{}), file); !bytes.Equal(got.Pix, testkit.Djpeg(t, file).Pix) {
			t.Errorf("%v differs from djpeg's picture", sampling)
		}
	}
}

func TestNoFrameIsLostToADevice(t *testing.T) {
	device := newFakeDevice()
	useDevices(t, device)
	p := newPlayer(t, DecoderOptions{Hardware: HardwarePreferred})
	plain := p.file
	for _, p.file = range [][]byte{
		testkit.Cjpeg(t, testkit.Photo(t, 64, 48, 0), "-progressive"),
		testkit.Cjpeg(t, testkit.Photo(t, 257, 48, 0)),
		testkit.Cjpeg(t, testkit.Photo(t, 64, 15, 0)),
	} {
		p.expect("s")
	}
	p.file = plain
	p.expect("h")
	if err := p.DecodeYCbCr(new(image.YCbCr), plain[:len(plain)-50]); !errors.Is(err, ErrDamaged) || p.Backend().isHardware() {
		t.Errorf("a truncated frame: %v on %s", err, p.Backend())
	}

	device.frameErr = ErrUnsupported // refusing frames is no fault
	p.expect("ssssssssss")
	for range 5 { // nor is a rare failure
		device.frameErr = hwaccel.ErrTimeout
		p.expect("s")
		device.frameErr = nil
		p.expect(strings.Repeat("h", failurePenalty))
	}

	device.frameErr = hwaccel.ErrDevice
	before := device.frames
	p.expect("ssssss")
	device.frameErr = nil
	p.expect("ss")
	newPlayer(t, DecoderOptions{Hardware: HardwarePreferred}).expect("ss")
	if device.frames != before+3 || device.inUse != 0 {
		t.Errorf("a failing device was tried %d times, and has %d sessions", device.frames-before, device.inUse)
	}
}

func TestDeviceThatCannotBeOpened(t *testing.T) {
	device := newFakeDevice()
	device.openErr = hwaccel.ErrNoPermission
	useDevices(t, device)
	p := newPlayer(t, DecoderOptions{Hardware: HardwarePreferred})
	p.expect("sss")
	named := newDecoder(t, DecoderOptions{Backend: BackendVAAPI})
	if err := named.DecodeYCbCr(new(image.YCbCr), p.file); !errors.Is(err, hwaccel.ErrNoPermission) {
		t.Errorf("got %v", err)
	}
}

func TestNamedHardwareNeverFallsBack(t *testing.T) {
	device := newFakeDevice()
	device.info.Encode = hwaccel.Capability{}
	useDevices(t, device)
	p := newPlayer(t, DecoderOptions{Backend: BackendVAAPI})
	p.expect("hh")
	if diff := testkit.MaxDifference(decodeRGBA(t, p.Decoder, p.file), testkit.Djpeg(t, p.file)); diff > 0 || p.Backend() != BackendVAAPI {
		t.Errorf("RGBA by %s is off by %d", p.Backend(), diff)
	}
	var img image.YCbCr
	if err := p.DecodeYCbCr(&img, testkit.Cjpeg(t, testkit.Photo(t, 300, 48, 0))); !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), "300x48") {
		t.Errorf("a frame too wide: %v", err)
	}
	if err := p.DecodeYCbCr(&img, p.file[:len(p.file)-50]); !errors.Is(err, ErrMalformed) || errors.Is(err, ErrDamaged) {
		t.Errorf("a truncated frame: %v", err)
	}
	device.frameErr = hwaccel.ErrTimeout
	for range 5 {
		if err := p.DecodeYCbCr(&img, p.file); !errors.Is(err, hwaccel.ErrTimeout) {
			t.Errorf("a timeout: %v", err)
		}
	}
	device.frameErr = nil
	p.expect("h")

	if _, err := NewEncoder(EncoderOptions{Backend: BackendVAAPI}); !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), "encodes") {
		t.Errorf("a device that only decodes: %v", err)
	}
	if _, err := NewDecoder(DecoderOptions{Backend: BackendV4L2}); !errors.Is(err, hwaccel.ErrNoPermission) {
		t.Errorf("a backend without devices: %v", err)
	}
}

func TestHardwareOutputIsChecked(t *testing.T) {
	photo := testkit.Photo(t, 64, 48, 0)
	replace := func(old, new string) func([]byte) []byte {
		return func(file []byte) []byte { return bytes.Replace(file, []byte(old), []byte(new), 1) }
	}
	for name, rewrite := range map[string]func([]byte) []byte{
		"empty":          func([]byte) []byte { return nil },
		"truncated":      func(file []byte) []byte { return file[:len(file)-9] },
		"padded":         func(file []byte) []byte { return append(file, 0, 0) },
		"another size":   replace("\x08\x00\x30\x00\x40", "\x08\x00\x30\x00\x44"),
		"a marker short": replace("\xFF\xD1", ""),
		"own Huffman":    func(file []byte) []byte { return testkit.Run(t, file, "jpegtran", "-optimize", "-restart", "2B") },
	} {
		t.Run(name, func(t *testing.T) {
			device := newFakeDevice()
			useDevices(t, device)
			e := newEncoder(t, EncoderOptions{Hardware: HardwarePreferred, RestartInterval: 2})
			if file := mustEncode(t, e, photo); e.Backend() != BackendVAAPI || testkit.MeanDifference(testkit.Djpeg(t, file), photo) > 6 {
				t.Fatalf("a sound device: a poor picture, by %s", e.Backend())
			}
			device.rewrite = rewrite
			want := mustEncode(t, newEncoder(t, EncoderOptions{Hardware: HardwareNever, RestartInterval: 2}), photo)
			if got, err := e.Append([]byte("kept"), photo); err != nil || string(got) != "kept"+string(want) || e.Backend().isHardware() {
				t.Errorf("%v, by %s; want software's bytes", err, e.Backend())
			}
			named := newEncoder(t, EncoderOptions{Backend: BackendVAAPI, RestartInterval: 2})
			if got, err := named.Append([]byte("kept"), photo); !errors.Is(err, hwaccel.ErrDevice) || string(got) != "kept" {
				t.Errorf("as the named backend: %d bytes and %v", len(got), err)
			}
		})
	}
}

func TestEncoderSpeedTrialAndTablesOfTheDevicesChoosing(t *testing.T) {
	photo := testkit.Photo(t, 64, 48, 0)
	for _, c := range []struct {
		quality  int
		use      HardwareUse
		hardware bool
	}{{0, HardwareIfFaster, true}, {80, HardwareIfFaster, false}, {80, HardwarePreferred, true}} {
		device := newFakeDevice()
		device.quality = c.quality
		useDevices(t, device)
		e := newEncoder(t, EncoderOptions{Hardware: c.use})
		for range 40 {
			mustEncode(t, e, photo)
		}
		if e.Backend().isHardware() != c.hardware || !c.hardware && device.frames != 1+trialAttempts {
			t.Errorf("%+v: encoded by %s, after %d frames on the device", c, e.Backend(), device.frames)
		}
	}
}

func TestBackendsListsAllWithTheirReasons(t *testing.T) {
	device := newFakeDevice()
	device.info.Decode = hwaccel.Capability{}
	useDevices(t, device)
	list := Backends()
	if len(list) != 4 {
		t.Fatalf("got %+v", list)
	}
	want := BackendInfo{Backend: BackendVAAPI, Device: "/dev/fake", Detail: "fake 1.0", Encodes: "4:2:0 from 16x16 to 256x192"}
	if list[2] != want || list[3].Backend != BackendV4L2 || !errors.Is(list[3].Err, hwaccel.ErrNoPermission) {
		t.Errorf("got %+v and %+v", list[2], list[3])
	}
	for _, info := range list {
		_, decodeErr := NewDecoder(DecoderOptions{Backend: info.Backend})
		_, encodeErr := NewEncoder(EncoderOptions{Backend: info.Backend})
		if (decodeErr == nil) != (info.Decodes != "") || (encodeErr == nil) != (info.Encodes != "") {
			t.Errorf("%+v, but the constructors say %v and %v", info, decodeErr, encodeErr)
		}
	}
}
