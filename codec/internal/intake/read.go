package intake

import (
	"fmt"
	"io"
	"slices"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

const (
	maxFileSize = 1 << 30
	readSize    = 32 << 10
)

// ReadFile reads one JPEG file into the memory of buf. It stops at the file's
// end, so r may be a connection that stays open, but it may read past it.
// A file that is cut short or is no JPEG is left for the parser to refuse.
func ReadFile(buf []byte, r io.Reader) ([]byte, error) { return read(buf[:0], r, marker.EOI) }

// ReadHeader is like [ReadFile], but stops at the first scan.
func ReadHeader(buf []byte, r io.Reader) ([]byte, error) { return read(buf[:0], r, marker.SOS) }

func read(data []byte, r io.Reader, last byte) ([]byte, error) {
	w := walk{at: 2, last: last}
	for idle := 0; idle < 100; idle++ {
		data = slices.Grow(data, readSize)
		n, err := r.Read(data[len(data) : len(data)+readSize])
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
	at   int  // where to look for the next segment
	last byte // the code of the segment to stop behind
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
		case s.CutShort:
			w.at = s.Start
			return false
		case s.Code == w.last || s.Code == marker.EOI || s.Code == marker.SOI:
			return true
		}
		w.at = s.End
	}
}
