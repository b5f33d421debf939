package rtpjpeg

import (
	"cmp"
	"time"

	"github.com/tilecast/tilecast/rtpjpeg/internal/rtpseq"
	"github.com/tilecast/tilecast/rtpjpeg/internal/scanbuf"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// This file collects the packets of one frame.

// An assembly is what has come of one frame.
type assembly struct {
	extent
	ssrc   uint32
	serial uint64
	waited int        // packets of later frames that have come
	drop   *dropError // set once the frame is bound to be dropped
	quirks quirkSet
	// joinedByTimestamp says that it was open while timestamps were not known to repeat.
	joinedByTimestamp bool
	// When its first and its latest packet came, and when it began to wait.
	opened, arrival, waitingSince time.Time

	main       wire.MainHeader // of the packet with the lowest number
	mainNumber int64           // that number
	laterQ     int             // the Q of the packets behind offset 0, or -1
	head       head
	tableData  []byte // the memory of head.tables
	onvif      onvifSegments

	buffer          scanbuf.Buffer
	intervalStarts  []scanbuf.IntervalStart
	falseGaps       []int32 // the offsets behind gaps in which nothing is missing
	lastWithBytes   int64   // the number of the last packet with scan bytes
	previewInterval int     // the unannounced restart interval that Peek has measured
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

// begin empties a, keeping its memory, for the frame that p belongs to.
func (a *assembly) begin(p *fragment, ssrc uint32, serial uint64) {
	a.buffer.Reset()
	a.onvif.reset()
	*a = assembly{
		extent: p.extent, ssrc: ssrc, serial: serial, laterQ: -1,
		tableData: a.tableData, onvif: a.onvif, buffer: a.buffer,
		intervalStarts: a.intervalStarts[:0], falseGaps: a.falseGaps[:0],
	}
}

func (a *assembly) footprint() int {
	const intervalStartSize, falseGapSize = 8, 4
	return a.buffer.Footprint() + a.onvif.footprint() + intervalStartSize*cap(a.intervalStarts) + falseGapSize*cap(a.falseGaps) + cap(a.tableData)
}

// add copies what the frame needs of a packet, which numbers has recorded.
func (a *assembly) add(p *fragment, numbers *rtpseq.Tracker, maxBytes int) error {
	if err := a.onvif.checkRoom(p); err != nil {
		return err
	}
	if len(p.data) > 0 {
		if err := a.buffer.Add(p.start, p.data, maxBytes); err != nil {
			return err
		}
		a.noteBytes(p)
	}
	a.merge(&p.extent)
	if p.shape.known() && (a.mainNumber == 0 || p.first < a.mainNumber) {
		a.main, a.mainNumber = p.main, p.first
	}
	if p.shape.known() && p.start == 0 && !p.isEmpty() {
		a.addHead(p)
	}
	if p.onvif.Profile != 0 {
		a.onvif.add(p)
		a.quirks.add(QuirkONVIF)
	}
	a.allowForPrefix(numbers)
	if len(p.data) > 0 && (a.buffer.RunCount() > 1 || p.first < numbers.Highest()) {
		own := numbers.Find(p.first)
		a.findFalseGap(numbers.Before(p.first), own)
		a.findFalseGap(own, numbers.After(p.first))
	}
	a.findEmptyEnd(numbers)
	return nil
}

// addEmpty takes an empty packet, which may have made neighbours of two others.
func (a *assembly) addEmpty(number int64, numbers *rtpseq.Tracker) {
	a.allowForPrefix(numbers)
	a.findFalseGap(numbers.Before(number), numbers.After(number))
	a.findEmptyEnd(numbers)
}

// beginWait notes that the frame should have been complete by now.
func (a *assembly) beginWait(now time.Time) {
	if a.waitingSince.IsZero() {
		a.waitingSince = now
	}
}

// noteBytes records what a packet says of its scan bytes.
func (a *assembly) noteBytes(p *fragment) {
	a.lastWithBytes = max(a.lastWithBytes, p.first)
	if p.start > 0 {
		a.laterQ = int(p.main.Q)
		if p.opens > 0 {
			a.intervalStarts = append(a.intervalStarts, scanbuf.IntervalStart{Offset: int32(p.start), Interval: int32(p.opens)})
		}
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

// findEmptyEnd ends the frame at an empty marker packet that came too early to be added to it.
func (a *assembly) findEmptyEnd(numbers *rtpseq.Tracker) {
	if a.hasMarkerBit || a.last >= numbers.Highest() {
		return
	}
	if next := numbers.After(a.last); next != nil && next.Empty {
		a.merge(&extent{first: next.Number, last: next.Number, hasMarkerBit: true})
	}
}

// absorb moves a later part of the frame into a.
func (a *assembly) absorb(b *assembly, maxBytes int) {
	a.merge(&b.extent)
	a.waitingSince = b.waitingSince
	a.laterQ, a.lastWithBytes, a.waited = max(a.laterQ, b.laterQ), max(a.lastWithBytes, b.lastWithBytes), b.waited
	// Copying only the shorter list keeps the total work in bounds.
	if len(b.intervalStarts) > len(a.intervalStarts) {
		a.intervalStarts, b.intervalStarts = b.intervalStarts, a.intervalStarts
	}
	a.intervalStarts, a.falseGaps = append(a.intervalStarts, b.intervalStarts...), append(a.falseGaps, b.falseGaps...)
	a.buffer.Absorb(&b.buffer, maxBytes)
}

// allowForPrefix finds out whether the sender's offsets count the DRI segment,
// which RFC 2035 leaves open, or the table header, which RFC 2435 forbids. The
// packet that follows the head tells.
func (a *assembly) allowForPrefix(numbers *rtpseq.Tracker) {
	h, runs := &a.head, a.buffer.RunCount()
	if h.prefix == 0 || h.base > 0 || runs == 0 {
		return
	}
	next := numbers.After(h.number)
	if next == nil || next.End == 0 || int(next.Start) != h.size+h.prefix {
		return
	}
	from, to := a.buffer.Bounds(0)
	if h.size == 0 && from == int(next.Start) {
		h.base = h.prefix
	} else if runs > 1 && from == 0 && to == h.size && a.buffer.Run(1).Offset == int(next.Start) {
		a.buffer.CloseFirstGap()
		h.base = h.prefix
	}
}

// maxOvershoot is how far an offset may overshoot the packet before it. Some
// senders count a packet's RTP and JPEG headers as if they were scan bytes.
const maxOvershoot = wire.RTPHeaderSize + wire.MainHeaderSize + wire.RestartHeaderSize

// findFalseGap notes whether a packet's offset overshoots its neighbour's end. Either may be nil.
func (a *assembly) findFalseGap(before, after *rtpseq.Record) {
	h := &a.head
	if before == nil || after == nil || before.End == 0 || before.Number == h.number && int(after.Start) == h.size+h.prefix {
		return
	}
	if overshoot := after.Start - before.End; overshoot > 0 && overshoot <= maxOvershoot {
		a.falseGaps = append(a.falseGaps, after.Start)
	}
}

// hasScanStart reports whether the scan's first bytes have come.
func (a *assembly) hasScanStart() bool {
	if !a.head.came || a.buffer.RunCount() == 0 {
		return false
	}
	from, _ := a.buffer.Bounds(0)
	return from == a.head.base
}

// isUnbroken reports whether the scan bytes that have come have no gap.
func (a *assembly) isUnbroken() bool {
	if !a.hasScanStart() {
		return false
	}
	_, to := a.buffer.Bounds(0)
	return to >= a.end || len(a.falseGaps) > 0 && len(a.falseGaps) == a.buffer.RunCount()-1
}

// trailingQ returns the Q that the frame shows if its first packet is lost.
func (a *assembly) trailingQ() int {
	if a.laterQ >= 0 {
		return a.laterQ
	}
	return int(a.main.Q)
}
