package rtpjpeg

import (
	"cmp"
	"maps"
	"math"

	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// DepacketizerOptions configure a [Depacketizer]. The zero value takes every
// stream that describes itself.
type DepacketizerOptions struct {
	// Format says how to read a Q of 100 or more under types 0, 1 and 128 to
	// 255. The other types imply their format.
	Format Format
	// Tables holds quantization tables agreed out of band, by Q from 100 up.
	// Tables in the packets take precedence.
	Tables map[uint8]Tables
	// Types gives a meaning to type codes from 128 to 255.
	Types map[uint8]CustomType
	// Changes gives out frames of [TypeChanges], which otherwise are dropped as
	// they make no file. Damaged ones come too, even under CompleteOnly.
	Changes bool

	// Width and Height are the real size of the frames, from the SDP or the
	// user. They apply where the packets' header has 0 or this size modulo
	// 2048, rounded either way to 8. Any other size in the packets wins.
	Width, Height int

	// CompleteOnly drops every frame that lacks a packet.
	CompleteOnly bool
	// KeepRuns gives each damaged frame its [Frame.DamagedScan]. Pop then also
	// returns frames without any span: those of which nothing has a certain
	// place, and those whose header is a guess.
	KeepRuns bool
	// MaxLate is how many packets of later frames a damaged frame lets pass
	// while it waits for stragglers. 0 means 32, and a negative number none.
	MaxLate int

	// MaxOpenFrames limits the frames in reassembly at once. One more ends the
	// oldest one's wait, so to wait by a clock, raise it with MaxLate. 0 means 8.
	MaxOpenFrames int
	// MaxFrameBytes limits a frame's scan. 0 means 16 MiB, the format's limit.
	MaxFrameBytes int
	// MaxPixels limits a frame's width times its height. 0 means 8192x8192.
	MaxPixels int
	// MaxMemory limits the bytes held for frames that are open, waiting for
	// Pop or kept for reuse. The oldest frames give way. 0 means 128 MiB.
	MaxMemory int
}

const (
	defaultMaxLate       = 32
	defaultMaxOpenFrames = 8
	defaultMaxPixels     = 8192 * 8192
	defaultMaxMemory     = 128 << 20
)

// resolve checks the options and returns a private copy with the defaults filled in.
func (o DepacketizerOptions) resolve() (DepacketizerOptions, error) {
	if err := checkSession(o.Format, o.Tables, o.Types); err != nil {
		return o, err
	}
	if min(o.Width, o.Height) < 0 || max(o.Width, o.Height) > math.MaxUint16 || (o.Width == 0) != (o.Height == 0) {
		return o, errorf(ErrUnsupported, "size %dx%d: set both Width and Height, from 1 to 65535, or neither", o.Width, o.Height)
	}
	if min(o.MaxOpenFrames, o.MaxFrameBytes, o.MaxPixels, o.MaxMemory) < 0 {
		return o, errorf(ErrUnsupported, "a limit is negative: use 0 for its default")
	}
	o.Tables, o.Types = maps.Clone(o.Tables), maps.Clone(o.Types)
	o.MaxLate = max(cmp.Or(o.MaxLate, defaultMaxLate), 0)
	o.MaxOpenFrames = cmp.Or(o.MaxOpenFrames, defaultMaxOpenFrames)
	o.MaxFrameBytes = min(cmp.Or(o.MaxFrameBytes, wire.MaxScanBytes), wire.MaxScanBytes)
	o.MaxPixels = cmp.Or(o.MaxPixels, defaultMaxPixels)
	o.MaxMemory = cmp.Or(o.MaxMemory, defaultMaxMemory)
	return o, o.checkPixels(o.Width, o.Height)
}

// size returns the size of a frame with the given main header, and whether
// the options changed it.
func (o *DepacketizerOptions) size(h *wire.MainHeader) (width, height int, overridden bool) {
	// The header's fields hold an eighth of the size in one byte.
	matches := func(stated, actual int) bool {
		return stated == 0 || stated/8 == actual/8%256 || stated/8 == (actual+7)/8%256
	}
	if o.Width > 0 && matches(h.Width, o.Width) && matches(h.Height, o.Height) {
		return o.Width, o.Height, o.Width != h.Width || o.Height != h.Height
	}
	return h.Width, h.Height, false
}

func (o *DepacketizerOptions) checkPixels(width, height int) error {
	if int64(width)*int64(height) > int64(o.MaxPixels) {
		return withOption("MaxPixels", errorf(ErrTooLarge, "a frame of %dx%d has more than %d pixels", width, height, o.MaxPixels))
	}
	return nil
}

func frameBytesError(o *DepacketizerOptions) error {
	return withOption("MaxFrameBytes", errorf(ErrTooLarge, "the frame is longer than %d bytes", o.MaxFrameBytes))
}

// format returns the edition by which a packet of the given type is read.
func (o *DepacketizerOptions) format(h *wire.MainHeader) Format {
	switch {
	case h.OpensWithDRI():
		return RFC2035
	case h.HasRestartHeader():
		return RFC2435
	}
	return o.Format
}
