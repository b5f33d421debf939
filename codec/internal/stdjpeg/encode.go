package stdjpeg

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

// Sampling returns the sampling that image/jpeg writes in place of s.
func Sampling(s jfif.Sampling) jfif.Sampling {
	if s == jfif.SamplingGray {
		return s
	}
	return jfif.Sampling420
}

// An Encoder encodes with image/jpeg, which has no restart markers. But a
// restart interval is coded just as a whole scan is (T.81 E.1.4), so each
// interval's MCUs go through image/jpeg as a picture of their own.
type Encoder struct {
	mcus   image.YCbCr
	gray   image.Gray
	file   flushableBuffer
	walker jfif.Walker
}

// A flushableBuffer keeps image/jpeg from wrapping it in a new bufio.Writer.
type flushableBuffer struct{ bytes.Buffer }

func (*flushableBuffer) Flush() error { return nil }

// A Frame is a picture to encode.
type Frame struct {
	Header  *jfif.Header // with the standard tables of Quality
	Planes  *image.YCbCr // in the header's sampling, from 0,0
	Quality int
}

// Append appends a file to dst. After an error it returns dst at its old length.
func (e *Encoder) Append(dst []byte, f Frame) (out []byte, err error) {
	out = f.Header.Append(dst)
	for i := range f.Header.Intervals() {
		if out, err = e.appendInterval(marker.AppendRestart(out, i), f, i); err != nil {
			return dst, err
		}
	}
	return append(out, 0xFF, marker.EOI), nil
}

func (e *Encoder) appendInterval(dst []byte, f Frame, interval int) ([]byte, error) {
	h := f.Header
	first, count := entropy.IntervalMCUs(h, interval)
	planes, padded := f.Planes, false
	if h.Intervals() > 1 {
		planes, padded = &e.mcus, e.gather(f, first, count)
	}
	var img image.Image = planes
	if h.Sampling() == jfif.SamplingGray {
		e.gray = image.Gray{Pix: planes.Y, Stride: planes.YStride, Rect: planes.Rect}
		img = &e.gray
	}
	e.file.Reset()
	err := jpeg.Encode(&e.file, img, &jpeg.Options{Quality: f.Quality})
	e.gray = image.Gray{}
	if err != nil {
		return dst, err
	}
	file := e.file.Bytes()
	var scan []byte
	for s := range jfif.HeaderSegments(file) {
		scan = file[s.End : len(file)-2]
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
func (e *Encoder) gather(f Frame, first, count int) (padded bool) {
	grid := f.Header.Grid()
	strip := grid
	strip.Columns = min(count, math.MaxUint16/grid.MCUWidth)
	strip.Rows = (count + strip.Columns - 1) / strip.Columns
	size := strip.Bounds(strip.MCUs() - 1).Max
	pixels.ShapeYCbCr(&e.mcus, size, size, f.Planes.SubsampleRatio)
	to, from := pixels.PlanesOf(&e.mcus), pixels.PlanesOf(f.Planes)
	for i := range count {
		for c := range f.Header.NumComponents {
			to[c].Place(strip.Bounds(i).Min, &from[c], grid.Bounds(first+i))
		}
	}
	return strip.MCUs() > count
}
