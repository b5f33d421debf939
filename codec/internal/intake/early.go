package intake

import (
	"errors"
	"io"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// NoteEarlyEnd returns err, which came of decoding file. If the file is
// malformed and lacks its end, the result also matches [io.ErrUnexpectedEOF], as
// image/jpeg's error does.
func NoteEarlyEnd(err error, file []byte) error { return noteMissing(marker.EOI, err, file) }

// Parse is [jfif.Header.Parse], with the error of [NoteEarlyEnd] for a file that
// ends within its header.
func Parse(h *jfif.Header, file []byte) (scanOffset int, err error) {
	scanOffset, err = h.Parse(file)
	return scanOffset, noteMissing(marker.SOS, err, file)
}

func noteMissing(last byte, err error, file []byte) error {
	w := walk{at: 2, last: last}
	if !errors.Is(err, jfif.ErrMalformed) || w.reachesEnd(file) {
		return err
	}
	return earlyEndError{err}
}

type earlyEndError struct{ error }

func (e earlyEndError) Unwrap() []error { return []error{e.error, io.ErrUnexpectedEOF} }
