// Package recovery paints scan data whose position in the picture was lost with
// the packets before it. docs/recovery.md explains the method.
//
// Huffman codes resynchronize, so a run of bytes after a gap still gives exact
// AC coefficients and DC differences. Only the index of its first MCU and its
// three DC predictors, its levels, are unknown. Each run is decoded into block
// outlines (run.go). Six likelihoods (gap.go, seam.go, wrap.go, margin.go,
// scroll.go, match.go) feed a hidden Markov model that positions all runs together
// (place.go, chain.go). Runs with a confident position get their levels (levels.go,
// background.go), and are painted if those are confident too.
//
// Nothing passes from frame to frame but the picture, and which of its tiles to trust.
package recovery

import (
	"cmp"
	"image"
	"slices"
	"sort"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/jfif"
)

// Tiles are the MCUs from From up to To, in raster order.
type Tiles struct{ From, To int }

// A Run is an unbroken part of a scan.
type Run struct {
	Offset int // in the scan
	Data   []byte
	// Painted is the run's tiles whose position was known, and which are on the
	// picture already. If there are any, they start at Data[PaintedAt], with a
	// restart interval or its marker.
	Painted   Tiles
	PaintedAt int
}

func (r Run) isCertain() bool { return r.Painted.To > r.Painted.From }

// A Frame is the received parts of a frame, and the picture before it.
type Frame struct {
	Header *jfif.Header // it passes CheckBaseline
	Runs   []Run        // in order
	HasEnd bool         // the last run ends the scan
	// Surplus is how many MCUs the scan holds behind the picture's (RFC 2035 section 3.1.7).
	Surplus int
	// Scale is what each side of the pictures is divided by: 2, 4 or 8, or 0 or 1.
	Scale int

	// Previous has the same shape as the frame's picture, or is nil.
	// PreviousStale lists, in order, its tiles that are older than the others, and
	// PreviousUnsure is what [Painter.AppendUnsure] gave for it.
	Previous                      *image.YCbCr
	PreviousStale, PreviousUnsure []Tiles
}

// isStale reports whether a tile of the previous picture is older than that picture's frame.
func (f *Frame) isStale(mcu int) bool {
	stale := f.PreviousStale
	i := sort.Search(len(stale), func(i int) bool { return stale[i].To > mcu })
	return i < len(stale) && stale[i].From <= mcu
}

// A Painter keeps its memory from frame to frame, and serves one goroutine at a time.
type Painter struct {
	decoder *decode.PartDecoder
	frame   Frame
	shape   shape

	blocks    arena[decode.Outline]
	coefs     decode.KeptCoefs
	freeCoefs decode.KeptCoefs // the unused end of coefs
	counts    arena[int32]
	odds      arena[float32]
	group     group
	pieces    []piece // tiles already painted, and those to paint
	declined  bool
	stakeLeft float32 // of the frame's tiles that may be put at stake
	untrusted []Tiles // the previous picture's stale and unsure tiles

	now, old  pictureSums // block sums of this picture and of the previous one
	dcCosts   [3]dcCosts
	chain     chain
	seam      seam
	margins   margins
	reference reference
	levels    levels
}

// New returns a Painter that decodes on up to the given number of threads, or
// on as many as help if that is 0.
func New(threads int) *Painter { return &Painter{decoder: decode.NewPartDecoder(threads)} }

// Close ends the Painter's threads.
func (p *Painter) Close() { p.decoder.Close() }

