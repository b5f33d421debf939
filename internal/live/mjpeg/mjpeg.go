// Package mjpeg splits a stream of JPEG files that follow one another.
package mjpeg

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"io"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// MaxFile is the size of the largest file that a Reader returns by default.
const MaxFile = 64 << 20

const (
	readSize  = 64 << 10
	markerLen = 2
)

var (
	opening = []byte{0xFF, marker.SOI, 0xFF} // SOI, and the first byte of the next marker
	eoi     = []byte{0xFF, marker.EOI}
)

// A Reader splits a stream. It skips whatever lies between files, such as
// padding or the part headers of an HTTP camera.
type Reader struct {
	// Limit is the size of the largest file that Next returns.
	Limit int

	src   io.Reader
	err   error  // from src
	buf   []byte // buf[start:] has not been returned yet
	start int

	separated bool
	unended   bool // the latest file has no EOI, and so holds whatever followed it
}

// NewReader returns a Reader that takes its bytes from src.
func NewReader(src io.Reader) *Reader {
	return &Reader{src: src, Limit: MaxFile}
}

// Next returns the next file, which is valid until the next call, or io.EOF.
// It returns a file as soon as its EOI marker has come, so it adds no delay to
// a pipe. A file that is cut short ends where the next one begins. After
// [jfif.ErrTooLarge], Next goes on with the following file.
func (r *Reader) Next() ([]byte, error) {
	r.separated = r.unended
	if err := r.findOpening(); err != nil {
		return nil, err
	}
	for at := markerLen; ; r.fill() {
		data := r.buf[r.start:]
		var ended bool
		at, ended = findEnd(data, at, r.err != nil)
		if !ended && r.err == io.EOF {
			at, ended = len(data), true
		}
		switch {
		case at > r.Limit:
			r.start += at
			return nil, fmt.Errorf("%w JPEG: no end within %.4g MiB", jfif.ErrTooLarge, float64(r.Limit)/(1<<20))
		case ended:
			r.start, r.unended = r.start+at, !bytes.HasSuffix(data[:at], eoi)
			return data[:at:at], nil
		case r.err != nil:
			return nil, r.err
		}
	}
}

// Separated reports whether a part's header may have stood between the latest
// file and the one before, and not only padding.
func (r *Reader) Separated() bool { return r.separated }

// findEnd walks the markers of data from at. It returns the length of the
// file, or else the place from which to go on when there is more data.
func findEnd(data []byte, at int, noMore bool) (next int, ended bool) {
	for {
		s, found := jfif.NextSegment(data, at)
		if !found {
			return max(at, len(data)-1), false // the last byte may open a marker
		}
		switch at = s.Start; {
		case s.Code == marker.EOI:
			return s.End, true
		case s.Code == marker.SOI:
			return s.Start, true
		case s.Code == marker.DQT || s.Code >= marker.APP0: // only these can hold bytes that look like markers
			length, cut, known := measureSegment(data[at+markerLen:], noMore)
			if !known {
				return at, false
			}
			at += markerLen + length
			if cut {
				return at, true
			}
		default:
			at += markerLen
		}
	}
}

// measureSegment returns the length of the segment whose length field opens
// data. If the next file begins inside it, the length is up to there. That is
// told from a thumbnail by what stands at the segment's stated end.
func measureSegment(data []byte, noMore bool) (length int, cut, known bool) {
	const (
		lookahead    = 4   // the rest of an SOI, a marker, and half a length
		shortSegment = 256 // its length opens with a zero
	)
	if bytes.HasPrefix(data, opening) {
		return 0, true, true
	}
	if len(data) < len(opening) {
		return 0, false, false
	}
	length = int(binary.BigEndian.Uint16(data))
	allCame := len(data) >= length+lookahead
	if !allCame && !noMore {
		return 0, false, false
	}
	inner := bytes.Index(data[:min(length+len(opening)-1, len(data))], opening)
	switch {
	case inner < 0:
		return min(length, len(data)), false, true
	case !allCame || data[length] != 0xFF || data[length+1] < marker.SOF0:
		return inner, true, true
	case length < shortSegment && data[inner+lookahead] == 0 && !bytes.Contains(data[inner:length], eoi):
		// The end met one of the next file's markers. No quantizer is zero.
		return inner, true, true
	}
	return length, false, true
}

// findOpening moves start to the next file.
func (r *Reader) findOpening() error {
	for {
		if i := bytes.Index(r.buf[r.start:], opening); i >= 0 {
			r.skipTo(r.start + i)
			return nil
		}
		if r.err != nil {
			return r.err
		}
		r.skipTo(max(r.start, len(r.buf)-len(opening)+1))
		r.fill()
	}
}

func (r *Reader) skipTo(offset int) {
	r.separated = r.separated || bytes.IndexByte(r.buf[r.start:offset], '\n') >= 0
	r.start = offset
}

func (r *Reader) fill() {
	if r.start > 0 {
		r.buf, r.start = r.buf[:copy(r.buf, r.buf[r.start:])], 0
	}
	if need := len(r.buf) + readSize; need > cap(r.buf) {
		// The last step is a long one, so that the buffers left behind add little to the peak.
		size := 2 * need
		if size > r.Limit/4 {
			size = max(r.Limit+3*readSize, need)
		}
		r.buf = append(make([]byte, 0, size), r.buf...)
	}
	var n int
	n, r.err = r.src.Read(r.buf[len(r.buf):][:readSize])
	r.buf = r.buf[:len(r.buf)+n]
}
