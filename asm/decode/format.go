package decode

import (
	"fmt"
	"math"

	"github.com/tilecast/tilecast/jfif"
)

const (
	maxMCUBlocks = jfif.MaxMCUBlocks
	maxCoefBits  = 16 + 15 // a code and its magnitude

	// These keep bit positions and picture sizes within an int on 32-bit systems.
	maxScanBytes = math.MaxInt / 64
	maxPixels    = math.MaxInt / 8
)

// Takes reports whether a [Decoder] takes files with the header h: all that are
// Huffman-coded and have 8-bit samples.
func Takes(h *jfif.Header) bool { return !h.Arithmetic && h.Precision == 8 }

// IsBaseline reports whether h describes a frame of video: one that passes
// [jfif.Header.CheckBaseline], or FFmpeg's 4:2:2 or 4:4:4, whose MCUs are twice as
// tall as they need be. It does not allocate for a sound header.
func IsBaseline(h *jfif.Header) bool {
	y, cb, cr := h.Components[0], h.Components[1], h.Components[2]
	tall := y.H <= 2 && y.V == 2 && cb.H == 1 && cb.V == 2 && cr.H == 1 && cr.V == 2
	return Takes(h) && !h.Progressive && !h.SeparateScans && h.Color <= jfif.ColorGray &&
		(tall || h.Sampling() != jfif.SamplingOther) && h.CheckScan() == nil
}

// A format is a checked header, and the layout of the MCUs that go to a sink:
// those of its scan, or if it is progressive of all components.
type format struct {
	header    jfif.Header
	grid      jfif.Grid
	members   []member
	mcuCoefs  int
	interval  int // in MCUs; all of them without restart markers
	intervals int

	scale   int // what each side is divided by; 0 means 1
	painted geometry

	memberSpace [4]member
}

// A member is one component's share of an MCU (T.81 A.2.3).
type member struct {
	component    int
	across, down int // in blocks
	firstBlock   int
}

func (m *member) blocks() int { return m.across * m.down }

func (f *format) set(h *jfif.Header, scanBytes int) error {
	if scanBytes > maxScanBytes {
		return fmt.Errorf("%w: a JPEG scan of %d bytes", jfif.ErrTooLarge, scanBytes)
	}
	if f.intervals > 0 && f.header == *h {
		return nil
	}
	if err := h.CheckScan(); err != nil {
		return err
	}
	if h.Width > maxPixels/h.Height {
		return fmt.Errorf("%w: a JPEG picture of %dx%d pixels", jfif.ErrTooLarge, h.Width, h.Height)
	}
	f.header, f.grid, f.painted = *h, h.Grid(), geometryOf(h, max(f.scale, 1))
	scan := h.CurrentScan()
	if h.Progressive {
		scan = jfif.Scan{NumComponents: uint8(h.NumComponents), Components: [4]uint8{0, 1, 2, 3}}
	}
	f.members, f.mcuCoefs = f.memberSpace[:scan.NumComponents], 0
	for i := range f.members {
		c := int(scan.Components[i])
		f.members[i] = member{c, int(h.Components[c].H), int(h.Components[c].V), f.mcuCoefs / 64}
		if len(f.members) == 1 { // T.81 A.2.2
			f.members[i].across, f.members[i].down = 1, 1
			f.grid.Columns, f.grid.Rows = f.painted.tiles[c].blocks.X, f.painted.tiles[c].blocks.Y
		}
		f.mcuCoefs += 64 * f.members[i].blocks()
	}
	f.interval = h.RestartInterval
	if f.interval == 0 {
		f.interval = f.grid.MCUs()
	}
	f.intervals = ceilDiv(f.grid.MCUs(), f.interval)
	return nil
}

// setBaseline is set, for what takes only frames of video.
func (f *format) setBaseline(h *jfif.Header, scanBytes int) error {
	if !IsBaseline(h) {
		return h.CheckBaseline()
	}
	return f.set(h, scanBytes)
}

// component returns the component of an MCU's block.
func (f *format) component(block int) int {
	i := len(f.members) - 1
	for f.members[i].firstBlock > block {
		i--
	}
	return f.members[i].component
}

// mcusIn returns the length of an interval; the last may be short.
func (f *format) mcusIn(interval int) int {
	return min(f.interval, f.grid.MCUs()-interval*f.interval)
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func roundUp(n, unit int) int { return ceilDiv(n, unit) * unit }
