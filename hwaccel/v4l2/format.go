//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"slices"
	"unsafe"

	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A rawFormat is an uncompressed pixel format. Some keep all planes in one
// buffer and some have a buffer for each, which the driver's format tells.
type rawFormat struct {
	fourcc uint32
	layout *driver.Layout
}

// rawFormats has the cheapest to copy first.
var rawFormats = []rawFormat{
	{driver.FourCC("YU12"), driver.I420},
	{driver.FourCC("YM12"), driver.I420},
	{driver.FourCC("YV12"), driver.YV12},
	{driver.FourCC("NV12"), driver.NV12},
	{driver.FourCC("NM12"), driver.NV12},
	{driver.FourCC("NV21"), driver.NV21},
	{driver.FourCC("NM21"), driver.NV21},
	{driver.FourCC("422P"), driver.I422},
	{driver.FourCC("YM16"), driver.I422},
	{driver.FourCC("NV16"), driver.NV16},
	{driver.FourCC("NM16"), driver.NV16},
	{driver.FourCC("YUYV"), driver.YUYV},
	{driver.FourCC("UYVY"), driver.UYVY},
	{driver.FourCC("YVYU"), driver.YVYU},
	{driver.FourCC("YM24"), driver.I444},
	{driver.FourCC("NV24"), driver.NV24},
	{driver.FourCC("YUV3"), driver.YUV24},
	{driver.FourCC("GREY"), driver.Gray},
}

// known returns those of a driver's formats that can be copied, best first.
func known(fourccs []uint32) []rawFormat {
	return slices.DeleteFunc(slices.Clone(rawFormats), func(r rawFormat) bool { return !slices.Contains(fourccs, r.fourcc) })
}

// A format describes a queue's buffers, in either planar API.
type format struct {
	fourcc        uint32
	width, height int
	numPlanes     int // of memory
	planes        [maxPlanes]planeFormat
	colors        colors
}

// layout returns nil for a compressed or unknown format.
func (f *format) layout() *driver.Layout {
	for _, r := range rawFormats {
		if r.fourcc == f.fourcc {
			return r.layout
		}
	}
	return nil
}

// fits reports whether f holds every sample of a frame. A driver that offers
// less would scale the picture or drop chroma.
func (f *format) fits(s driver.Shape) bool {
	l := f.layout()
	return l != nil && l.Sampling == s.Sampling && f.width >= s.Width && f.height >= s.Height
}

// surface finds the planes of a raw format in a buffer's memory.
func (f *format) surface(memory [][]byte) driver.Surface {
	s := driver.Surface{Layout: f.layout()}
	rest, stride := memory[0], int(f.planes[0].stride)
	for i := range s.Layout.Planes() {
		switch {
		case i < len(memory):
			s.Planes[i] = pixels.Plane{Pix: memory[i], Stride: int(f.planes[i].stride)}
		default:
			// In one buffer, each plane follows all rows of the last, padding included,
			// and its stride is to its width as the luma's is.
			_, rows := s.Layout.Extent(i-1, stride, f.height)
			rest = rest[min(int64(s.Planes[i-1].Stride)*int64(rows), int64(len(rest))):]
			s.Planes[i].Pix = rest
			s.Planes[i].Stride, _ = s.Layout.Extent(i, stride, f.height)
		}
	}
	return s
}

// exchangeFormat makes one of the three format requests, and returns the
// driver's answer.
func (q *queue) exchangeFormat(request uintptr, fourcc uint32, width, height, size int) (format, error) {
	// A codec is asked for JPEG's colours, which are full-range BT.601. A camera
	// is asked for none: uvcvideo never writes the quantization, so a request
	// would come back as if it were the answer.
	var colorspace, encoding, quantization uint8
	if !q.isCamera {
		colorspace, encoding, quantization = colorspaceJPEG, encoding601, fullRange
	}
	u := formatUnion{queue: q.kind}
	if q.multiplanar() {
		*u.multi() = multiFormat{
			width: uint32(width), height: uint32(height), fourcc: fourcc, field: fieldNone,
			colorspace: uint32(colorspace), encoding: encoding, quantization: quantization,
			numPlanes: 1, planes: [maxPlanes]planeFormat{{size: uint32(size)}},
		}
	} else {
		*u.single() = singleFormat{
			width: uint32(width), height: uint32(height), fourcc: fourcc, field: fieldNone,
			colorspace: uint32(colorspace), encoding: uint32(encoding), quantization: uint32(quantization), magic: extendedFormat,
			size: uint32(size),
		}
	}
	if err := q.node.ioctl(request, unsafe.Pointer(&u)); err != nil {
		return format{}, q.failure("negotiating the format", err)
	}
	if !q.multiplanar() {
		f := u.single()
		planes := [maxPlanes]planeFormat{{size: f.size, stride: f.stride}}
		return format{f.fourcc, int(f.width), int(f.height), 1, planes, colorsOf(f.colorspace, f.encoding, f.quantization)}, nil
	}
	f := u.multi()
	if f.numPlanes < 1 || f.numPlanes > maxPlanes {
		return format{}, driver.Failure("a format of %d planes", f.numPlanes)
	}
	return format{f.fourcc, int(f.width), int(f.height), int(f.numPlanes), f.planes, colorsOf(f.colorspace, uint32(f.encoding), uint32(f.quantization))}, nil
}

// readFormat updates q.format from the driver.
func (q *queue) readFormat() (err error) {
	q.format, err = q.exchangeFormat(vidiocGetFormat, 0, 0, 0, 0)
	return err
}

// setCodedFormat asks for buffers of the given size in bytes.
func (q *queue) setCodedFormat(fourcc uint32, s driver.Shape, size int) (err error) {
	if q.format, err = q.exchangeFormat(vidiocSetFormat, fourcc, s.Width, s.Height, size); err != nil {
		return err
	}
	if q.format.fourcc != fourcc {
		return driver.Failure("the driver lists %s but chooses %s", driver.FourCCName(fourcc), driver.FourCCName(q.format.fourcc))
	}
	return nil
}

// setRawFormat tries the candidates until the driver agrees to one that fits.
func (q *queue) setRawFormat(candidates []rawFormat, s driver.Shape) (err error) {
	for _, r := range candidates {
		if r.layout.Sampling != s.Sampling {
			continue
		}
		if q.format, err = q.exchangeFormat(vidiocSetFormat, r.fourcc, s.Width, s.Height, 0); err == nil && q.format.fits(s) {
			return nil
		}
	}
	if err != nil && !refused(err) {
		return err
	}
	return driver.Unsupported("the driver has no format for %dx%d in %v", s.Width, s.Height, s.Sampling)
}

// listFormats returns the fourccs that the queue takes.
func (q *queue) listFormats() (fourccs []uint32) {
	const most = 256 // ends the list of a driver that ignores the index
	for i := range uint32(most) {
		entry := formatEntry{index: i, queue: q.kind}
		if q.node.ioctl(vidiocEnumFormat, unsafe.Pointer(&entry)) != nil {
			break
		}
		fourccs = append(fourccs, entry.fourcc)
	}
	return fourccs
}

// samplingsOf returns the samplings that have a format among the given ones.
func samplingsOf(formats []rawFormat) (samplings []jfif.Sampling) {
	for _, r := range formats {
		samplings = append(samplings, r.layout.Sampling)
	}
	return slices.Compact(samplings)
}
