package turbo

/*
#cgo noescape tc_encode
#cgo nocallback tc_encode
#include "turbo.h"
*/
import "C"

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"fmt"
	"math"
	"runtime"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// An Encoder writes JFIF files.
type Encoder struct {
	// Options may be changed between frames.
	Options EncoderOptions

	c       *C.tc_encoder
	cleanup runtime.Cleanup
}

// NewEncoder returns an Encoder with zero Options.
func NewEncoder() (*Encoder, error) {
	e := &Encoder{c: C.tc_encoder_new()}
	if e.c == nil {
		return nil, errNoState
	}
	e.cleanup = runtime.AddCleanup(e, func(c *C.tc_encoder) { C.tc_encoder_free(c) }, e.c)
	return e, nil
}

// Close frees the C state. It always returns nil.
func (e *Encoder) Close() error {
	if e.c != nil {
		e.cleanup.Stop()
		C.tc_encoder_free(e.c)
		e.c = nil
	}
	return nil
}

// Append encodes src and appends the file to dst, whose spare capacity it may
// overwrite. After an error it returns dst at its old length.
func (e *Encoder) Append(dst []byte, src *Source) ([]byte, error) {
	grid, err := e.prepare(src)
	if err != nil {
		return dst, err
	}
	return e.encode(dst, src, 0, grid.Rows*grid.MCUHeight)
}

// AppendIntervals appends one part of the file that Append would write: the
// restart intervals from first up to but not including end, each behind its
// marker. The header goes with the file's first interval and EOI with its last.
// So several Encoders can share a picture, and their parts join to the same
// bytes. It needs a RestartInterval, and neither Optimize nor Progressive.
//
// The work is that of all rows of MCUs that the intervals touch.
func (e *Encoder) AppendIntervals(dst []byte, src *Source, first, end int) ([]byte, error) {
	grid, err := e.prepare(src)
	if err != nil {
		return dst, err
	}
	interval := e.Options.RestartInterval
	if interval == 0 || e.Options.Optimize || e.Options.Progressive {
		return dst, fmt.Errorf("%w option: encoding in parts needs a RestartInterval, and neither Optimize nor Progressive", jfif.ErrUnsupported)
	}
	total := (grid.MCUs() + interval - 1) / interval
	if first < 0 || first >= end || end > total {
		return dst, fmt.Errorf("%w range: intervals %d to %d of %d", jfif.ErrMalformed, first, end, total)
	}

	// libjpeg encodes whole rows. The MCUs before the first interval are made an
	// interval of their own, and cut off like those behind the last.
	top, surplus := first*interval/grid.Columns, first*interval%grid.Columns
	bottom := (end*interval + grid.Columns - 1) / grid.Columns
	if surplus > 0 {
		e.c.first_interval = C.int(surplus)
	}
	out, err := e.encode(dst, src, top*grid.MCUHeight, bottom*grid.MCUHeight)
	if err != nil {
		return dst, err
	}
	strip := out[len(dst):]
	frame, at := findSegments(strip)
	start := 0
	switch {
	case first == 0:
		binary.BigEndian.PutUint16(strip[frame+5:], uint16(src.pixels().Bounds().Dy()))
	case surplus > 0:
		start = nextMarker(strip, at)
		at = start
	default:
		start = at - 2 // the marker takes the place of the header's last bytes
		at = start
		strip[at], strip[at+1] = 0xFF, marker.RST0
	}
	for i := max(first, 1); i < end; i++ {
		at = nextMarker(strip, at)
		strip[at+1] = marker.Restart(i)
		at += 2
	}
	if end < total {
		strip = strip[:nextMarker(strip, at)]
	}
	return append(out[:len(dst)], strip[start:]...), nil
}

// findSegments returns the offsets of the SOF segment and of the scan's data
// in a baseline file that libjpeg wrote.
func findSegments(file []byte) (frame, scan int) {
	for at := 2; ; {
		code := file[at+1]
		if code == marker.SOF0 {
			frame = at
		}
		at += marker.SegmentLength(file[at:])
		if code == marker.SOS {
			return frame, at
		}
	}
}

// nextMarker returns the offset of the next marker, of which EOI is the last.
func nextMarker(file []byte, at int) int {
	for {
		if at += bytes.IndexByte(file[at:], 0xFF); file[at+1] != 0 {
			return at
		}
		at += 2
	}
}

var defaultLuma, defaultChroma = jfif.QualityTables(75)

// prepare checks src and the options, and hands both to C.
func (e *Encoder) prepare(src *Source) (jfif.Grid, error) {
	defer runtime.KeepAlive(e)
	c, o := e.c, &e.Options
	if c == nil {
		return jfif.Grid{}, errClosed
	}
	if err := cmp.Or(
		src.Check(),
		checkRange("Sampling", int(o.Sampling), int(jfif.SamplingGray)),
		checkRange("RestartInterval", o.RestartInterval, math.MaxUint16),
		checkRange("DCT", int(o.DCT), int(DCTFloat)),
		setTable(&c.quant[0], &o.Luma, &defaultLuma),
		setTable(&c.quant[1], &o.Chroma, &defaultChroma),
	); err != nil {
		return jfif.Grid{}, err
	}
	bounds := src.pixels().Bounds()
	h := jfif.NewHeader(bounds.Dx(), bounds.Dy(), cmp.Or(o.Sampling, src.Sampling()), nil, nil)
	c.layout, c.width, c.height = C.tc_layout(src.pixels().Layout()), C.int(h.Width), C.int(h.Height)
	c.components, c.h, c.v = C.int(h.NumComponents), C.int(h.Components[0].H), C.int(h.Components[0].V)
	c.first_interval, c.interval = C.int(o.RestartInterval), C.int(o.RestartInterval)
	c.dct, c.optimize, c.progressive = C.int(o.DCT), flag(o.Optimize), flag(o.Progressive)
	for i, p := range src.pixels().Planes() {
		c.planes[i] = C.tc_plane{x: C.ptrdiff_t(bounds.Min.X), y: C.ptrdiff_t(bounds.Min.Y),
			shift_x: C.int(p.Shift.X), shift_y: C.int(p.Shift.Y), stride: C.size_t(p.Stride), step: C.size_t(p.Step)}
	}
	return h.Grid(), nil
}

func setTable(dst *[64]C.uint, table, fallback *jfif.QuantTable) error {
	if *table == (jfif.QuantTable{}) {
		table = fallback
	}
	for k, step := range table {
		if step < 1 || step > 255 {
			return fmt.Errorf("%w option: a quantization step of %d, outside 1 to 255", jfif.ErrUnsupported, step)
		}
		dst[jfif.Zigzag(k)] = C.uint(step)
	}
	return nil
}

// encode appends a file of the pixel rows from top up to bottom.
func (e *Encoder) encode(dst []byte, src *Source, top, bottom int) ([]byte, error) {
	defer runtime.KeepAlive(e)
	c, p, spare := e.c, src.pixels().Planes(), dst[len(dst):cap(dst)]
	c.top, c.bottom = C.int(top), min(C.int(bottom), c.height)
	if C.tc_encode(c, pointer(p[0].Pix), pointer(p[1].Pix), pointer(p[2].Pix), pointer(spare), C.size_t(len(spare))) != C.TC_OK {
		return dst, lastError(&c.errors)
	}
	return written(dst, &c.writer), nil
}