// Paint paints on dst what it can place of the frame's runs, and appends those
// tiles to estimated, in order. It changes no other pixel, and keeps no argument.
func (p *Painter) Paint(dst *image.YCbCr, frame Frame, estimated []Tiles) []Tiles {
	p.pieces, p.declined = p.pieces[:0], false
	if !slices.ContainsFunc(frame.Runs, func(r Run) bool { return !r.isCertain() || r.PaintedAt >= minRunBytes }) {
		return estimated
	}
	scale := max(frame.Scale, 1)
	if p.decoder.SetScale(scale) != nil {
		return estimated
	}
	// A run that may be misplaced must not misplace the next, so it counts as stale.
	p.untrusted = resize(p.untrusted, len(frame.PreviousStale)+len(frame.PreviousUnsure))
	copy(p.untrusted[copy(p.untrusted, frame.PreviousStale):], frame.PreviousUnsure)
	slices.SortFunc(p.untrusted, func(a, b Tiles) int { return a.From - b.From })
	frame.PreviousStale = p.untrusted
	p.frame, p.shape = frame, shapeOf(frame.Header, frame.Surplus, scale)
	p.now.reset(dst, &p.shape)
	p.old.reset(frame.Previous, &p.shape)
	p.reference.reset(&p.old[0], frame.PreviousStale, &p.shape)
	// A run may be outlined twice: by itself, and as its neighbour's anchor.
	p.blocks.reset(2 * p.shape.coded * p.shape.blocks)
	blocks := p.shape.coded * p.shape.blocks
	p.coefs = decode.KeptCoefs{Low: resize(p.coefs.Low, blocks), High: resize(p.coefs.High, blocks)}
	p.freeCoefs = p.coefs
	p.stakeLeft = maxAtStake * float32(p.shape.mcus)

	p.placeAll()
	p.dropOverlaps()
	p.paintPieces(dst, true)

	p.levels.solve(p.pieces, &p.now, &p.old, &p.frame, &p.shape)
	placed := len(p.pieces)
	p.pieces = slices.DeleteFunc(p.pieces, func(p piece) bool { return p.doubtful })
	p.declined = p.declined || len(p.pieces) < placed
	p.paintPieces(dst, false)
	for i := range p.pieces {
		if piece := &p.pieces[i]; !piece.painted {
			estimated = append(estimated, piece.Tiles)
		}
	}

	p.frame, p.reference.stale, p.group.certain = Frame{}, nil, [2]*Run{}
	p.now.reset(nil, nil)
	p.old.reset(nil, nil)
	return estimated
}

// Declined reports whether the last frame had sound tiles that were left out for doubt.
func (p *Painter) Declined() bool { return p.declined }

// AppendUnsure appends those of the tiles just estimated whose place is least sure, in order.
func (p *Painter) AppendUnsure(dst []Tiles) []Tiles {
	dst = slices.Grow(dst, cap(p.pieces)) // now, and not at some later frame that is the first with any
	for i := range p.pieces {
		if p.pieces[i].unsure {
			dst = append(dst, p.pieces[i].Tiles)
		}
	}
	return dst
}

// A piece is consecutive positioned tiles that share one set of DC levels.
type piece struct {
	Tiles
	painted  bool // before recovery began
	unsure   bool // its tiles are at stake
	doubtful bool // its levels are too uncertain to paint it
	coefs    decode.KeptCoefs
	dc       [3]int16         // to add to their DC values
	blocks   []decode.Outline // nil if the levels are known
}

// placeAll turns the frame's runs into pieces. Runs of known position divide
// the others into groups that are independent of each other.
func (p *Painter) placeAll() {
	runs, least := p.frame.Runs, p.leastBytes()
	for len(runs) > 0 {
		certain := slices.IndexFunc(runs, Run.isCertain)
		if certain < 0 {
			certain = len(runs)
		}
		first := len(p.frame.Runs) - len(runs)
		p.placeGroup(first, first+certain, least)
		if certain == len(runs) {
			return
		}
		p.addCertain(&runs[certain], least)
		runs = runs[certain+1:]
	}
}

// minRunBytes is the shortest run that can resynchronize and still hold an MCU.
const minRunBytes = 32

// maxRuns limits the number of runs, so that the fixed work per run costs a few
// decodes of the frame at most. A decode's cost grows with MCUs and with bytes.
func (p *Painter) maxRuns() int {
	const fewest, most, mcusPerRun, bytesPerRun = 16, 192, 256, 8 << 10
	bytes := 0
	for i := range p.frame.Runs {
		bytes += len(p.frame.Runs[i].Data)
	}
	return min(fewest+p.shape.mcus/mcusPerRun+bytes/bytesPerRun, most)
}

