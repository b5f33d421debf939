// Package encode writes baseline JPEG files, with the bytes that libjpeg-turbo
// writes with its accurate DCT.
//
// A row of MCUs is brought into planes (rows.go) and transformed a batch at a
// time (transform.go). The batch's coefficients become one flat list of symbols
// (symbols.go), which is packed into bits (bits.go). Stuffing comes last
// (join.go), so threads can code strips of a frame apart and join them at any bit.
//
// The package exports what its neighbours need, and promises nothing. Use package codec.
package encode

import (
	"fmt"
	"image"
	"math"
	"slices"
	"sync/atomic"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/workers"
	"github.com/tilecast/tilecast/jfif"
)

// blocksPerThread is the least work that repays waking a thread: 100 µs or more.
var blocksPerThread = [...]int{asm.Generic: 1000, asm.NEON: 3000, asm.AVX2: 5000, asm.AVX512: 8000}

// An Encoder turns pictures into files. It keeps its buffers and threads from
// frame to frame, and none of the memory that it is given.
type Encoder struct {
	// DeadZone makes the magnitudes of AC coefficients round up from 0.65 of a step, not from 0.5.
	DeadZone bool

	pool            *workers.Pool
	blocksPerThread int
	workers         []*worker // by thread

	rgba   image.RGBA // for pictures that are not read where they lie
	frame  *frame
	strips []strip
	next   atomic.Int32 // the first strip that no thread has taken

	// These belong to the caller's thread.
	joiner joiner
	joined int // strips
}

// A frame is what all threads share. Only uncodable changes while they run.
type frame struct {
	codes   codeTable // first, to be aligned to cache lines
	kernels kernels
	layout
	source    pixels.Source
	deadZone  bool
	uncodable atomic.Bool // a symbol had no code
}

// A strip is some rows of MCUs that one thread codes.
type strip struct {
	top, bottom int
	bits        bitBuffer
	done        atomic.Bool
}

// NewEncoder returns an Encoder that uses up to the given number of threads for
// a frame, or for 0 as many as help. The bytes do not depend on them.
func NewEncoder(threads int) *Encoder { return newEncoder(threads, asm.ActiveTier()) }

func newEncoder(threads int, tier asm.Tier) *Encoder {
	return &Encoder{pool: workers.New(threads), blocksPerThread: blocksPerThread[tier], frame: &frame{kernels: chooseKernels(tier)}}
}

// Close ends the Encoder's threads.
func (e *Encoder) Close() { e.pool.Close() }

// Append encodes img and appends the file to dst, whose spare capacity it may
// overwrite. After an error it returns dst at its old length.
//
// h gives the sampling, the tables and the restart interval. It must have the
// size of img, and Cb and Cr must share their Huffman tables.
func (e *Encoder) Append(dst []byte, h *jfif.Header, img image.Image) ([]byte, error) {
	src, err := pixels.SourceOf(img, &e.rgba)
	if err != nil {
		return dst, err
	}
	if err := checkEncodable(h, src.Bounds().Size()); err != nil {
		return dst, err
	}
	out := e.appendScan(h.Append(dst), h, &src)
	if e.frame.uncodable.Swap(false) {
		return dst, fmt.Errorf("%w header: its Huffman tables lack a symbol that the picture needs", jfif.ErrUnsupported)
	}
	return append(out, 0xFF, marker.EOI), nil
}

func checkEncodable(h *jfif.Header, size image.Point) error {
	if err := h.CheckBaseline(); err != nil {
		return err
	}
	if size != image.Pt(h.Width, h.Height) {
		return fmt.Errorf("%w header: it says %dx%d, and the picture is %dx%d", jfif.ErrMalformed, h.Width, h.Height, size.X, size.Y)
	}
	if cb, cr := h.Components[1], h.Components[2]; h.NumComponents == 3 && (cb.DC != cr.DC || cb.AC != cr.AC) {
		return fmt.Errorf("%w header: Cb and Cr do not share their Huffman tables", jfif.ErrUnsupported)
	}
	for _, c := range h.Components[:h.NumComponents] {
		if steps := h.Quant[c.Quant][:]; slices.Min(steps) < 1 || slices.Max(steps) > math.MaxUint8 {
			return fmt.Errorf("%w header: quantization table %d has a step outside 1 to 255", jfif.ErrUnsupported, c.Quant)
		}
	}
	return nil
}

// appendScan appends the scan of a checked source, without EOI.
func (e *Encoder) appendScan(dst []byte, h *jfif.Header, src *pixels.Source) []byte {
	f := e.frame
	f.layout, f.source, f.deadZone = layoutOf(h), *src, e.DeadZone
	tables := tablesOf(h)
	f.codes.set(&tables)
	threads := max(min(e.pool.Size(), f.grid.Rows, f.grid.MCUs()*f.mcuBlocks/e.blocksPerThread), 1)
	for len(e.workers) < threads {
		e.workers = append(e.workers, newWorker(f))
	}
	for _, w := range e.workers[:threads] {
		w.prepare(h)
	}
	e.plan(threads)
	e.joiner = joiner{kernels: &f.kernels, out: dst}
	e.pool.Run(threads, e)
	e.joinDoneStrips()
	f.source = pixels.Source{}
	return e.joiner.finish()
}

// plan cuts the frame into strips. They get shorter towards the end, so that
// the threads finish together however the detail is spread.
func (e *Encoder) plan(threads int) {
	e.strips, e.joined = e.strips[:0], 0
	e.next.Store(0)
	for top, rows := 0, e.frame.grid.Rows; top < rows; {
		bottom := rows
		if threads > 1 {
			bottom = top + max((rows-top)/(2*threads), 1)
		}
		if len(e.strips) == cap(e.strips) {
			e.strips = append(e.strips, strip{})
		} else {
			e.strips = e.strips[:len(e.strips)+1] // with the buffer that it had
		}
		s := &e.strips[len(e.strips)-1]
		s.top, s.bottom = top, bottom
		s.done.Store(false)
		top = bottom
	}
}

// Work implements [workers.Job].
func (e *Encoder) Work(thread int) {
	w := e.workers[thread]
	for {
		i := int(e.next.Add(1)) - 1
		if i >= len(e.strips) {
			return
		}
		s := &e.strips[i]
		w.begin(s.top, s.bits)
		for row := s.top; row < s.bottom; row++ {
			w.codeRow(row)
			if len(e.strips) == 1 { // there is nothing to wait for, so stay in the cache
				e.joiner.drain(&w.coder.bits)
			}
		}
		s.bits = w.coder.bits
		s.done.Store(true)
		if thread == 0 {
			e.joinDoneStrips()
		}
	}
}

func (e *Encoder) joinDoneStrips() {
	for ; e.joined < len(e.strips) && e.strips[e.joined].done.Load(); e.joined++ {
		e.joiner.drain(&e.strips[e.joined].bits)
	}
}
