// Package encode writes JPEG files, with the bytes that libjpeg-turbo writes
// with its accurate DCT.
//
// A row of MCUs is brought into planes (rows.go) and transformed a batch at a
// time (transform.go). The batch's coefficients become one flat list of symbols
// (symbols.go), which is packed into bits (bits.go). Stuffing comes last
// (join.go), so threads can code strips of a frame apart and join them at any
// bit (strips.go). Progressive scans make their own symbols (progressive.go).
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
	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/workers"
	"github.com/tilecast/tilecast/jfif"
)

// blocksPerThread is the least work that repays waking a thread: 100 µs or more.
var blocksPerThread = [...]int{asm.Generic: 1000, asm.NEON: 3000, asm.AVX2: 5000, asm.AVX512: 8000}

// An Encoder turns pictures or coefficients into files. It keeps its buffers and
// threads from frame to frame, and none of the memory that it is given.
type Encoder struct {
	// DeadZone makes the magnitudes of AC coefficients round up from 0.65 of a step, not from 0.5.
	DeadZone bool
	// FitHuffman replaces a header's Huffman tables by those that suit the frame.
	// That takes a pass over the frame, and no memory.
	FitHuffman bool
	// Progressive writes the scans of cjpeg -progressive, with fitted tables.
	// That takes memory for all the frame's coefficients.
	Progressive bool

	pool            *workers.Pool
	blocksPerThread int
	threads         int       // for the present frame
	workers         []*worker // by thread

	frame       *frame
	rgba        image.RGBA // for pictures that are not read where they lie
	kept        coef.Frame // a picture's coefficients, for progressive scans
	strips      stripPass
	progression *progression
	joiner      joiner // belongs to the caller's thread
}

// A frame is what all threads share. Only uncodable changes while they run.
type frame struct {
	codes   codeTable // first, to be aligned to cache lines
	kernels kernels
	layout
	source    pixels.Source
	coefs     *coef.Frame // if not nil, it takes the place of source
	deadZone  bool
	uncodable atomic.Bool // a symbol had no code
}

// NewEncoder returns an Encoder that uses up to the given number of threads for
// a frame, or for 0 as many as help. The bytes do not depend on them.
func NewEncoder(threads int) *Encoder { return newEncoder(threads, asm.ActiveTier()) }

func newEncoder(threads int, tier asm.Tier) *Encoder {
	e := &Encoder{pool: workers.New(threads), blocksPerThread: blocksPerThread[tier], frame: &frame{kernels: chooseKernels(tier)}}
	e.strips.encoder = e
	return e
}

// Close ends the Encoder's threads.
func (e *Encoder) Close() { e.pool.Close() }

// Append encodes img and appends the file to dst, whose spare capacity it may
// overwrite. After an error it returns dst at its old length.
//
// h is a baseline header with the size of img. It gives the sampling, the tables
// and the restart interval. Cb and Cr must share their Huffman tables.
func (e *Encoder) Append(dst []byte, h *jfif.Header, img image.Image) ([]byte, error) {
	src, err := pixels.SourceOf(img, &e.rgba)
	if err != nil {
		return dst, err
	}
	if err := checkEncodable(h, src.Bounds().Size()); err != nil {
		return dst, err
	}
	e.frame.source, e.frame.deadZone = src, e.DeadZone
	e.prepare(h)
	for _, w := range e.workers[:e.threads] {
		w.preparePixels(h)
	}
	if e.Progressive {
		e.kept.Reset(h)
		e.strips.run(keepCoefs)
		e.frame.coefs = &e.kept
	}
	out, ok := e.appendFile(dst, *h)
	if !ok {
		return dst, fmt.Errorf("%w header: its Huffman tables lack a symbol that the picture needs", jfif.ErrUnsupported)
	}
	return out, nil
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

// AppendCoefs is like [Encoder.Append], for the coefficients of a frame whose
// header was source. The file has a marker after every restartInterval MCUs (0
// for none), and the standard Huffman tables unless they are to be fitted.
func (e *Encoder) AppendCoefs(dst []byte, source *jfif.Header, coefs *coef.Frame, restartInterval int) ([]byte, error) {
	h, err := recodedHeader(source, restartInterval)
	if err != nil {
		return dst, err
	}
	e.frame.coefs = coefs
	e.prepare(&h)
	out, ok := e.appendFile(dst, h)
	if !ok {
		return dst, errOutOfRange
	}
	return out, nil
}

// prepare lays the frame out, and chooses its threads.
func (e *Encoder) prepare(h *jfif.Header) {
	f := e.frame
	f.layout = layoutOf(h)
	work := f.grid.MCUs() * f.mcuBlocks
	if e.Progressive {
		work *= 4 // it takes about so much longer
	}
	e.threads = max(min(e.pool.Size(), f.grid.Rows, work/e.blocksPerThread), 1)
	for len(e.workers) < e.threads {
		e.workers = append(e.workers, newWorker(f))
	}
}

// appendFile writes the prepared frame, and lets go of it. It reports false if a
// value had no code.
func (e *Encoder) appendFile(dst []byte, h jfif.Header) ([]byte, bool) {
	f := e.frame
	if e.Progressive || e.FitHuffman {
		useTwoTables(&h)
	}
	if e.Progressive {
		if e.progression == nil {
			e.progression = &progression{encoder: e}
		}
		h.Progressive = true
		dst = e.progression.appendFile(dst, &h)
	} else {
		if e.FitHuffman {
			e.fitTables(&h)
		}
		tables := tablesOf(&h)
		f.codes.set(&tables)
		e.joiner = joiner{kernels: &f.kernels, out: h.Append(dst)}
		e.strips.run(writeBits)
		dst = e.joiner.finish()
	}
	f.source, f.coefs = pixels.Source{}, nil
	return append(dst, 0xFF, marker.EOI), !f.uncodable.Swap(false)
}

func (e *Encoder) fitTables(h *jfif.Header) {
	for _, w := range e.workers[:e.threads] {
		if w.counts == nil {
			w.counts = new(histogram)
		}
		*w.counts = histogram{}
	}
	e.strips.run(countSymbols)
	var counts symbolCounts
	for _, w := range e.workers[:e.threads] {
		counts.add(w.counts)
	}
	counts.fit(h)
}
