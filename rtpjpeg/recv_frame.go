package rtpjpeg

import (
	"time"

	"github.com/tilecast/tilecast/jfif"
)

// This file holds what the caller gets.

// A Frame is a received JPEG frame, whole or with parts missing.
//
// It belongs to the caller from [Depacketizer.Pop] on, and so does all that
// its methods return. It stays valid until [Frame.Release].
type Frame struct {
	// Serial differs between any two frames of one Depacketizer. It lets a
	// caller of [Depacketizer.Peek] know the frame again.
	Serial uint64

	SSRC      uint32
	Timestamp uint32
	Type, Q   uint8 // as on the wire
	Field     Field
	// Partner is, in an even field, the Serial of the odd field of the same
	// picture. It is 0 if that did not come, or if loss leaves it in doubt.
	Partner uint64
	// Assumed says that the first packet was lost, and with it tables or a
	// size that were taken from the frames before, where they had been steady.
	Assumed bool
	// Arrival is when the frame's latest packet came; see [Depacketizer.SetTime].
	Arrival time.Time

	header   jfif.Header
	complete bool
	spans    []Span
	chunks   [][]byte
	damage   DamagedScan

	// What JPEG makes the file of.
	segments     []byte // the sender's own marker segments, between SOI and the scan
	isONVIF      bool
	withHeadroom []byte // the scan behind free memory, if the file can be made in place
	file         []byte // the result, once it is made
	scratch      []byte

	slot *slot
}

// A Span is an unbroken part of a scan whose place in the picture is certain.
type Span struct {
	// Interval is the index of the restart interval at whose start Data
	// begins. In a scan without restart markers it is 0.
	Interval int
	// Data holds any number of intervals, and may be cut off anywhere. It may
	// open with the first one's restart marker.
	Data []byte
}

// set makes f the frame of a draft. Nothing else describes a Frame.
func (f *Frame) set(s *slot, d *draft, partner uint64) {
	f.Serial, f.SSRC, f.Timestamp = s.serial, s.ssrc, s.timestamp
	f.Type, f.Q, f.Field = s.main.Type, s.main.Q, s.shape.field
	f.Partner, f.Assumed, f.Arrival = partner, d.assumed, s.arrival
	f.header, f.complete, f.spans = *d.header, d.complete, append(f.spans[:0], d.spans...)
	f.chunks = append(f.chunks[:0], d.chunks...)
	runs := append(f.damage.Runs[:0], d.damage.Runs...)
	f.damage = d.damage
	f.damage.Runs = runs
	f.segments, f.isONVIF, f.withHeadroom, f.file, f.slot = d.segments, s.opensONVIFFrame(), nil, nil, s
	if d.complete && len(d.spans) > 0 && len(d.segments) == 0 && !d.joined {
		f.withHeadroom = s.buffer.WithHeadroom(d.skipped + len(d.spans[0].Data))
	}
}

// Complete reports whether the frame's headers and all of its scan came.
func (f *Frame) Complete() bool { return f.complete }

// Header returns the frame's JPEG header. The caller must not change it.
func (f *Frame) Header() *jfif.Header { return &f.header }

// Spans returns the parts of the scan that can be decoded, in order. A
// complete frame has one. The caller must not change them.
func (f *Frame) Spans() []Span { return f.spans }

// JPEG returns the frame as a JPEG file with all its tables, which the caller
// must not change. The scan of a complete frame is not copied.
//
// The file of a damaged frame is valid too: it keeps every whole MCU whose
// place is certain, and is mid-grey elsewhere.
func (f *Frame) JPEG() []byte {
	if f.file != nil || f.HasChanges() {
		return f.file
	}
	header := appendFileHeader(f.scratch[:0], &f.header, f.segments, f.isONVIF)
	f.scratch = header
	if !f.complete {
		f.scratch = appendEOI(appendRepairedScan(header, &f.header, f.spans))
		f.file = f.scratch
	} else if start := len(f.withHeadroom) - len(f.spans[0].Data) - len(header); start >= 0 {
		copy(f.withHeadroom[start:], header)
		f.file = appendEOI(f.withHeadroom[start:])
	} else {
		f.scratch = appendEOI(append(header, f.spans[0].Data...))
		f.file = f.scratch
	}
	return f.file
}

// Release hands the frame's memory back for reuse, after which the caller must
// not touch the frame or anything it returned. It may be called on any
// goroutine. A frame that is never released is simply garbage collected.
func (f *Frame) Release() {
	if f.slot != nil {
		f.slot.release()
	}
}

func (f *Frame) footprint() int {
	const spanSize, runSize, chunkSize = 32, 40, 24
	return spanSize*cap(f.spans) + runSize*cap(f.damage.Runs) + chunkSize*cap(f.chunks) + cap(f.scratch)
}
