package turbo

// #include "turbo.h"
import "C"

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"unsafe"

	"github.com/tilecast/tilecast/jfif"
)

var (
	errClosed  = fmt.Errorf("turbo: use after Close: %w", fs.ErrClosed)
	errNoState = errors.New("turbo: libjpeg did not start: memory is short, or the library does not match its headers")
)

// lastError returns the outcome of the last call into C.
func lastError(e *C.tc_errors) error {
	if e.status == C.TC_OK {
		return nil
	}
	message := C.GoString(&e.message[0])
	switch e.status {
	case C.TC_DAMAGED:
		return fmt.Errorf("%w JPEG: %s", jfif.ErrDamaged, message)
	case C.TC_UNSUPPORTED:
		return fmt.Errorf("%w JPEG: %s", jfif.ErrUnsupported, message)
	case C.TC_TOO_LARGE:
		return fmt.Errorf("JPEG %w: %s", jfif.ErrTooLarge, message)
	}
	return fmt.Errorf("%w JPEG: %s", jfif.ErrMalformed, message)
}

// pointer returns the address of b's first byte, or nil if it has no capacity.
func pointer(b []byte) *C.uint8_t {
	if cap(b) == 0 {
		return nil
	}
	return (*C.uint8_t)(unsafe.SliceData(b))
}

// written extends dst by the file that w wrote into its spare capacity and beyond.
func written(dst []byte, w *C.tc_writer) []byte {
	direct := min(w.length, w.room)
	spilled := unsafe.Slice((*byte)(w.spill), w.length-direct)
	return append(dst[:len(dst)+int(direct)], spilled...)
}

func flag(b bool) C.int {
	if b {
		return 1
	}
	return 0
}

func setLimits(r *C.tc_reader, pixels, scans int) error {
	r.max_pixels, r.max_scans = C.int64_t(cmp.Or(pixels, DefaultMaxPixels)), C.int64_t(cmp.Or(scans, DefaultMaxScans))
	return cmp.Or(checkRange("MaxPixels", pixels, math.MaxInt), checkRange("MaxScans", scans, math.MaxInt))
}

func checkRange(name string, value, most int) error {
	if value < 0 || value > most {
		return fmt.Errorf("%w option: %s is %d, outside 0 to %d", jfif.ErrUnsupported, name, value, most)
	}
	return nil
}
