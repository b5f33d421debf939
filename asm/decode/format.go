package decode

import (
	"fmt"
	"math"

	"github.com/tilecast/tilecast/jfif"
)

const (
	maxMCUBlocks = 8
	maxCoefBits  = 16 + 15 // a code and its magnitude

	// These keep bit positions and picture sizes within an int on 32-bit systems.
	maxScanBytes = math.MaxInt / 64
	maxPixels    = math.MaxInt / 8
)

// A format is a checked header, and the numbers that follow from it.
type format struct {
	header jfif.Header
	grid   jfif.Grid
	layout
	lumaBlocks int // in an MCU; those of Cb and Cr follow them
	mcuCoefs   int
	interval   int // in MCUs; all of them without restart markers
	intervals  int

	scale   int // what each side is divided by; 0 means 1
	painted geometry
}

func (f *format) set(h *jfif.Header, scanBytes int) error {
	if scanBytes > maxScanBytes {
		return fmt.Errorf("%w: a JPEG scan of %d bytes", jfif.ErrTooLarge, scanBytes)
	}
	if f.intervals > 0 && f.header == *h {
		return nil
	}
	if err := check(h); err != nil {
		return err
	}
	if h.Width > maxPixels/h.Height {
		return fmt.Errorf("%w: a JPEG picture of %dx%d pixels", jfif.ErrTooLarge, h.Width, h.Height)
	}
	f.header, f.grid, f.layout = *h, h.Grid(), layoutOf(h)
	f.painted = geometryOf(h, max(f.scale, 1))
	f.lumaBlocks = f.grid.MCUWidth * f.grid.MCUHeight / 64
	f.mcuCoefs = 64 * (f.lumaBlocks + (h.NumComponents-1)*f.chromaBlocks)
	f.interval, f.intervals = h.RestartInterval, h.Intervals()
	if f.interval == 0 {
		f.interval = f.grid.MCUs()
	}
	return nil
}

// component returns the component of an MCU's block.
func (f *format) component(block int) int {
	return max(block-f.lumaBlocks+f.chromaBlocks, 0) / f.chromaBlocks
}

// mcusIn returns the length of an interval; the last may be short.
func (f *format) mcusIn(interval int) int {
	return min(f.interval, f.grid.MCUs()-interval*f.interval)
}
