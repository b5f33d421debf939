package jfif

import (
	"bytes"
	"io"
	"iter"

	"github.com/tilecast/tilecast/internal/marker"
)

// A Segment is a marker with its parameters (T.81 B.1.1.4), or an SOI or EOI
// marker, which has none.
type Segment struct {
	Code byte // the byte behind the marker's FF
	// Start is the offset of that FF, and End the offset behind the segment.
	Start, End int
	// Body is what follows the length field.
	Body []byte
	// CutShort says that the data ends inside the segment. End and Body then
	// reach only to the end of the data.
	CutShort bool
}

// NextSegment returns the first segment at or after the offset from. It steps
// over entropy-coded data with its restart markers, fill bytes (T.81 B.1.1.2),
// reserved codes, which damage makes, and the stray bytes that cameras leave.
func NextSegment(data []byte, from int) (s Segment, found bool) {
	for {
		i := bytes.IndexByte(data[from:], 0xFF)
		if from += i + 1; i < 0 || from == len(data) {
			return Segment{}, false
		}
		code := data[from]
		if code < marker.SOF0 || code == 0xFF || marker.IsRestart(code) {
			continue
		}
		s = Segment{Code: code, Start: from - 1, End: from + 1}
		if code == marker.SOI || code == marker.EOI {
			return s, true
		}
		body, end := s.End+2, s.End+2
		if body <= len(data) {
			end = max(s.End+uint16At(data[s.End:]), body)
		}
		s.End, s.CutShort = min(end, len(data)), end > len(data)
		s.Body = data[min(body, s.End):s.End]
		return s, true
	}
}

// Segments yields the segments of data in turn, as [NextSegment] finds them.
// It goes on past scans and past EOI.
func Segments(data []byte) iter.Seq[Segment] {
	return func(yield func(Segment) bool) {
		for s, found := NextSegment(data, 0); found && yield(s); {
			s, found = NextSegment(data, s.End)
		}
	}
}

// HeaderSegments is like [Segments], but ends with the first SOS segment.
func HeaderSegments(file []byte) iter.Seq[Segment] {
	return func(yield func(Segment) bool) {
		for s := range Segments(file) {
			if !yield(s) || s.Code == marker.SOS {
				return
			}
		}
	}
}

// FindSegment returns what follows the identifier in the first segment of a
// file's header that has the code and whose body begins with the identifier,
// such as "Exif\x00".
func FindSegment(file []byte, code byte, identifier string) (rest []byte, found bool) {
	for s := range HeaderSegments(file) {
		if s.Is(code, identifier) {
			return s.Body[len(identifier):], true
		}
	}
	return nil, false
}

// Is reports whether s has the code, and its body begins with the identifier.
func (s Segment) Is(code byte, identifier string) bool {
	return s.Code == code && len(s.Body) >= len(identifier) && string(s.Body[:len(identifier)]) == identifier
}

// SaysVideoRange reports whether s is the comment with which FFmpeg marks samples
// that have the video range of BT.601, with luma from 16 to 235.
func (s Segment) SaysVideoRange() bool { return s.Is(marker.COM, "CS=ITU601") }

// HasVideoRange reports whether a segment of a file's header [Segment.SaysVideoRange].
func HasVideoRange(file []byte) bool {
	for s := range HeaderSegments(file) {
		if s.SaysVideoRange() {
			return true
		}
	}
	return false
}

// FileLength returns the length of the JPEG file that data begins with, for
// splitting a Motion-JPEG stream. It follows the segments, so an EXIF
// thumbnail does not end the file. A file ends behind its EOI marker or, where
// that is missing, before the next file's SOI. If data holds neither, the
// error is [io.ErrUnexpectedEOF].
func FileLength(data []byte) (int, error) {
	if len(data) >= 2 && !hasSOI(data) {
		return 0, errNoSOI
	}
	for s := range Segments(data) {
		switch {
		case s.Code == marker.EOI:
			return s.End, nil
		case s.Code == marker.SOI && s.Start > 0:
			return s.Start, nil
		}
	}
	return 0, io.ErrUnexpectedEOF
}

func uint16At(b []byte) int { return int(b[0])<<8 | int(b[1]) }

func hasSOI(data []byte) bool { return len(data) >= 2 && data[0] == 0xFF && data[1] == marker.SOI }
