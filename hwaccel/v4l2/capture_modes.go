//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"cmp"
	"fmt"
	"image"
	"math"
	"slices"
	"unsafe"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/jfif"
)

const (
	defaultFrameRate = 30
	maxListed        = 256 // ends the list of a driver that ignores the index
	// rateTolerance lets 29.97 frames a second pass for 30.
	rateTolerance = 0.99
)

func isJPEG(fourcc uint32) bool { return fourcc == fourccMJPEG || fourcc == fourccJPEG }

// preference orders the formats, the best lowest. It is negative for one that cannot be used.
func preference(fourcc uint32) int {
	layout := (&format{fourcc: fourcc}).layout()
	switch {
	case isJPEG(fourcc):
		return 0
	case layout == nil:
		return -1
	case layout.Sampling == jfif.SamplingGray:
		return 2
	}
	return 1
}

// modes lists what can be used. Of a range of sizes, it gives the nearest to near.
func (w *webcam) modes(near image.Point) (modes []Mode) {
	for _, fourcc := range w.listFormats() {
		if preference(fourcc) < 0 {
			continue
		}
		sizes := w.discreteSizes(fourcc)
		adjustable := len(sizes) == 0
		if adjustable {
			if f, err := w.exchangeFormat(vidiocTryFormat, fourcc, near.X, near.Y, 0); err == nil && f.fourcc == fourcc {
				sizes = append(sizes, image.Pt(f.width, f.height))
			}
		}
		for _, size := range sizes {
			name := string([]byte{byte(fourcc), byte(fourcc >> 8), byte(fourcc >> 16), byte(fourcc >> 24)})
			rates, anyRate := w.frameRates(fourcc, size)
			modes = append(modes, Mode{name, size.X, size.Y, rates, adjustable || anyRate})
		}
	}
	return modes
}

func (w *webcam) discreteSizes(fourcc uint32) (sizes []image.Point) {
	for i := range uint32(maxListed) {
		r := sizeRange{index: i, fourcc: fourcc}
		if w.node.ioctl(vidiocEnumSizes, unsafe.Pointer(&r)) != nil || r.kind != sizesDiscrete {
			break
		}
		sizes = append(sizes, image.Pt(int(r.minWidth), int(r.maxWidth))) // where the union has a discrete size
	}
	return sizes
}

// frameRates returns the rates in falling order, or the highest of a range.
func (w *webcam) frameRates(fourcc uint32, size image.Point) (rates []float64, isRange bool) {
	for i := uint32(0); i < maxListed && !isRange; i++ {
		r := intervalRange{index: i, fourcc: fourcc, width: uint32(size.X), height: uint32(size.Y)}
		if w.node.ioctl(vidiocEnumIntervals, unsafe.Pointer(&r)) != nil {
			break
		}
		isRange = r.kind != intervalsDiscrete
		if r.shortest[0] != 0 && r.shortest[1] != 0 {
			rates = append(rates, float64(r.shortest[1])/float64(r.shortest[0]))
		}
	}
	slices.Sort(rates)
	slices.Reverse(rates)
	return rates, isRange
}

func (m Mode) fourcc() uint32 { return driver.FourCC(m.Format) }

// rateFor returns the mode's lowest rate that reaches the wanted one, or else its highest.
func (m Mode) rateFor(wanted float64) float64 {
	if len(m.FrameRates) == 0 {
		return wanted
	}
	if m.Adjustable && len(m.FrameRates) == 1 {
		return min(wanted, m.FrameRates[0])
	}
	for _, rate := range slices.Backward(m.FrameRates) {
		if rate >= wanted*rateTolerance {
			return rate
		}
	}
	return m.FrameRates[0]
}

func chooseMode(modes []Mode, size image.Point, rate float64) Mode {
	distance := func(m Mode) float64 {
		return math.Abs(math.Log(float64(m.Width)/float64(size.X))) + math.Abs(math.Log(float64(m.Height)/float64(size.Y)))
	}
	shortfall := func(m Mode) float64 { return max(rate*rateTolerance-m.rateFor(rate), 0) }
	return slices.MinFunc(modes, func(a, b Mode) int {
		return cmp.Or(
			cmp.Compare(distance(a), distance(b)),
			cmp.Compare(shortfall(a), shortfall(b)),
			cmp.Compare(preference(a.fourcc()), preference(b.fourcc())))
	})
}

func (w *webcam) setMode(o CaptureOptions) (err error) {
	size, rate := image.Pt(o.Width, o.Height), cmp.Or(o.FrameRate, defaultFrameRate)
	anySize := size.X <= 0 || size.Y <= 0
	if anySize {
		if err := w.readFormat(); err != nil {
			return err
		}
		size = image.Pt(max(w.format.width, 1), max(w.format.height, 1))
	}
	modes := w.modes(size)
	if len(modes) == 0 {
		var names []string
		for _, fourcc := range w.listFormats() {
			names = append(names, driver.FourCCName(fourcc))
		}
		return captureError{fmt.Sprintf("the camera has neither JPEG nor YUV, only %v", names), hwaccel.ErrNoJPEG}
	}
	isRaw := func(m Mode) bool { return !isJPEG(m.fourcc()) }
	if jpegModes := slices.DeleteFunc(slices.Clone(modes), isRaw); anySize && len(jpegModes) > 0 {
		modes = jpegModes
	}
	mode := chooseMode(modes, size, rate)
	if w.format, err = w.exchangeFormat(vidiocSetFormat, mode.fourcc(), mode.Width, mode.Height, 0); err != nil {
		return err
	}
	if preference(w.format.fourcc) < 0 {
		return driver.Failure("the driver lists %s but chooses %s", mode.Format, driver.FourCCName(w.format.fourcc))
	}
	const unitsPerSecond = 10_000_000 // as USB cameras count
	units := min(math.Round(unitsPerSecond/mode.rateFor(rate)), math.MaxUint32)
	parameters := streamParameters{queue: w.kind, interval: fraction{uint32(units), unitsPerSecond}}
	if err := w.node.ioctl(vidiocSetParameters, unsafe.Pointer(&parameters)); err != nil && !refused(err) {
		return w.failure("setting the frame rate", err)
	}
	return nil
}
