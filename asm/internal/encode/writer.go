package encode

import (
	"fmt"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/jfif"
)

// A Writer makes a scan of coefficients that are already quantized, with the
// standard Huffman tables.
type Writer struct {
	coder   coder // first, to be aligned to cache lines
	kernels kernels
	layout  layout
	joiner  joiner
	next    int  // MCU
	failed  bool // a coefficient was out of range
	zeros   [64 * batchBlocks]int16
}

// NewWriter returns a Writer that uses kernels up to the given tier.
func NewWriter(tier asm.Tier) *Writer { return &Writer{kernels: chooseKernels(tier)} }

// Begin starts to append a scan to dst. h gives its size, sampling factors and
// restart interval, and has one component or three.
func (w *Writer) Begin(dst []byte, h *jfif.Header) {
	w.layout, w.next, w.failed = layoutOf(h), 0, false
	w.coder.begin(&w.kernels, &w.layout, 0)
	w.joiner = joiner{kernels: &w.kernels, out: dst}
}

// Write takes the next MCUs, and leaves their memory zero. Each block is in
// zigzag order, and its DC is a value, not a difference.
func (w *Writer) Write(coefs []int16) {
	mcuCoefs := 64 * w.layout.mcuBlocks
	for batch := batchBlocks / w.layout.mcuBlocks * mcuCoefs; len(coefs) > 0; {
		part := coefs[:min(batch, len(coefs))]
		w.layout.flattenPadding(part, w.next)
		w.failed = w.failed || !dcInRange(part) || !w.coder.code(part)
		clear(part)
		coefs, w.next = coefs[len(part):], w.next+len(part)/mcuCoefs
	}
	w.joiner.drain(&w.coder.bits)
}

// WriteGrey makes the next MCUs mid-grey.
func (w *Writer) WriteGrey(mcus int) {
	for batch := batchBlocks / w.layout.mcuBlocks; mcus > 0; mcus -= batch {
		w.Write(w.zeros[:64*w.layout.mcuBlocks*min(batch, mcus)])
	}
}

// dcInRange reports whether all blocks have a DC that 8-bit samples can give.
// Then any difference has a code, wherever the restart markers fall.
func dcInRange(coefs []int16) bool {
	var all uint16
	for at := 0; at < len(coefs); at += 64 {
		all |= uint16(coefs[at] + 1024)
	}
	return all < 2048
}

// Finish returns dst with the scan, but without EOI.
func (w *Writer) Finish() ([]byte, error) {
	out := w.joiner.finish()
	if w.failed { // T.81 F.1.2
		return nil, fmt.Errorf("%w JPEG: a coefficient is beyond the range of 8-bit samples, which the standard Huffman tables cover", jfif.ErrMalformed)
	}
	return out, nil
}
