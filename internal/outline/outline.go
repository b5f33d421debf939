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
type Part struct {
	Data []byte   // as in a file; restart markers must fit MCU
	Bit  int      // where the MCU begins, in Data without its stuffing
	MCU  int      // its number in the frame
	DC   [3]int16 // the predictors before it (T.81 F.2.1.3.1)
}

// A Decoder decodes parts of frames that pass [jfif.Header.CheckBaseline]. It
// stops where the data or the frame ends, and keeps no argument.
type Decoder interface {
	// FindMCU returns the Bit of an early MCU in data that was cut from the
	// inside of a restart interval. It is very seldom wrong.
	FindMCU(h *jfif.Header, data []byte) (bit int, found bool)
	// Outline writes the blocks of the part's whole MCUs to dst, in scan order.
	// bitsLeft is the data behind them, or 0 if the last is very long. It reports
	// false if the data is corrupt or dst is too short.
	Outline(dst []Block, h *jfif.Header, part Part) (mcus, bitsLeft int, ok bool)
	// SetScale makes Paint divide each side by 1, 2, 4 or 8.
	SetScale(scale int) error
	// Paint paints the part's whole MCUs on dst, which has the frame's shape at that scale.
	Paint(dst *image.YCbCr, h *jfif.Header, part Part) (mcus int)
	// Close ends the decoder's threads.
	Close()
}

// NewDecoder is set by package baseline, whose NewDecoder explains threads.
var NewDecoder func(threads int) Decoder
