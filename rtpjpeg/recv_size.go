package rtpjpeg

import (
	"math"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// This file checks a frame's size and sampling against its scan.

// quickCheckMCUs is how much of a scan a quick check of its header reads.
const quickCheckMCUs = 24

// isCheckDue picks one frame in a period, for a check that is too slow for all.
func (h *history) isCheckDue(period int64) bool { return h.now%period == 1 }

// checkSampling gives a frame of type 0 or 1 the other type's sampling, if its
// scan fits only that. Some senders label every frame 4:2:2.
func (f *finisher) checkSampling(d *draft) {
	a, h := d.assembly, d.header
	givenBySegments := a.opensONVIFFrame() || len(d.segments) > 0 || !d.ownHeader && f.history.last.hidesLayout
	if a.main.BaseType() != wire.TypePlain || givenBySegments || h.RestartInterval > 0 || !d.scan.HasStart {
		return
	}
	var known bool
	if d.complete {
		known = f.findSamplingOfWhole(d)
	} else {
		known = f.findSamplingOfStart(d)
	}
	switch {
	case !known:
	case h.Sampling() == a.main.Sampling():
		f.history.disprove(mislabelsSampling)
	default:
		f.history.observe(mislabelsSampling)
		d.quirks.add(QuirkWrongSampling)
	}
}

// findSamplingOfWhole reports whether a complete scan fits one of the samplings
// exactly, which the header then has. That takes a walk through all of it, so a
// label that has proved right gets only a quick check now and then.
func (f *finisher) findSamplingOfWhole(d *draft) bool {
	h, data := d.header, d.spans[0].Data
	proved := f.history.trustsSize(d) && !f.history.has(mislabelsSampling)
	if proved && !(f.history.isCheckDue(2*memoryFrames) && f.prober.Contradicts(h, data, quickCheckMCUs)) {
		return false
	}
	for range 2 {
		if f.prober.FillsExactly(h, data) {
			f.history.acceptSize(d, 0)
			return true
		}
		swapSampling(h)
	}
	return false
}

// findSamplingOfStart reports whether the start of a damaged scan rules out just
// one of the samplings. The header then has the other.
func (f *finisher) findSamplingOfStart(d *draft) bool {
	h, data := d.header, d.scan.First()
	// A mislabelling needs evidence to last, so that is sought in every frame.
	thorough := f.history.has(mislabelsSampling) || f.history.isCheckDue(memoryFrames)
	if !thorough && !f.prober.Contradicts(h, data, quickCheckMCUs) {
		return false
	}
	presentFails := f.prober.Contradicts(h, data, math.MaxInt)
	swapSampling(h)
	otherFails := f.prober.Contradicts(h, data, math.MaxInt)
	if otherFails || !presentFails {
		swapSampling(h)
	}
	return presentFails != otherFails
}

// swapSampling turns 4:2:2 into 4:2:0, and back.
func swapSampling(h *jfif.Header) { h.Components[0].V = 3 - h.Components[0].V }

// A sizeVerdict says whether the scans of a stream fit the size in their
// headers. Finding out takes a walk through a whole scan, so it is remembered.
type sizeVerdict struct {
	grid  jfif.Grid
	until int64 // when it expires

	// If the scans fit:
	bytes    int  // of the frame that was walked
	complete bool // that frame was; a damaged one vouches only for damaged ones

	// If they do not:
	drop     *dropError
	repeated bool // a second frame has shown it; one odd frame costs only itself
	sheared  bool // the surplus is so small that only a complete frame shows it
}

// confirmedSizeFrames is how long a fit holds that two walks have found. A walk
// costs as much as reassembling a hundred frames, and a stale fit cannot harm a
// stream whose size is right.
const confirmedSizeFrames = 8192

// trustsSize reports whether a frame is enough like one that fitted its size.
func (h *history) trustsSize(d *draft) bool {
	v := &h.size
	return v.grid == d.header.Grid() && h.now < v.until && v.drop == nil &&
		d.assembly.buffer.Received() <= 2*v.bytes && (v.complete || !d.complete)
}

// doubtsSize reports whether several recent frames with this header were too large for it.
func (h *history) doubtsSize(header *jfif.Header) bool {
	return h.size.repeated && h.size.grid == header.Grid() && h.now < h.size.until
}

func (h *history) acceptSize(d *draft, surplus int) {
	grid, until := d.header.Grid(), h.expiry()
	if d.complete {
		h.surplus = surplusMCUs{grid: grid, mcus: surplus, until: until + memoryFrames}
	}
	// A surplus needs a new walk before it expires.
	if h.size.grid == grid && h.size.drop == nil && h.surplusOf(grid) == 0 {
		until = h.now + confirmedSizeFrames
	}
	h.size = sizeVerdict{grid: grid, until: until, bytes: d.assembly.buffer.Received(), complete: d.complete}
}

// surplusMCUs is what the last complete frame that was walked held behind its picture.
type surplusMCUs struct {
	grid  jfif.Grid
	mcus  int
	until int64 // when it expires
}

func (h *history) surplusOf(grid jfif.Grid) int {
	if h.surplus.grid != grid || h.now >= h.surplus.until {
		return 0
	}
	return h.surplus.mcus
}

func (h *history) rejectSize(header *jfif.Header, mcus int, sheared bool) *dropError {
	grid := header.Grid()
	h.size = sizeVerdict{
		grid: grid, until: h.expiry(), sheared: sheared,
		repeated: h.size.grid == grid && h.size.drop != nil && h.now < h.size.until,
		drop: dropErrorf(DropSize, ErrMalformed,
			"the scan holds %.2f times as much as a frame of %dx%d; sizes wrap over 2040 pixels: set the real size",
			float64(mcus)/float64(grid.MCUs()), header.Width, header.Height).withOption("Width and Height"),
	}
	return h.size.drop
}

// checkSize refuses a frame whose scan plainly holds a larger picture than its
// header says. A few surplus rows are legal (RFC 2035 section 3.1.7). Only where
// too little came to tell do the frames before decide.
func (f *finisher) checkSize(d *draft) *dropError {
	const noise = 32 // MCUs that padding or a gap can feign
	history := f.history
	givenByEncoder := hasSegment(d.segments, marker.SOF0) || hasSegment(d.segments, marker.SOF1)
	if !d.baseline || givenByEncoder || history.trustsSize(d) {
		return nil
	}
	grid := d.header.Grid()
	mcus, exact := f.prober.CountMCUs(d.header, d.scan)
	surplus := mcus - grid.MCUs()
	// A wrapped size is at most half the real one, so part of a frame can tell.
	share := float64(d.assembly.buffer.Received()) / float64(max(d.scan.End, 1))
	partFits := d.scan.HasEnd && share >= 0.5 && float64(mcus) < 1.25*share*float64(grid.MCUs())
	doubted := history.doubtsSize(d.header)
	switch {
	case surplus >= max(grid.MCUs()/2, noise):
		return history.rejectSize(d.header, mcus, false)
	// A width that was rounded down leaves a surplus that is not whole rows.
	// So does padding behind whole rows, but that does not end as a scan does.
	case d.complete && exact && mcus%grid.Columns != 0 && surplus >= max(grid.Rows, noise):
		return history.rejectSize(d.header, mcus, true)
	case d.complete || partFits && !(doubted && history.size.sheared):
		if !d.complete || !exact || surplus%grid.Columns != 0 {
			surplus = 0
		}
		history.acceptSize(d, max(surplus, 0))
	case doubted:
		return history.size.drop
	}
	return nil
}

// A pixelCredit is the number of pixels that frames may still claim. Each frame
// costs its receiver a whole picture, however little of it came, so a flood of
// small packets must not buy one picture each.
type pixelCredit struct{ left, most int64 }

// pixelsPerByte is what a byte earns: the sparsest legal scan codes a grey
// block in two bits. So every whole frame pays for itself.
const pixelsPerByte = 256

func newPixelCredit(maxPixels int) pixelCredit {
	most := 2 * int64(max(maxPixels, defaultMaxPixels))
	return pixelCredit{most, most}
}

func (c *pixelCredit) earn(bytes int) { c.left = min(c.left+pixelsPerByte*int64(bytes), c.most) }

// spend pays for a frame, and reports whether it could.
func (c *pixelCredit) spend(h *jfif.Header) bool {
	pixels := int64(h.Width) * int64(h.Height)
	if pixels > c.left {
		return false
	}
	c.left -= pixels
	return true
}
