package rtpjpeg

import (
	"maps"
	"slices"

	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// tableNames chooses the Q that stands for a frame's quantization tables.
type tableNames struct {
	format  Format
	refresh int
	known   []namedTables // those agreed out of band, then those cached

	sentCompact bool
}

type namedTables struct {
	Tables
	q      uint8
	cached bool // the receiver learns them from the stream
	uses   int  // frames sent since the tables last were, that one included
}

func newTableNames(options PacketizerOptions) tableNames {
	n := tableNames{format: options.Format, refresh: options.TableRefresh}
	for _, q := range slices.Sorted(maps.Keys(options.Tables)) {
		// RFC 2435 reserves the lower ones (section 4.2), and wants tables with every Q=255 (3.1.8).
		if q >= wire.FirstTableQ && q != wire.VolatileQ || n.format == RFC2035 {
			n.known = append(n.known, namedTables{Tables: options.Tables[q], q: q})
		}
	}
	return n
}

// choose returns the Q for the tables, and whether the frame must carry them.
// Any chroma table suits a grey frame. Nothing changes until sent is called.
func (n *tableNames) choose(luma, chroma *jfif.QuantTable, grey bool) (q uint8, inline bool, err error) {
	matches := func(t *Tables) bool { return t.Luma == *luma && (grey || t.Chroma == *chroma) }
	for i, computed := 0, computedTables(); i < len(computed); i++ {
		if matches(&computed[i]) {
			return uint8(1 + i), false, nil
		}
	}
	for i := range n.known {
		if t := &n.known[i]; matches(&t.Tables) {
			return t.q, t.cached && t.uses == n.refresh, nil
		}
	}
	if n.format == RFC2035 {
		return 0, false, errUnnamedTables
	}
	// A source gives the higher Qs to compact tables or to others, never to both,
	// so that one frame shows a receiver which.
	if !n.usesCompactRange() {
		for i, compact := 0, compactTables(); i < len(compact); i++ {
			if matches(&compact[i]) {
				return uint8(compactQ + 1 + i), true, nil
			}
		}
	}
	// A Q may never change its meaning (RFC 2435 section 3.1.8), so when all
	// are taken, further tables go in every frame.
	for q := uint8(wire.FirstTableQ); q < wire.VolatileQ && n.refresh > 0 && !(n.sentCompact && inCompactRange(q)); q++ {
		if n.find(q) == nil {
			return q, true, nil
		}
	}
	return wire.VolatileQ, true, nil
}

// sent records that a frame went with the Q that choose gave for its tables.
func (n *tableNames) sent(q uint8, luma, chroma *jfif.QuantTable) {
	if n.refresh == 0 || q < wire.FirstTableQ || q == wire.VolatileQ {
		return
	}
	if t := n.find(q); t != nil {
		t.uses = t.uses%n.refresh + 1
		return
	}
	if inCompactRange(q) && !n.usesCompactRange() && compactTables()[q-compactQ-1].Luma == *luma {
		n.sentCompact = true
		return
	}
	n.known = append(n.known, namedTables{Tables: Tables{*luma, *chroma}, q: q, cached: true, uses: 1})
}

// usesCompactRange reports whether other tables have a Q above compactQ.
func (n *tableNames) usesCompactRange() bool {
	return slices.ContainsFunc(n.known, func(t namedTables) bool { return inCompactRange(t.q) })
}

func (n *tableNames) find(q uint8) *namedTables {
	for i := range n.known {
		if n.known[i].q == q {
			return &n.known[i]
		}
	}
	return nil
}
