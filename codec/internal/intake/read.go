package intake

import (
	"fmt"
	"io"
	"slices"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

const (
	maxFileSize    = 1 << 30
	fileReadSize   = 32 << 10
	headerReadSize = 4 << 10 // as in image/jpeg
)

// ReadFile reads one JPEG file into the memory of buf. It stops at the file's
// end, so r may be a connection that stays open, but it may read past it.
// A file that is cut short or is no JPEG is left for the parser to refuse.
func ReadFile(buf []byte, r io.Reader) ([]byte, error) {
	return read(buf[:0], r, fileReadSize, walk{at: 2})
}

// ReadFrame reads as much of a file as [jfif.Header.ParseFrame] needs into h. If the
// height is open, it reads on to the DNL segment.
func ReadFrame(h *jfif.Header, r io.Reader) error {
	data, err := read(nil, r, headerReadSize, walk{at: 2, isLast: isFrame})
	if err == nil && h.ParseFrame(data) != nil {
		if data, err = read(data, r, headerReadSize, walk{at: 2, isLast: opensScan}); err == nil {
			err = noteMissing(opensScan, h.ParseFrame(data), data)
		}
	}
	if err != nil || !h.HeightIsOpen() {
		return err
	}
	if data, err = read(data, r, fileReadSize, walk{at: 2, isLast: isDNL}); err != nil {
		return err
	}
	var whole jfif.Header
	if _, err = whole.Parse(data); err == nil {
		*h = whole
	} else if h.Height == 0 {
		return NoteEarlyEnd(err, data)
	}
	return nil
}

func isFrame(s jfif.Segment) bool   { return marker.IsFrame(s.Code) && !s.CutShort }
func opensScan(s jfif.Segment) bool { return s.Code == marker.SOS }
func isScan(s jfif.Segment) bool    { return s.Code == marker.SOS && !s.CutShort }
func isDNL(s jfif.Segment) bool     { return s.Code == marker.DNL && !s.CutShort }

// read appends to data until the walk or r has come to its end.
func read(data []byte, r io.Reader, size int, w walk) ([]byte, error) {
	if w.reachesEnd(data) {
		return data, nil
	}
	for idle := 0; idle < 100; idle++ {
		data = slices.Grow(data, size)
		n, err := r.Read(data[len(data) : len(data)+size])
		data = data[:len(data)+n]
		switch {
		case w.reachesEnd(data), err == io.EOF:
			return data, nil
		case err != nil:
			return data, err
		case len(data) > maxFileSize:
			return data, fmt.Errorf("JPEG %w: no end within %d bytes", jfif.ErrTooLarge, maxFileSize)
		case n > 0:
			idle = 0
		}
	}
	return data, io.ErrNoProgress
}

// A walk follows the segments of a file that is still growing.
type walk struct {
	at     int                     // where to look for the next segment
	isLast func(jfif.Segment) bool // if not nil, ends the walk before the file's end
}

func (w *walk) reachesEnd(data []byte) bool {
	if len(data) < 2 || data[0] != 0xFF || data[1] != marker.SOI {
		return len(data) >= 2
	}
	for {
		s, found := jfif.NextSegment(data, w.at)
		switch {
		case !found:
			w.at = max(w.at, len(data)-1) // the last byte may open a marker
			return false
		case s.Code == marker.EOI || s.Code == marker.SOI || w.isLast != nil && w.isLast(s):
			return true
		case s.CutShort:
			w.at = s.Start
			return false
		}
		w.at = s.End
	}
}
