package codec

import (
	"fmt"
	"io/fs"

	"github.com/tilecast/tilecast/jfif"
)

// The kinds of error, the same in all of tilecast. Match them with [errors.Is].
// The error for a file that ends early also matches [io.ErrUnexpectedEOF].
var (
	// ErrMalformed reports input that breaks its format's rules.
	ErrMalformed = jfif.ErrMalformed
	// ErrUnsupported reports legal input, or an option, that this build or
	// backend does not handle.
	ErrUnsupported = jfif.ErrUnsupported
	// ErrTooLarge reports input beyond a limit.
	ErrTooLarge = jfif.ErrTooLarge
	// ErrDamaged reports a truncated or corrupt scan: the output holds what
	// could be decoded. It also matches ErrMalformed.
	ErrDamaged = jfif.ErrDamaged
)

var (
	errClosed = fmt.Errorf("codec: use after Close, or of a value that no constructor made: %w", fs.ErrClosed)
	errNilDst = fmt.Errorf("%w picture: dst is nil; pass the address of a zero image", ErrMalformed)
)

func badOption(format string, args ...any) error {
	return fmt.Errorf("%w option: %s", ErrUnsupported, fmt.Sprintf(format, args...))
}

func checkNotNegative(name string, value int) error {
	if value < 0 {
		return badOption("%s is %d; it cannot be negative", name, value)
	}
	return nil
}
