package rtpjpeg

import (
	"bytes"
	"errors"

	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// A frameReader makes sense of what has come of a frame: it finds the header,
// and the place of the scan bytes. It remembers what earlier frames have shown.
type frameReader struct {
	options *DepacketizerOptions
	history
	tables map[uint8]*tableSet // those sent in band, by Q

	// credit is the number of pixels that frames may still claim. Each frame
	// costs its receiver a whole picture, however little of it came, so a flood
	// of small packets must not buy one picture each.
	credit, maxCredit int64

	walker    jfif.Walker
	markers   []int
	stretches []stretch
}

// pixelsPerByte is what a byte earns: the sparsest legal scan codes a grey
// block in two bits. So every whole frame pays for itself.
const pixelsPerByte = 256

// An arrival says how much of a frame came before it was closed.
type arrival struct {
	header   bool // all packets that precede the scan
	all      bool
	mixed    bool // what lies behind a gap may be another frame's
	sequence *sequence
}

func (r *frameReader) init(o *DepacketizerOptions) {
	r.options, r.tables = o, map[uint8]*tableSet{}
	r.maxCredit = 2 * int64(max(o.MaxPixels, defaultMaxPixels))
	r.credit = r.maxCredit
}

// forget starts afresh for a new source.
func (r *frameReader) forget(tablesToo bool) {
	r.history = history{}
	if tablesToo {
		clear(r.tables)
	}
}

// checkFirstSight refuses a frame by the first packet to come, if that is possible.
func (r *frameReader) checkFirstSight(p *fragment) *refusal {
	width, height, _ := r.options.size(&p.main)
	if err := r.options.checkPixels(width, height); err != nil && p.shape.known() {
		return &refusal{DropTooLarge, err}
	}
	return nil
}

// preview describes a frame whose start has come, and reports whether it can
// be decoded as it arrives.
func (r *frameReader) preview(f *Frame) bool {
	if r.weaves || r.describe(f, true) != nil || f.header.CheckBaseline() != nil || r.size.wrong(&f.header) || f.needsJoining() {
		return false
	}
	if f.header.RestartInterval == 0 {
		f.header.RestartInterval = r.findInterval(f, f.bytes(0))
	}
	f.spans = append(f.spans[:0], Span{Data: f.bytes(0)})
	return true
}

// unseenLoss returns the first number of a frame that has not come, if the
// sender puts scan bytes in ONVIF extensions, and else 0. Offsets do not count
// those bytes, so their loss may leave no gap.
func (r *frameReader) unseenLoss(a *assembly, s *sequence) int64 {
	if !r.weaves && !a.woven() {
		return 0
	}
	return s.firstMissing(a.first, a.last)
}

// finish makes a closed frame ready to be given out, or says why it cannot be.
func (r *frameReader) finish(f *Frame, came arrival) *refusal {
	a, h := &f.assembly, &f.header
	a.scan.unpark()
	byNumbers := came.all && a.passOverGaps(came.sequence)
	if lost := r.unseenLoss(a, came.sequence); lost != 0 {
		a.scan.keep(0, came.sequence.endBefore(lost, a.first))
	}
	r.weaves = r.weaves || a.woven()
	a.closeSeams()
	came.all = came.all && (byNumbers || a.unbroken() || len(a.scan.runs) == 0)
	// A marker packet without scan bytes does not say where the scan ends.
	a.ended = a.ended && (came.all || came.sequence.missing(a.lastBytes, a.last) == 0)
	// If the last packet lacks the marker bit, or was lost with only padding in it, EOI can tell.
	came.all = came.all || came.header && !a.ended && a.unbroken() && bytes.HasSuffix(a.scan.bytes(a.scan.runs[0]), []byte{0xFF, codeEOI})
	if came.all {
		a.scan.keep(0, a.end)
	} else if came.mixed && len(a.scan.runs) > 1 {
		a.scan.keep(0, int(a.scan.runs[0].to))
	}
	f.spans, f.complete = f.spans[:0], came.all
	r.learnTables(a.main.Q, &a.head.tables, &a.quirks)

	ownHeader := came.header && (a.started() || came.all)
	if refused := r.describe(f, ownHeader); refused != nil {
		return refused
	}
	syntax := h.CheckBaseline()
	if errors.Is(syntax, ErrMalformed) {
		return &refusal{DropMalformed, syntax}
	}
	baseline := syntax == nil

	r.credit = min(r.credit+pixelsPerByte*int64(a.scan.received+len(a.extensionBytes)), r.maxCredit)
	f.join(came.sequence)
	// Without the marker bit, only the scan can show whether the sender broke off.
	if baseline && !a.ended && (f.complete || ownHeader && !f.headless && a.unbroken()) {
		if f.complete = r.holdsLastMCU(f); f.complete {
			a.quirks.add(QuirkNoMarkerBit)
		}
	}
	if f.complete {
		r.delimit(f, baseline)
		r.checkSampling(f)
	}
	if ownHeader && !f.Assumed {
		r.learnHeader(f)
	}
	switch {
	case !f.complete && r.options.CompleteOnly:
		return refuseIncomplete
	case !f.complete && !baseline:
		return refuseDamagedCoding
	case f.headless && !f.complete && a.main.Type&^1 == wire.TypePlain && r.last.NumComponents == 0:
		return refuseUnheralded // it may be the rest of a whole file, whose header says otherwise
	case f.complete && len(f.spans[0].Data) == 0:
		return refuseEmpty
	case !f.complete:
		if r.place(f); len(f.spans) == 0 {
			return refuseUnplaceable
		}
	}
	if baseline {
		if refused := r.checkSize(f); refused != nil {
			return refused
		}
	}
	pixels := int64(h.Width) * int64(h.Height)
	if pixels > r.credit {
		return refuseSparse
	}
	r.credit -= pixels
	if f.Assumed {
		a.quirks.add(QuirkAssumedHeader)
	}
	return nil
}

// delimit finds where the scan of a frame without gaps ends, and gives the frame its one span.
func (r *frameReader) delimit(f *Frame, baseline bool) {
	a, h, data := &f.assembly, &f.header, f.bytes(0)
	end, restarts := len(data), 0
	surplusAt := len(data) // where the intervals start that the picture has no room for
	if baseline {
		if h.RestartInterval == 0 {
			h.RestartInterval = r.findInterval(f, data)
		}
		if end = f.searched; h.RestartInterval > 0 {
			needed := h.Intervals()
			end = r.eachRestart(data, func(at int) bool {
				if restarts++; restarts == needed {
					surplusAt = at
				}
				return true
			})
			switch {
			case !a.ended && end == len(data): // surplus intervals may have been lost
			case endsWithRestart(data[:end]):
				r.end.observe(needed, restarts)
			default:
				r.end.observe(needed, restarts+1)
			}
		} else if end == len(data)-1 {
			end++ // the search stops short of a last byte, which could be half a marker
		}
	}
	// Other codings have markers between their scans. In ours, one that comes
	// too early is damage, which a decoder can pass over.
	if !baseline || restarts+1 < h.Intervals() && !hasMarkerAt(data, end, codeEOI) {
		if end = bytes.LastIndex(data, []byte{0xFF, codeEOI}); end < 0 {
			end = len(data)
		}
	}
	switch {
	case !hasMarkerAt(data, end, codeEOI):
		a.quirks.add(QuirkNoEOI)
	case end+2 < len(data):
		a.quirks.add(QuirkPadding)
	}
	f.spans = append(f.spans, Span{Data: data[:min(end, surplusAt)]})
}

var (
	refuseIncomplete    = refusalf(DropIncomplete, ErrMalformed, "a packet of the frame was lost, and CompleteOnly is set")
	refuseUnplaceable   = refusalf(DropUnusable, ErrMalformed, "nothing that came of the frame has a certain place; restart markers would help")
	refuseUnheralded    = refusalf(DropUnusable, ErrMalformed, "the frame's start is missing, and no earlier frame shows what the sender leaves unannounced")
	refuseSparse        = refusalf(DropUnusable, ErrMalformed, "too few bytes are coming for frames of this size")
	refuseDamagedCoding = refusalf(DropUnusable, ErrUnsupported, "a packet was lost, and only baseline frames can be shown in part")
	refuseEmpty         = refusalf(DropMalformed, ErrMalformed, "the frame has no scan")
)
