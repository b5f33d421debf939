package rtpjpeg

import "github.com/tilecast/tilecast/jfif"

// This file lists what is learnt from a source's frames. So that no odd frame
// can spoil a stream, every item either expires, or is replaced by each later
// frame that has evidence of it.

// memoryFrames is for how many frames evidence holds, if no frame renews it.
const memoryFrames = 32

// A history is what the frames of one source have shown. The zero value knows nothing.
type history struct {
	now int64 // frames closed so far, of any source: the clock by which items expire

	habits     [habitKinds]int64 // when each expires
	boundaries frameBoundaryHints
	last       lastHeader
	end        scanEnd
	size       sizeVerdict
	surplus    surplusMCUs
	tables     map[uint8]*sentTables // by Q
	highQs     highQs
}

// A habit is something that a source has been seen to do.
type habit uint8

const (
	advancesTimestamp    habit = iota // two frames in a row had different timestamps
	repeatsTimestamp                  // two had the same
	overshootsOffsets                 // its offsets count the packets' headers
	putsScanInExtensions              // ONVIF extensions held bytes behind a scan's start
	needsOwnHuffman                   // an ONVIF frame brought Huffman tables, or fitted only inherited ones
	mislabelsSampling                 // a scan of type 0 or 1 had the other's sampling
	codesSurplus                      // a scan had more restart intervals than its size needs
	endsUnevenly                      // a scan did not end where the frames before suggested
	habitKinds
)

// expiry returns the time at which evidence from the present frame expires.
func (h *history) expiry() int64 { return h.now + 1 + memoryFrames }

func (h *history) observe(x habit)  { h.habits[x] = h.expiry() }
func (h *history) disprove(x habit) { h.habits[x] = 0 }
func (h *history) has(x habit) bool { return h.now < h.habits[x] }

// forget starts afresh for a new source. A long outage looks like a restart too,
// and must not lose tables that are sent only once, so those go only with the SSRC.
func (h *history) forget(newSSRC bool) {
	if newSSRC {
		clear(h.tables)
		h.highQs = highQsUnseen
	}
	*h = history{now: h.now, tables: h.tables, highQs: h.highQs}
}

// A lastHeader describes the latest frame whose own header came. The next such
// frame replaces it.
type lastHeader struct {
	jfif.Header
	format    uint32 // of its shape
	typ       uint8
	trailingQ int
	fileBytes int // the length of its header, if it was a whole file

	// Whether its later packets misled about its quantization tables, its
	// restart interval, or the rest of its header.
	hidesTables, hidesInterval, hidesLayout bool
	hasLeadingPackets                       bool // it opened with ONVIF packets that held no scan bytes

	steadyTables, steadyLayout steadiness

	inheritableDC, inheritableAC [4]jfif.HuffmanTable // by ONVIF frames
}

func (l *lastHeader) known() bool { return l.NumComponents > 0 }

// resembles reports whether a frame's packets look like this one's did.
func (l *lastHeader) resembles(a *assembly) bool { return a.shape.format == l.format }

// learn takes the header of a frame that brought its own.
func (l *lastHeader) learn(d *draft) {
	a, h := d.assembly, d.header
	l.steadyTables.observe(h.Quant == l.Quant)
	l.Quant, l.RestartInterval = h.Quant, h.RestartInterval
	sameLayout := *h == l.Header
	l.steadyLayout.observe(sameLayout)
	if !sameLayout {
		l.Header = *h
	}
	l.format, l.typ, l.fileBytes = a.shape.format, a.main.Type, 0

	if !d.passesOverHuffman {
		l.inheritableDC, l.inheritableAC = h.DC, h.AC
	}

	file := d.quirks.has(QuirkWholeFile)
	if file {
		l.fileBytes = d.skipped
	}
	// A frame of one packet cannot show whether later packets have another Q.
	if a.laterQ >= 0 || !l.hidesTables {
		l.trailingQ, l.hidesTables = a.trailingQ(), d.quirks.has(QuirkQChanges)
	}
	l.hidesTables = l.hidesTables || file || d.onvifGivesTables()
	l.hidesLayout = file || d.onvifGivesLayout()
	l.hidesInterval = a.shape.interval != 0 && h.RestartInterval != int(a.shape.interval)
	l.hasLeadingPackets = a.opensONVIFFrame() && a.first < a.head.number
}

// A steadiness follows a value from frame to frame.
type steadiness struct {
	frames  int // in a row with the present value
	changed bool
}

// A value is steady if it has been seen twice and never changed, or else has
// held for several frames.
const (
	framesUnchanged   = 2
	framesAfterChange = 8
)

func (s *steadiness) observe(same bool) {
	if s.frames > 0 && !same {
		s.frames, s.changed = 0, true
	}
	s.frames = min(s.frames+1, framesAfterChange)
}

func (s steadiness) steady() bool {
	return s.frames >= framesAfterChange || s.frames >= framesUnchanged && !s.changed
}

// A scanEnd counts the restart intervals of the latest complete frame, which
// may be more than its size needs (RFC 2035 section 3.1.7).
type scanEnd struct{ needed, surplus int }

// learnEnd takes the intervals that a complete frame needs and has.
func (h *history) learnEnd(needed, found int) {
	surplus := max(found-needed, 0)
	if found < needed || needed == h.end.needed && surplus != h.end.surplus {
		h.observe(endsUnevenly)
	}
	if surplus > 0 {
		h.observe(codesSurplus)
	}
	h.end = scanEnd{needed, surplus}
}

// expectEnd returns the surplus to expect of a damaged frame, and whether to doubt it.
func (h *history) expectEnd(needed int) (surplus int, doubt bool) {
	if h.has(codesSurplus) {
		surplus = h.end.surplus
	}
	return surplus, h.has(endsUnevenly) || surplus > 0 && h.end.needed != needed
}
