package rtpjpeg

import (
	"fmt"

	"github.com/tilecast/tilecast/jfif"
)

// The kinds of error, which are those of package jfif. Match them with
// [errors.Is]; the message of the wrapping error names the cause.
var (
	ErrMalformed   = jfif.ErrMalformed
	ErrUnsupported = jfif.ErrUnsupported
	ErrTooLarge    = jfif.ErrTooLarge
)

// errorf returns an error of one of the kinds above.
func errorf(kind error, format string, args ...any) error {
	return fmt.Errorf("rtpjpeg: %w: %s", kind, fmt.Sprintf(format, args...))
}

// withOption adds to err the option that would cure it.
func withOption(option string, err error) error { return &jfif.OptionError{Err: err, Option: option} }

func (d *dropError) withOption(option string) *dropError {
	return &dropError{d.reason, withOption(option, d.err)}
}
