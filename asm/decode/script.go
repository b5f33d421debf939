package decode

import (
	"fmt"
	"slices"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// A script lists the scans of a file that has more than one.
type script struct {
	// frame is the file's header, in which each component has the quantization
	// table that was defined at its first scan (T.81 B.2.4.1).
	frame   jfif.Header
	scans   []scan
	scanned [4]bool
	// knownFrom is one more than the lowest bit that has come of each coefficient, or 0.
	knownFrom [4][64]uint8
	fault     error // the first; it matches jfif.ErrDamaged
}

// A scan is the header that holds at an SOS segment, and where its data lies.
type scan struct {
	header   jfif.Header
	from, to int
}

// read lists the scans up to the first that cannot be read. h is a checked
// header, and rest begins with the data of its scan.
func (s *script) read(h *jfif.Header, rest []byte, strict bool) {
	*s = script{frame: *h, scans: s.scans[:0]}
	next, ended := scan{header: *h}, false
	segment, found := jfif.NextSegment(rest, 0)
	for more := true; more; {
		next.to = len(rest)
		if found {
			next.to = segment.Start
		}
		more = s.add(&next, strict)
		for opened := false; more && !opened; segment, found = jfif.NextSegment(rest, segment.End) {
			ended = found && segment.Code == marker.EOI
			more = found && !ended && segment.Code != marker.SOI && !segment.CutShort && s.apply(&next.header, segment, rest)
			opened, next.from = segment.Code == marker.SOS, segment.End
			if !more {
				break
			}
		}
	}
	// T.81 lets a progression end early, but then an EOI marker says so.
	for i := range h.NumComponents {
		if !s.scanned[i] { // its blocks are zero, so any table will do
			s.frame.Components[i].Quant = s.frame.Components[h.Scan.Components[0]].Quant
		}
		if !s.scanned[i] || !ended && !s.isWhole(i) {
			s.fail("the file ends behind scan %d, before the picture is complete", len(s.scans))
		}
	}
}

// isWhole reports whether every bit of a component's coefficients has come.
func (s *script) isWhole(component int) bool {
	return !slices.ContainsFunc(s.knownFrom[component][:], func(from uint8) bool { return from != 1 })
}

// apply changes h by a segment that lies between scans, and reports whether to go on.
func (s *script) apply(h *jfif.Header, segment jfif.Segment, rest []byte) bool {
	var err error
	switch code := segment.Code; {
	case code == marker.DHT || code == marker.DQT || code == marker.DRI || code == marker.SOS:
		if _, err = h.Update(rest[segment.Start:segment.End]); err == nil && code == marker.SOS {
			err = h.CheckScan()
		}
	case code <= marker.SOF15 && code != marker.DAC:
		s.fail("a second frame header follows scan %d", len(s.scans))
		return false
	}
	if err != nil {
		s.fail("scan %d cannot be read (%v)", len(s.scans)+1, err)
	}
	return err == nil
}

// add lists a scan, and reports whether to go on.
func (s *script) add(next *scan, strict bool) bool {
	h := &next.header
	p := h.CurrentScan()
	components := p.Components[:p.NumComponents]
	if !h.Progressive && slices.ContainsFunc(components, func(c uint8) bool { return s.scanned[c] }) {
		s.fail("scan %d repeats a component", len(s.scans)+1)
		return false
	}
	for _, c := range components {
		if !s.scanned[c] {
			s.latch(c, &h.Quant[h.Components[c].Quant])
		}
		known := &s.knownFrom[c]
		follows := p.First == 0 || known[0] > 0 // T.81 G.1.1.1
		for k := p.First; k <= p.Last; k++ {
			follows = follows && (known[k] == 0 && p.HighBit == 0 || p.HighBit > 0 && known[k] == p.HighBit+1)
			known[k] = p.LowBit + 1
		}
		if strict && !follows {
			s.fail("scan %d does not follow from those before it", len(s.scans)+1)
		}
	}
	s.scans = append(s.scans, *next)
	return true
}

// latch gives a component its quantization table. That keeps its number, unless
// another component has other steps under it.
func (s *script) latch(c uint8, steps *jfif.QuantTable) {
	f := &s.frame
	for taken := true; taken; {
		taken = false
		for other, scanned := range s.scanned {
			if id := f.Components[c].Quant; scanned && f.Components[other].Quant == id && f.Quant[id] != *steps {
				taken, f.Components[c].Quant = true, (id+1)%4
			}
		}
	}
	s.scanned[c], f.Quant[f.Components[c].Quant] = true, *steps
}

func (s *script) fail(format string, args ...any) {
	if s.fault == nil {
		s.fault = fmt.Errorf("%w JPEG: %s", jfif.ErrDamaged, fmt.Sprintf(format, args...))
	}
}

func (s *scan) isNeeded(needs [4]need) bool {
	p := s.header.CurrentScan()
	return slices.ContainsFunc(p.Components[:p.NumComponents], func(c uint8) bool {
		return needs[c] == needAll || needs[c] == needDC && p.First == 0
	})
}
