package codec

import (
	"bytes"
	"image"
	"image/jpeg"
	"math"

	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// stdSampling returns the sampling that image/jpeg writes in place of s.
func stdSampling(s jfif.Sampling) jfif.Sampling {
	if s == jfif.SamplingGray {
		return s
	}
	return jfif.Sampling420
}

// A stdEncoder encodes with image/jpeg, which has no restart markers. But a
// restart interval is coded just as a whole scan is (T.81 E.1.4), so each
// interval's MCUs go through image/jpeg as a picture of their own.
type stdEncoder struct {
	mcus   image.YCbCr
	gray   image.Gray
	file   flushableBuffer
	walker jfif.Walker
}

// A flushableBuffer keeps image/jpeg from wrapping it in a new bufio.Writer.
type flushableBuffer struct{ bytes.Buffer }

func (*flushableBuffer) Flush() error { return nil }

// appendIntervals does what [turbo.Encoder.AppendIntervals] does.
func (e *stdEncoder) appendIntervals(dst []byte, f *frame, first, end int) ([]byte, error) {
	h := &f.header
	if first == 0 {
		dst = h.Append(dst)
	}
	for i := first; i < end; i++ {
		var err error
		if dst, err = e.appendInterval(marker.AppendRestart(dst, i), f, i); err != nil {
			return dst, err
		}
	}
	if end == h.Intervals() {
		dst = append(dst, 0xFF, marker.EOI)
	}
	return dst, nil
}

func (e *stdEncoder) appendInterval(dst []byte, f *frame, interval int) ([]byte, error) {
	h := &f.header
	first, count := entropy.IntervalMCUs(h, interval)
	planes, padded := &f.planes, false
	if h.Intervals() > 1 {
		planes, padded = &e.mcus, e.gather(f, first, count)
	}
	var img image.Image = planes
	if h.Sampling() == jfif.SamplingGray {
		e.gray = image.Gray{Pix: planes.Y, Stride: planes.YStride, Rect: planes.Rect}
		img = &e.gray
	}
	e.file.Reset()
	err := jpeg.Encode(&e.file, img, &jpeg.Options{Quality: f.quality})
	e.gray = image.Gray{}
	if err != nil {
		return dst, err
	}
	scan := e.file.Bytes()[2 : e.file.Len()-2]
	for code := byte(0); code != marker.SOS; scan = scan[marker.SegmentLength(scan):] {
		code = scan[1]
	}
	if !padded {
		return append(dst, scan...), nil
	}
	if err := e.walker.Reset(h); err != nil {
		return dst, err
	}
	_, bits := e.walker.Walk(scan, count)
	w := entropy.Resume(dst, scan, bits)
	return w.Finish(), nil
}

// gather copies count MCUs from first on into e.mcus. They make one row unless
// that is too wide for JPEG; it reports whether a last row was left unfilled.
func (e *stdEncoder) gather(f *frame, first, count int) (padded bool) {
	grid := f.header.Grid()
	strip := grid
	strip.Columns = min(count, math.MaxUint16/grid.MCUWidth)
	strip.Rows = ceilDiv(count, strip.Columns)
	size := strip.Bounds(strip.MCUs() - 1).Max
	pixels.ShapeYCbCr(&e.mcus, size, size, f.planes.SubsampleRatio)
	to, from := pixels.PlanesOf(&e.mcus), pixels.PlanesOf(&f.planes)
	for i := range count {
		for c := range f.header.NumComponents {
			to[c].Place(strip.Bounds(i).Min, &from[c], grid.Bounds(first+i))
		}
	}
	return strip.MCUs() > count
}
