package codec

import (
	"image"
	"testing"
	"time"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/codec/internal/hwselect"
	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// softwareTime is what any stretch of work takes on the tests' clock.
const softwareTime = 10 * time.Millisecond

// A fakeDevice does its work in software, with the faults that a test sets.
type fakeDevice struct {
	info hwaccel.Info
	time time.Duration // of a frame

	openErr  error
	frameErr error
	spoil    func(*image.YCbCr)       // what it decodes or is to encode
	rewrite  func(file []byte) []byte // what it encodes
	quality  int                      // in place of the caller's tables

	clock                   *time.Time
	searches, frames, inUse int
}

func newFakeDevice() *fakeDevice {
	all := []jfif.Sampling{jfif.Sampling420, jfif.Sampling422, jfif.Sampling444, jfif.Sampling440, jfif.SamplingGray}
	size := hwaccel.Capability{Min: image.Pt(16, 16), Max: image.Pt(256, 192)}
	d := &fakeDevice{time: softwareTime / 2, info: hwaccel.Info{Path: "/dev/fake", Driver: "fake 1.0", Decode: size, Encode: size}}
	d.info.Decode.Samplings, d.info.Encode.Samplings = all, all[:1]
	return d
}

// TestMain hides the machine's devices, whose pixels are not exact.
func TestMain(m *testing.M) {
	hwselect.Families, hwselect.SIMDMustWinTrial = nil, false
	m.Run()
}

// useDevices makes these the VA-API devices, and the only ones, for one test.
func useDevices(tb testing.TB, devices ...*fakeDevice) {
	clock := new(time.Time)
	tb.Cleanup(func() { hwselect.Families, hwselect.Now = nil, time.Now })
	hwselect.Now = func() time.Time {
		*clock = clock.Add(softwareTime)
		return *clock
	}
	hwselect.Families = []hwselect.Family{
		hwselect.NewFamily(string(BackendVAAPI), func() (found []hwaccel.Device, _ error) {
			for _, d := range devices {
				d.clock = clock
				d.searches++
				found = append(found, d)
			}
			return found, nil
		}),
		hwselect.NewFamily(string(BackendV4L2), func() ([]hwaccel.Device, error) { return nil, hwaccel.ErrNoPermission }),
	}
}

func (d *fakeDevice) Info() hwaccel.Info { return d.info }

func (d *fakeDevice) NewDecoder(hwaccel.Options) (hwaccel.Decoder, error) { return d, d.open() }
func (d *fakeDevice) NewEncoder(hwaccel.Options) (hwaccel.Encoder, error) { return d, d.open() }

func (d *fakeDevice) open() error {
	if d.openErr == nil {
		d.inUse++
	}
	return d.openErr
}

func (d *fakeDevice) Close() error {
	d.inUse--
	return nil
}

func (d *fakeDevice) startFrame() error {
	d.frames++
	*d.clock = d.clock.Add(d.time - softwareTime)
	return d.frameErr
}

func (d *fakeDevice) Decode(dst *image.YCbCr, h *jfif.Header, scan []byte) error {
	if err := d.startFrame(); err != nil {
		clear(dst.Y)
		return err
	}
	err := decode.NewDecoder(1).DecodeInto(&pixels.Target{Planes: pixels.PlanesOf(dst)}, h, scan)
	if d.spoil != nil {
		d.spoil(dst)
	}
	return err
}

func (d *fakeDevice) Append(dst []byte, src *image.YCbCr, h *jfif.Header) ([]byte, error) {
	if err := d.startFrame(); err != nil {
		return dst, err
	}
	quality, _ := jfif.Quality(&h.Quant[0], &h.Quant[1])
	if d.quality > 0 {
		quality = d.quality
	}
	e, err := NewEncoder(EncoderOptions{Backend: BackendSIMD, Threads: 1, Quality: quality, RestartInterval: h.RestartInterval})
	if err != nil {
		return dst, err
	}
	var img image.YCbCr
	pixels.ShapeYCbCr(&img, src.Rect.Max, src.Rect.Max, src.SubsampleRatio)
	from := pixels.PlanesOf(src)
	for i, p := range pixels.PlanesOf(&img) {
		p.Place(image.Point{}, &from[i], src.Rect)
	}
	if d.spoil != nil {
		d.spoil(&img)
	}
	file, err := e.Append(nil, &img)
	if d.rewrite != nil {
		file = d.rewrite(file)
	}
	return append(dst, file...), err
}
