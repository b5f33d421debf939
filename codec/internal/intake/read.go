package intake

import (
	"bytes"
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

// A walk follows the markers of a file that is still growing, each byte once.
type walk struct {
	at   int  // where to look for the next marker
	last byte // the marker to stop behind, with its segment
	done bool // that marker has been seen
}

func (w *walk) reachesEnd(data []byte) bool {
	if len(data) >= 2 && (data[0] != 0xFF || data[1] != marker.SOI) {
		return true
	}
	for !w.done && w.at < len(data) {
		i := bytes.IndexByte(data[w.at:], 0xFF)
		if i < 0 {
			w.at = len(data)
			break
		}
		w.at += i
		switch rest := data[w.at:]; {
		case len(rest) < 2 || len(rest) < 4 && opensSegment(rest[1]):
			return false
		case opensSegment(rest[1]):
			w.at += marker.SegmentLength(rest)
			w.done = rest[1] == w.last
		default:
			w.at++
			w.done = rest[1] == marker.EOI || rest[1] == marker.SOI
		}
	}
	return w.done && w.at <= len(data)
}