// leastBytes returns a minimum run length that leaves at most maxRuns runs.
func (p *Painter) leastBytes() int {
	maxRuns := p.maxRuns()
	for least := minRunBytes; ; least += least / 4 {
		reach := 0
		for i := range p.frame.Runs {
			r := &p.frame.Runs[i]
			if len(r.Data) >= least && (!r.isCertain() || r.PaintedAt >= least) {
				reach++
			}
		}
		if reach <= maxRuns {
			return least
		}
	}
}

// addCertain adds a run's painted tiles, and those before its first marker,
// which end where the painted ones begin.
func (p *Painter) addCertain(r *Run, least int) {
	p.pieces = append(p.pieces, piece{Tiles: r.Painted, painted: true})
	if r.PaintedAt < least {
		return
	}
	if head, ok := p.outlineRun(r.Offset, r.Data[:r.PaintedAt], false); ok {
		head.start = r.Painted.From - head.mcus
		p.addPieces(&head)
	}
}

// addPieces adds r at r.start: one piece before its first restart marker, and one after.
func (p *Painter) addPieces(r *run) {
	s := &p.shape
	if r.start < 0 || !s.allows(r, r.start) {
		return
	}
	split, end := min(r.start+r.headMCUs, s.mcus), min(r.start+r.mcus, s.mcus)
	if r.start < split {
		head := piece{Tiles: Tiles{r.start, split}, unsure: r.atStake > 0, coefs: r.coefs}
		if r.from > 0 { // else it opens the scan, where the levels are known
			head.blocks = r.blocks[:r.headMCUs*s.blocks]
		}
		p.pieces = append(p.pieces, head)
	}
	if split < end {
		p.pieces = append(p.pieces, piece{Tiles: Tiles{split, end}, unsure: r.atStake > 0, coefs: r.coefs.From(r.headMCUs * s.blocks)})
	}
}

// dropOverlaps sorts the pieces, and drops estimates that overlap another piece.
// Overlaps come only from corrupt data, or from runs that fit several positions.
func (p *Painter) dropOverlaps() {
	slices.SortFunc(p.pieces, func(a, b piece) int { return cmp.Compare(a.From, b.From) })
	kept := p.pieces[:0]
	for _, next := range p.pieces {
		last := len(kept) - 1
		switch {
		case last < 0 || kept[last].To <= next.From:
			kept = append(kept, next)
		case next.painted && !kept[last].painted:
			kept[last] = next
		case next.painted:
			kept[last].To = max(kept[last].To, next.To)
		}
	}
	p.pieces = kept
}

// paintPieces paints either the pieces whose levels are known, or those whose levels were estimated.
func (p *Painter) paintPieces(dst *image.YCbCr, known bool) {
	for i := range p.pieces {
		if piece := &p.pieces[i]; !piece.painted && known == (piece.blocks == nil) {
			p.decoder.Paint(dst, p.frame.Header, piece.coefs, piece.From, piece.To-piece.From, piece.dc)
		}
	}
}

// An arena hands out slices of one buffer, which grows to the most ever needed.
type arena[T any] struct {
	memory []T
	used   int
}

// reset takes all slices back, and makes room for n values.
func (a *arena[T]) reset(n int) {
	a.memory, a.used = resize(a.memory, n), 0
}

func (a *arena[T]) free() []T { return a.memory[a.used:] }

// take returns n values of any contents.
func (a *arena[T]) take(n int) []T {
	a.used += n
	return a.memory[a.used-n : a.used : a.used]
}

// resize returns n values of any contents, in the memory of s if they fit.
// Sizes vary widely with the losses, so it allocates generously to avoid regrowth.
func resize[T any](s []T, n int) []T {
	const mostSpare = 1 << 15
	if n > cap(s) {
		return make([]T, n, max(n+min(7*n, mostSpare), 2*cap(s)))
	}
	return s[:n]
}
