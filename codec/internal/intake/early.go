package intake

import (
	"errors"
	"io"

	"github.com/tilecast/tilecast/jfif"
)

// NoteEarlyEnd returns err, which came of decoding file. If the file is
// malformed and lacks its end, the result also matches [io.ErrUnexpectedEOF], as
// image/jpeg's error does.
func NoteEarlyEnd(err error, file []byte) error { return noteMissing(nil, err, file) }

// parse is [jfif.Header.Parse], with the error of [NoteEarlyEnd] for a file that
// ends within its header, or before the DNL segment that it needs.
func parse(h *jfif.Header, file []byte) (scanOffset int, err error) {
	scanOffset, err = h.Parse(file)
	if h.Width > 0 && h.Height == 0 {
		return scanOffset, noteMissing(isDNL, err, file)
	}
	return scanOffset, noteMissing(isScan, err, file)
}

func noteMissing(isLast func(jfif.Segment) bool, err error, file []byte) error {
	w := walk{at: 2, isLast: isLast}
	if !errors.Is(err, jfif.ErrMalformed) || w.reachesEnd(file) {
		return err
	}
	return earlyEndError{err}
}

type earlyEndError struct{ error }

func (e earlyEndError) Unwrap() []error { return []error{e.error, io.ErrUnexpectedEOF} }
