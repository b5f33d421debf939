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
	// volatile says that they hold for their own frame only: by the rule for
	// Q=255, or because the sender has changed them under one Q.
	volatile bool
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

// setTables gives the frame the tables that its Q stands for.
func (r *frameReader) setTables(f *Frame) *refusal {
	a, h, q := &f.assembly, &f.header, f.Q
	if sent := &a.head.tables; len(sent.Data) > 0 {
		var set tableSet
		if err := set.read(sent); err != nil {
			return &refusal{DropMalformed, err}
		}
		set.apply(h)
		switch set.count {
		case 1:
			a.quirks.add(QuirkOneTable)
		case 3:
			a.quirks.add(QuirkThreeTables)
		}
		if sent.Precision&(1<<set.count-1) != 0 {
			a.quirks.add(QuirkWideTables)
		}
		return nil
	}
	if q >= 1 && q <= wire.MaxComputedQ {
		h.Quant[0], h.Quant[1] = jfif.QualityTables(int(q))
		return nil
	}

	if a.head.hasTables {
		a.quirks.add(QuirkCachedTables)
	}
	format := r.options.format(&a.main)
	if set := r.tables[q]; set != nil && format == RFC2435 {
		if set.volatile && (q == wire.VolatileQ || !a.head.hasTables) {
			return refuseLostTables
		}
		set.apply(h)
		return nil
	}
	if agreed, ok := r.options.Tables[q]; ok {
		h.Quant[0], h.Quant[1] = agreed.Luma, agreed.Chroma
		return nil
	}
	switch {
	case q == 0 || q < wire.FirstTableQ && format == RFC2435:
		// Senders put their encoder's quality here, so take the nearest that exists.
		h.Quant[0], h.Quant[1] = jfif.QualityTables(int(q))
		a.quirks.add(QuirkReservedQ)
		return nil
	case format == RFC2035:
		return refusalf(DropNoTables, ErrUnsupported, "Q=%d names tables agreed out of band: give them in Tables", q)
	case q == wire.VolatileQ:
		return refuseLostTables
	}
	return refusalf(DropNoTables, ErrUnsupported, "tables not seen yet for Q=%d: wait for the sender to repeat them, or give them in Tables", q)
}

// learnTables remembers the tables that a table header holds, if any.
func (r *frameReader) learnTables(q uint8, sent *wire.TableHeader, quirks *quirkSet) {
	set := tableSet{volatile: q == wire.VolatileQ}
	if len(sent.Data) == 0 || set.read(sent) != nil {
		return
	}
	known := r.tables[q]
	switch {
	case known == nil:
		known = new(tableSet)
		r.tables[q] = known
	case q != wire.VolatileQ && (known.tables != set.tables || known.count != set.count):
		set.volatile = true
		quirks.add(QuirkChangingTables)
	default:
		set.volatile = known.volatile
	}
	*known = set
}

// learnLateTables takes new tables even from a packet that is too late for its
// frame, as they may not be repeated for a long time.
func (r *frameReader) learnLateTables(p *fragment) {
	if p.hasTables && r.tables[p.main.Q] == nil {
		var unreported quirkSet
		r.learnTables(p.main.Q, &p.tables, &unreported)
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

var refuseLostTables = refusalf(DropNoTables, ErrMalformed, "the frame's quantization tables did not come, and have not been steady")
