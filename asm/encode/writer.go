package encode

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// A Writer makes a file of quantized MCUs as they come, with the standard Huffman tables.
type Writer struct {
	coder   coder // first, to be aligned to cache lines
	codes   *codeTable
	kernels kernels
	layout  layout
	joiner  joiner
	next    int  // MCU
	failed  bool // a coefficient was out of range
	zeros   [64 * batchBlocks]int16
}

// NewWriter returns a Writer that uses kernels up to the given tier.
func NewWriter(tier asm.Tier) *Writer {
	return &Writer{codes: new(codeTable), kernels: chooseKernels(tier)}
}

// Begin starts to append a file to dst, with a marker after every restartInterval
// MCUs (0 for none). It has the size, components and quantization tables of source.
func (w *Writer) Begin(dst []byte, source *jfif.Header, restartInterval int) error {
	h, err := recodedHeader(source, restartInterval)
	if err != nil {
		return err
	}
	w.layout, w.next, w.failed = layoutOf(&h), 0, false
	tables := tablesOf(&h)
	w.codes.set(&tables)
	w.coder.begin(&w.kernels, &w.layout, w.codes, 0)
	w.joiner = joiner{kernels: &w.kernels, out: h.Append(dst)}
	return nil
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

// Finish returns dst with the file.
func (w *Writer) Finish() ([]byte, error) {
	out := w.joiner.finish()
	if w.failed {
		return nil, errOutOfRange
	}
	return append(out, 0xFF, marker.EOI), nil
}
