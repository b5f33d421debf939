package rtpjpeg

import (
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// This file finds a received frame's quantization tables.

// A tableSet holds the tables of one table header.
type tableSet struct {
	tables [3]jfif.QuantTable
	count  int
}

func (s *tableSet) read(h *wire.TableHeader) (err error) {
	s.count, err = h.Tables(s.tables[:])
	return err
}

// apply gives the tables to Y, Cb and Cr in turn. The last serves the planes that are left.
func (s *tableSet) apply(h *jfif.Header) {
	h.Quant[0], h.Quant[1] = s.tables[0], s.tables[min(1, s.count-1)]
	if s.count == 3 && h.NumComponents == 3 {
		h.Quant[2], h.Components[2].Quant = s.tables[2], 2
	}
}

// sentTables are the last that came under a Q. They hold until others come, as
// a sender need not repeat them (RFC 2435 section 3.1.8).
type sentTables struct {
	tableSet
	recentUntil   int64 // until then they also overrule the Tables option
	changingUntil int64 // until then the sender counts as changing them from frame to frame
}

// highQs says which tables last came under a Q above compactQ.
type highQs uint8

const (
	highQsUnseen highQs = iota
	highQsCompact
	highQsOther
)

// setTables gives the frame the tables that its Q stands for.
func (f *finisher) setTables(d *draft) *dropError {
	a, h, q := d.assembly, d.header, d.assembly.main.Q
	switch {
	case d.ownHeader && a.inheritsTables():
		return errNothingToInherit // unless applyONVIF finds tables
	case len(a.head.tables.Data) > 0:
		return d.readTables(&a.head.tables)
	case !d.ownHeader && f.history.last.hidesTables:
		return errLostTables
	case q >= 1 && q <= wire.MaxComputedQ:
		computedTables()[q-1].apply(h)
		return nil
	}

	if a.head.hasTables {
		d.quirks.add(QuirkCachedTables)
	}
	format, now := f.options.format(&a.main), f.history.now
	agreed, isAgreed := f.options.Tables[q]
	sent := f.history.tables[q]
	switch {
	case sent != nil && format == RFC2435 && (!isAgreed || now < sent.recentUntil):
		if q == wire.VolatileQ || now < sent.changingUntil && !a.head.hasTables {
			return errLostTables
		}
		sent.apply(h)
	case isAgreed:
		agreed.apply(h)
	case format == RFC2435 && inCompactRange(q) && f.expectsCompactTables(d):
		compactTables()[q-compactQ-1].apply(h)
	case q == 0 || q < wire.FirstTableQ && format == RFC2435:
		// Senders put their encoder's quality here, so take the nearest that exists.
		h.Quant[0], h.Quant[1] = jfif.QualityTables(int(q))
		d.quirks.add(QuirkReservedQ)
	case format == RFC2035:
		return dropErrorf(DropNoTables, ErrUnsupported, "Q=%d names tables agreed out of band: give them in Tables", q)
	case q == wire.VolatileQ:
		return errLostTables
	default:
		return dropErrorf(DropNoTables, ErrUnsupported, "tables not seen yet for Q=%d: wait for the sender to repeat them, or give them in Tables", q)
	}
	return nil
}

// expectsCompactTables reports whether a frame without tables has the compact ones
// of its Q. If its table header was lost before any came, that is a guess.
func (f *finisher) expectsCompactTables(d *draft) bool {
	seen := f.history.highQs
	return seen == highQsCompact || seen == highQsUnseen && !d.assembly.head.hasTables && f.mayGuess(d)
}

// readTables gives the frame the tables of its own table header.
func (d *draft) readTables(sent *wire.TableHeader) *dropError {
	var set tableSet
	if err := set.read(sent); err != nil {
		return &dropError{DropMalformed, err}
	}
	set.apply(d.header)
	switch set.count {
	case 1:
		d.quirks.add(QuirkOneTable)
	case 3:
		d.quirks.add(QuirkThreeTables)
	}
	if sent.Precision&(1<<set.count-1) != 0 {
		d.quirks.add(QuirkWideTables)
	}
	return nil
}

// assumeTables gives the frame the tables of those before it, if they have been
// steady, and reports whether it did.
func (f *finisher) assumeTables(d *draft) bool {
	h, last := d.header, &f.history.last
	if !last.known() || !last.resembles(d.assembly) || last.trailingQ != d.assembly.trailingQ() {
		return false
	}
	if !last.steadyTables.steady() && (d.ownHeader || !f.mayGuess(d)) {
		return false
	}
	h.Quant, d.assumed = last.Quant, true
	for i := range h.Components {
		h.Components[i].Quant = last.Components[i].Quant
	}
	return true
}

// learnTables remembers the tables that a table header holds, if any.
func (h *history) learnTables(q uint8, header *wire.TableHeader, quirks *quirkSet) {
	var set tableSet
	if len(header.Data) == 0 || set.read(header) != nil {
		return
	}
	if inCompactRange(q) {
		if compact := compactTables()[q-compactQ-1].Luma; set == (tableSet{[3]jfif.QuantTable{compact, compact}, 2}) {
			h.highQs = highQsCompact
			delete(h.tables, q)
			return
		}
		h.highQs = highQsOther
	}
	sent := h.tables[q]
	switch {
	case sent == nil:
		if h.tables == nil {
			h.tables = map[uint8]*sentTables{}
		}
		sent = new(sentTables)
		h.tables[q] = sent
	case q != wire.VolatileQ && sent.tableSet != set:
		sent.changingUntil = h.expiry()
		quirks.add(QuirkChangingTables)
	}
	sent.tableSet, sent.recentUntil = set, h.expiry()
}

// learnLateTables takes new tables even from a packet that is too late for its
// frame, as they may not be repeated for a long time.
func (h *history) learnLateTables(p *fragment) {
	if p.hasTables && h.tables[p.main.Q] == nil {
		var unreported quirkSet
		h.learnTables(p.main.Q, &p.tables, &unreported)
	}
}

// hasTables reports whether every component's quantization table is defined.
func hasTables(h *jfif.Header) bool {
	for _, c := range h.Components[:h.NumComponents] {
		if h.Quant[c.Quant] == (jfif.QuantTable{}) {
			return false
		}
	}
	return true
}

var errLostTables = dropErrorf(DropNoTables, ErrMalformed, "the frame's quantization tables did not come, and have not been steady")
