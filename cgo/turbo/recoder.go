package turbo

/*
#cgo noescape tc_recode
#cgo nocallback tc_recode
#include "turbo.h"
*/
import "C"

import (
	"cmp"
	"math"
	"runtime"

	"github.com/tilecast/tilecast/jfif"
)

// A Recoder rewrites JPEG files without changing a pixel.
type Recoder struct {
	// The limits are as in [DecoderOptions].
	MaxPixels, MaxScans int

	c       *C.tc_recoder
	cleanup runtime.Cleanup
}

// NewRecoder returns a Recoder.
func NewRecoder() (*Recoder, error) {
	if errUnavailable != nil {
		return nil, errUnavailable
	}
	r := &Recoder{c: C.tc_recoder_new()}
	if r.c == nil {
		return nil, errNoState
	}
	r.cleanup = runtime.AddCleanup(r, func(c *C.tc_recoder) { C.tc_recoder_free(c) }, r.c)
	return r, nil
}

// Close frees the C state. It always returns nil.
func (r *Recoder) Close() error {
	if r.c != nil {
		r.cleanup.Stop()
		C.tc_recoder_free(r.c)
		r.c = nil
	}
	return nil
}

// Append appends to dst a file with the same coefficients, sampling and
// quantization tables, in one sequential scan with the standard Huffman tables
// and a marker after every restartInterval MCUs (0 for none). Metadata is left
// out. The spare capacity of dst may be overwritten, and must not hold file.
//
// With [jfif.ErrDamaged] it appends a valid file of what could be read. After
// other errors it returns dst at its old length.
func (r *Recoder) Append(dst, file []byte, restartInterval int) ([]byte, error) {
	defer runtime.KeepAlive(r)
	if r.c == nil {
		return dst, errClosed
	}
	if err := cmp.Or(checkRange("the restart interval", restartInterval, math.MaxUint16),
		setLimits(&r.c.reader, r.MaxPixels, r.MaxScans)); err != nil {
		return dst, err
	}
	file = jfif.WithFinalHeight(file)
	spare := dst[len(dst):cap(dst)]
	status := C.tc_recode(r.c, pointer(file), C.size_t(len(file)), C.int(restartInterval), pointer(spare), C.size_t(len(spare)))
	if status == C.TC_OK || status == C.TC_DAMAGED {
		dst = written(dst, &r.c.writer)
	}
	return dst, lastError(&r.c.errors)
}
