package rtpjpeg

import "fmt"

// Stats are the counters of a [Depacketizer] since it was made.
type Stats struct {
	Packets    uint64 // given to Push
	Bytes      uint64 // in their payloads
	Lost       uint64 // sequence numbers that have not come; a straggler lowers it
	Duplicates uint64
	Reordered  uint64 // arrived after a higher sequence number
	Late       uint64 // came after their frame's wait had ended
	Refused    uint64 // were malformed or passed a limit
	NewSources uint64 // times that the SSRC or the numbering changed

	Complete uint64 // frames given out whole
	Partial  uint64 // frames given out with something missing
	Dropped  uint64 // frames of which a packet came, but which were not given out

	// Drops counts the dropped frames, indexed by [DropReason], and Quirks the
	// frames that showed each [Quirk]. Both have room for kinds yet to be
	// named, which stay 0, so that their types never change.
	Drops  [16]uint64
	Quirks [32]uint64
	// LastDrop says why the latest dropped frame was dropped, or is nil.
	LastDrop error
}

// A DropReason says why a frame was not given out.
type DropReason uint8

// The reasons to drop a frame.
const (
	DropIncomplete  DropReason = iota // a packet was lost, under CompleteOnly
	DropUnusable                      // too little came that has a certain place
	DropNoTables                      // its tables were lost or have not been seen
	DropSize                          // its size is missing or wrong: set Width and Height
	DropMalformed                     // its headers or its scan make no sense
	DropUnsupported                   // its type or coding is unknown
	DropTooLarge                      // it passed a limit
	DropOverflow                      // it gave way to newer frames under MaxMemory
	dropReasons
)

// String returns a few words for a report, such as "tables unknown".
func (r DropReason) String() string {
	if r >= dropReasons {
		return fmt.Sprintf("DropReason(%d)", uint8(r))
	}
	return [dropReasons]string{
		DropIncomplete:  "incomplete",
		DropUnusable:    "nothing usable",
		DropNoTables:    "tables unknown",
		DropSize:        "size missing or wrong",
		DropMalformed:   "malformed",
		DropUnsupported: "unsupported",
		DropTooLarge:    "too large",
		DropOverflow:    "out of memory",
	}[r]
}

// A Quirk is something unusual in a frame that the [Depacketizer] coped with.
type Quirk uint8

// The quirks that are counted.
const (
	QuirkOneTable            Quirk = iota // one quantization table serves all planes
	QuirkThreeTables                      // Cr has a table of its own
	QuirkWideTables                       // tables with 16-bit steps
	QuirkCachedTables                     // a table header of length 0
	QuirkChangingTables                   // new tables under a Q of 128 to 254
	QuirkQChanges                         // Q differs after the first packet
	QuirkReservedQ                        // a Q of 0, or of 100 to 127 with no agreed tables
	QuirkUnannouncedRestarts              // restart markers that no header mentions
	QuirkWholeFile                        // the payload is a JPEG file with its own headers
	QuirkONVIF                            // marker segments in the RTP header extension
	QuirkSizeOverridden                   // the Width and Height options replaced the header's
	QuirkWrongSampling                    // type 0 with a 4:2:0 scan, or type 1 with 4:2:2
	QuirkInterlaced                       // a field of an interlaced picture
	QuirkOffsetSlack                      // offsets count each packet's headers, or ONVIF extensions, too
	QuirkNoEOI                            // no end-of-image marker
	QuirkPadding                          // bytes behind the end-of-image marker
	QuirkNoMarkerBit                      // complete without the RTP marker bit
	QuirkSameTimestamp                    // the timestamp of the frame before
	QuirkAssumedHeader                    // see [Frame.Assumed]
	quirkKinds
)

// String returns a few words for a report, such as "one quantization table".
func (q Quirk) String() string {
	if q >= quirkKinds {
		return fmt.Sprintf("Quirk(%d)", uint8(q))
	}
	return [quirkKinds]string{
		QuirkOneTable:            "one quantization table",
		QuirkThreeTables:         "three quantization tables",
		QuirkWideTables:          "16-bit quantization tables",
		QuirkCachedTables:        "cached quantization tables",
		QuirkChangingTables:      "tables change under one Q",
		QuirkQChanges:            "Q changes inside a frame",
		QuirkReservedQ:           "reserved Q",
		QuirkUnannouncedRestarts: "unannounced restart markers",
		QuirkWholeFile:           "whole JPEG file as payload",
		QuirkONVIF:               "ONVIF header extension",
		QuirkSizeOverridden:      "size given out of band",
		QuirkWrongSampling:       "type names the wrong sampling",
		QuirkInterlaced:          "interlaced",
		QuirkOffsetSlack:         "offsets count the packet headers",
		QuirkNoEOI:               "no EOI marker",
		QuirkPadding:             "padding behind EOI",
		QuirkNoMarkerBit:         "no RTP marker bit",
		QuirkSameTimestamp:       "repeated timestamp",
		QuirkAssumedHeader:       "lost header assumed",
	}[q]
}

// A quirkSet has a bit for each Quirk.
type quirkSet uint32

func (s *quirkSet) add(q Quirk)     { *s |= 1 << q }
func (s quirkSet) has(q Quirk) bool { return s>>q&1 != 0 }

// A dropError says why a frame is dropped.
type dropError struct {
	reason DropReason
	err    error
}

func dropErrorf(reason DropReason, kind error, format string, args ...any) *dropError {
	return &dropError{reason, errorf(kind, format, args...)}
}

func (s *Stats) countDrop(drop *dropError) {
	s.Dropped++
	s.Drops[drop.reason]++
	s.LastDrop = drop.err
}

func (s *Stats) countQuirks(quirks quirkSet) {
	for q := range quirkKinds {
		if quirks.has(q) {
			s.Quirks[q]++
		}
	}
}

// countOf returns the counter of the frames that are given out like f.
func (s *Stats) countOf(f *Frame) *uint64 {
	if f.complete {
		return &s.Complete
	}
	return &s.Partial
}
