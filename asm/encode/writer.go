package encode

import (
	"fmt"
	"image"
	"math"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A Writer makes a file of coefficients that are already quantized, with the
// standard Huffman tables.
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
// MCUs (0 for none). It has the size, sampling factors and quantization tables of
// source, which has one component or three.
func (w *Writer) Begin(dst []byte, source *jfif.Header, restartInterval int) error {
	if restartInterval < 0 || restartInterval > math.MaxUint16 {
		return fmt.Errorf("%w option: the restart interval is %d; it can be 0 to 65535", jfif.ErrUnsupported, restartInterval)
	}
	if err := pixels.CheckBounds(image.Rect(0, 0, source.Width, source.Height)); err != nil {
		return err
	}
	h := jfif.NewHeader(source.Width, source.Height, source.Sampling(), nil, nil)
	h.Quant, h.RestartInterval = source.Quant, restartInterval
	for i, from := range source.Components[:source.NumComponents] {
		to := &h.Components[i]
		to.H, to.V, to.Quant = from.H, from.V, from.Quant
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

// dcInRange reports whether all blocks have a DC that 8-bit samples can give.
// Then any difference has a code, wherever the restart markers fall.
func dcInRange(coefs []int16) bool {
	var all uint16
	for at := 0; at < len(coefs); at += 64 {
		all |= uint16(coefs[at] + 1024)
	}
	return all < 2048
}

// Finish returns dst with the file.
func (w *Writer) Finish() ([]byte, error) {
	out := w.joiner.finish()
	if w.failed { // T.81 F.1.2
		return nil, fmt.Errorf("%w JPEG: a coefficient is beyond the range of 8-bit samples, which the standard Huffman tables cover", jfif.ErrMalformed)
	}
	return append(out, 0xFF, marker.EOI), nil
}
