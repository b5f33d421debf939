// Package outline is the bridge from package recovery to the SIMD decoder. It
// lets that decode scan data from any MCU on, without adding to its public API.
package outline

import (
	"image"

	"github.com/tilecast/tilecast/jfif"
)

// Unit is one step of an 8-bit sample in the values of a [Block].
const Unit = 8

// A Block is the outline of 8x8 samples, worked out from their coefficients.
// Samples count from mid-grey in eighths of a step, and are not clipped. The
// kernels depend on the order of the fields.
type Block struct {
	Mean        int16
	Left, Right int16    // the means of the first and last column
	Bits        int16    // roughly what the AC coefficients take in a scan
	Top, Bottom [2]int16 // the means of each half of the first and last row
}

// A Part is scan data, and the state of a decoder that stands before an MCU in it.
// Its DC predictors (T.81 F.2.1.3.1) are taken to be 0.
type Part struct {
	Data []byte // as in a file; restart markers must fit MCU
	Bit  int    // where the MCU begins, in Data without its stuffing
	MCU  int    // its number in the frame
}

// Coefs is memory for the coefficients of blocks, in a form that only a Decoder knows.
type Coefs struct {
	Low  []LowCoefs
	High []HighCoefs // as many
}

// LowCoefs and HighCoefs are the two parts of a block.
type (
	LowCoefs  = [LowCount]int16
	HighCoefs = [64 - LowCount]int16
)

// LowCount is how many coefficients, in zigzag order, are low.
const LowCount = 16

// From returns the blocks from the given one on.
func (c Coefs) From(block int) Coefs { return Coefs{c.Low[block:], c.High[block:]} }

// A Decoder decodes parts of frames that pass [jfif.Header.CheckBaseline]. It
// stops where the data or the frame ends, and keeps no argument.
type Decoder interface {
	// FindMCU returns the Bit of an early MCU in data that was cut from the
	// inside of a restart interval. It is very seldom wrong.
	FindMCU(h *jfif.Header, data []byte) (bit int, found bool)
	// Outline writes the blocks of the part's whole MCUs to dst, in scan order,
	// and their coefficients to coefs. bitsLeft is the data behind them, or 0 if
	// the last is very long. It reports false if the data is corrupt, or dst or
	// coefs is too short.
	Outline(dst []Block, coefs Coefs, h *jfif.Header, part Part) (mcus, bitsLeft int, ok bool)
	// SetScale makes Paint divide each side by 1, 2, 4 or 8.
	SetScale(scale int) error
	// Paint paints MCUs from first on, which lie in the frame, and adds dc to
	// their DC coefficients. dst has the frame's shape at the scale.
	Paint(dst *image.YCbCr, h *jfif.Header, coefs Coefs, first, mcus int, dc [3]int16)
	// Close ends the decoder's threads.
	Close()
}

// NewDecoder is set by package baseline, whose NewDecoder explains threads.
var NewDecoder func(threads int) Decoder
