package rtpjpeg

import (
	"cmp"
	"slices"

	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// An assembly is what has come of one frame.
type assembly struct {
	extent
	scan    scanBuffer
	anchors []anchor
	seams   []int32  // the offsets behind gaps in which nothing is missing
	waited  int      // packets of later frames that have come
	refusal *refusal // set once the frame is bound to be dropped
	quirks  quirkSet
	// trusting says that packets have joined it while timestamps were not known to repeat.
	trusting bool

	main      wire.MainHeader // of the packet with the lowest number
	mainOf    int64           // that number
	laterQ    int             // the Q of the packets behind offset 0, or -1
	lastBytes int64           // the number of the last packet with scan bytes
	awaited   int64           // the number at which awaits last stopped

	head      head
	tableData []byte // the memory of head.tables

	extensions     []extension
	extensionBytes []byte
	lastContent    int64 // the number of the last packet whose extension holds more than fill
}

// A head is what the packets at offset 0 have brought.
type head struct {
	came      bool
	number    int64 // of the last of them
	size      int   // its scan bytes
	prefix    int   // the bytes before those
	base      int   // the offset at which the scan starts
	dri       int
	hasTables bool
	tables    wire.TableHeader
}

// An anchor is a sender's word that a restart interval opens at an offset.
type anchor struct{ offset, interval int32 }

// An extension is one packet's ONVIF segments, a range of extensionBytes.
type extension struct {
	number   int64
	from, to int32
	offset   int32 // of the packet's scan bytes, or -1 without any
}

const (
	anchorSize    = 8
	seamSize      = 4
	extensionSize = 24
	// maxExtensionBytes is room for the longest marker segment, four times.
	maxExtensionBytes = 256 << 10
)

// begin empties a, keeping its memory, for the frame that p belongs to.
func (a *assembly) begin(p *fragment) {
	a.scan.reset()
	*a = assembly{
		extent: p.extent, laterQ: -1,
		scan: a.scan, anchors: a.anchors[:0], seams: a.seams[:0], tableData: a.tableData,
		extensions: a.extensions[:0], extensionBytes: a.extensionBytes[:0],
	}
}

func (a *assembly) footprint() int {
	return a.scan.footprint() + anchorSize*cap(a.anchors) + seamSize*cap(a.seams) + cap(a.tableData) +
		extensionSize*cap(a.extensions) + cap(a.extensionBytes)
}

// add copies what the frame needs of a packet.
func (a *assembly) add(p *fragment, s *sequence, maxBytes int) error {
	if p.onvif != 0 && len(a.extensionBytes)+len(p.segments) > maxExtensionBytes {
		return errLongExtension
	}
	if len(p.data) > 0 {
		if err := a.scan.add(p.start, p.data, maxBytes); err != nil {
			return err
		}
		a.noteBytes(p)
	}
	a.merge(&p.extent)
	if p.shape.known() && (a.mainOf == 0 || p.first < a.mainOf) {
		a.main, a.mainOf = p.main, p.first
	}
	if p.shape.known() && p.start == 0 && !p.hollow() {
		a.addHead(p)
	}
	if p.onvif != 0 {
		a.addExtension(p)
	}
	a.allowForPrefix(s)
	if len(p.data) > 0 && (len(a.scan.runs) > 1 || p.first < s.highest) {
		own := s.find(p.first)
		a.findSeam(s.neighbour(p.first, -1), own)
		a.findSeam(own, s.neighbour(p.first, 1))
	}
	a.findHollowEnd(s)
	return nil
}

// noteBytes records what a packet says of its scan bytes.
func (a *assembly) noteBytes(p *fragment) {
	a.lastBytes = max(a.lastBytes, p.first)
	if p.start > 0 {
		a.laterQ = int(p.main.Q)
		if p.opens > 0 {
			a.anchors = append(a.anchors, anchor{int32(p.start), int32(p.opens)})
		}
	}
}

// bridge takes a hollow packet, which may have made neighbours of two others.
func (a *assembly) bridge(number int64, s *sequence) {
	a.allowForPrefix(s)
	a.findSeam(s.neighbour(number, -1), s.neighbour(number, 1))
	a.findHollowEnd(s)
}

// findHollowEnd ends the frame at a hollow marker packet that came too early to be added to it.
func (a *assembly) findHollowEnd(s *sequence) {
	if a.ended || a.last >= s.highest {
		return
	}
	if next := s.neighbour(a.last, 1); next != nil && next.hollow {
		a.merge(&extent{first: next.number, last: next.number, ended: true})
	}
}

// absorb moves a later part of the frame into a.
func (a *assembly) absorb(b *assembly, maxBytes int) {
	a.merge(&b.extent)
	a.laterQ, a.lastBytes, a.waited = max(a.laterQ, b.laterQ), max(a.lastBytes, b.lastBytes), b.waited
	// Copying only the smaller part keeps the total work in bounds.
	if b.scan.received > a.scan.received {
		a.scan, b.scan, a.anchors, b.anchors = b.scan, a.scan, b.anchors, a.anchors
	}
	a.anchors, a.seams = append(a.anchors, b.anchors...), append(a.seams, b.seams...)
	b.scan.unpark()
	for _, r := range b.scan.runs {
		_ = a.scan.add(int(r.from), b.scan.bytes(r), maxBytes) // what is refused stays a gap
	}
}

func (a *assembly) addHead(p *fragment) {
	h := &a.head
	if p.first > h.number {
		h.came, h.number, h.size, h.prefix = true, p.first, len(p.data), p.prefix
	}
	h.dri = cmp.Or(h.dri, p.dri)
	// ONVIF allows several table headers, of which one may hold the tables.
	if p.hasTables && len(h.tables.Data) == 0 {
		a.tableData = append(a.tableData[:0], p.tables.Data...)
		h.hasTables, h.tables = true, wire.TableHeader{Precision: p.tables.Precision, Data: a.tableData}
	}
}

func (a *assembly) addExtension(p *fragment) {
	e := extension{number: p.first, from: int32(len(a.extensionBytes)), offset: -1}
	a.extensionBytes = append(a.extensionBytes, p.segments...)
	if e.to = int32(len(a.extensionBytes)); len(p.data) > 0 {
		e.offset = int32(p.start)
	}
	if len(p.segments) > 0 {
		a.extensions = append(a.extensions, e)
	}
	if len(skipFill(p.segments)) > 0 {
		a.lastContent = max(a.lastContent, p.first)
	}
	a.quirks.add(QuirkONVIF)
}

// woven reports whether ONVIF extensions hold bytes behind the scan's start.
func (a *assembly) woven() bool { return a.head.size > 0 && a.lastContent > a.head.number }

// awaits reports whether a packet between a's head and end has not come. It
// goes on where it last stopped, so asking at every packet is cheap.
func (a *assembly) awaits(s *sequence) bool {
	missing := s.firstMissing(max(a.head.number, a.awaited), a.last)
	a.awaited = cmp.Or(missing, a.last)
	return missing != 0
}

// wholeByNumbers reports whether a is an ONVIF frame of which every packet has
// come, with rising offsets. Its gaps then hide nothing, as sequence numbers
// alone order such a frame (ONVIF Streaming Specification, "Logical decoding
// specification"). It also returns the first packet with scan bytes.
func (a *assembly) wholeByNumbers(s *sequence) (first *sighting, whole bool) {
	if !a.quirks.has(QuirkONVIF) || !a.ended || !a.head.came {
		return nil, false
	}
	reached := int32(0)
	for number := a.first; number <= a.last; number++ {
		switch seen := s.find(number); {
		case seen == nil || seen.refused || seen.end > 0 && seen.start < reached:
			return nil, false
		case seen.end > 0:
			first, reached = cmp.Or(first, seen), seen.end
		}
	}
	return first, first != nil
}

// passOverGaps readies a frame for [Frame.join] if it has gaps and yet is whole
// by its numbers, and reports whether it is such a frame.
func (a *assembly) passOverGaps(s *sequence) bool {
	if a.started() && len(a.scan.runs) == 1 {
		return false
	}
	first, whole := a.wholeByNumbers(s)
	if whole {
		h := &a.head
		h.number, h.size, h.base = first.number, int(first.end-first.start), int(a.scan.runs[0].from)
		a.seams = a.seams[:0]
		a.quirks.add(QuirkOffsetSlack)
	}
	return whole
}

// allowForPrefix finds out whether the sender's offsets count the DRI segment,
// which RFC 2035 leaves open, or the table header, which RFC 2435 forbids. The
// packet that follows the head tells.
func (a *assembly) allowForPrefix(s *sequence) {
	h, runs := &a.head, a.scan.runs
	if h.prefix == 0 || h.base > 0 {
		return
	}
	next := s.neighbour(h.number, 1)
	if next == nil || next.end == 0 || int(next.start) != h.size+h.prefix {
		return
	}
	switch {
	case h.size == 0 && len(runs) > 0 && runs[0].from == next.start:
		h.base = h.prefix
	case len(runs) > 1 && runs[0] == run{to: int32(h.size)} && runs[1].from == next.start:
		a.scan.closeFirstGap()
		h.base = h.prefix
	}
}

// maxSlack is how far an offset may overshoot the packet before it. Some
// senders count a packet's RTP and JPEG headers as if they were scan bytes.
const maxSlack = wire.RTPHeaderSize + wire.MainHeaderSize + wire.RestartHeaderSize

// findSeam notes whether a packet's offset overshoots its neighbour's end. Either may be nil.
func (a *assembly) findSeam(before, after *sighting) {
	h := &a.head
	if before == nil || after == nil || before.end == 0 || before.number == h.number && int(after.start) == h.size+h.prefix {
		return
	}
	if slack := after.start - before.end; slack > 0 && slack <= maxSlack {
		a.seams = append(a.seams, after.start)
	}
}

// closeSeams takes the slack out of the offsets. Nothing may be added afterwards.
func (a *assembly) closeSeams() {
	if len(a.seams) == 0 {
		return
	}
	slices.Sort(a.seams)
	a.end -= a.scan.closeGaps(a.seams)
	a.anchors, a.seams = a.anchors[:0], a.seams[:0]
	a.quirks.add(QuirkOffsetSlack)
}

// started reports whether the scan's first bytes have come.
func (a *assembly) started() bool {
	return a.head.came && len(a.scan.runs) > 0 && int(a.scan.runs[0].from) == a.head.base
}

// unbroken reports whether the scan bytes that have come have no gap.
func (a *assembly) unbroken() bool {
	runs := a.scan.runs
	return a.started() && (int(runs[0].to) >= a.end || len(a.seams) > 0 && len(a.seams) == len(runs)-1)
}

// sortExtensions puts the extensions in the order of their packets, and returns
// how many of them belong to the header.
func (a *assembly) sortExtensions() (leading int) {
	slices.SortFunc(a.extensions, func(x, y extension) int { return cmp.Compare(x.number, y.number) })
	for a.begun && leading < len(a.extensions) {
		if e := a.extensions[leading]; a.head.size > 0 && e.number > a.head.number || int(e.offset) > a.head.base {
			break
		}
		leading++
	}
	return leading
}

func (a *assembly) segments(e extension) []byte { return a.extensionBytes[e.from:e.to] }

// anyContent reports whether any of the extensions holds more than fill bytes.
func (a *assembly) anyContent(extensions []extension) bool {
	return slices.ContainsFunc(extensions, func(e extension) bool {
		return len(skipFill(a.segments(e))) > 0
	})
}

var errLongExtension = errorf(ErrTooLarge, "the frame has more than %d bytes of ONVIF segments", maxExtensionBytes)
