package stream

import (
	"fmt"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// SenderOptions configure a [Sender]. With the zero value, images go at quality
// 75 with restart intervals that fit the packets, and JPEG files as they are
// where they can.
type SenderOptions struct {
	// Packets has the format, the MTU and the RTP header's fields. In RFC 2035,
	// every frame gets the first one's sampling, and markers if that had them.
	Packets rtpjpeg.PacketizerOptions

	// Backend, Hardware and Threads are those of the [codec.Encoder]. The last
	// two also apply to decoding a file for re-encoding. With RFC 2035 or
	// RestartNone, a device encodes only if it is named or is faster.
	Backend  codec.Backend
	Hardware codec.HardwareUse
	Threads  int
	// MaxPixels limits the files that need converting; 0 means
	// [codec.DefaultMaxPixels].
	MaxPixels int

	// Changes sends only the tiles that changed, in a type that only tilecast's
	// receivers know. The SIMD encoder codes them, whatever the Backend and the
	// RestartInterval. Without [Sender.Feedback], every tile goes again within 2 s.
	Changes bool

	// Quality is from 1 to 100, or to 99 in RFC 2035, which has no Q for 100.
	// 0 means 75 for images and 90 for files that must be re-encoded.
	Quality int
	// Reencode encodes every JPEG file anew, even one that could go as it is.
	Reencode bool
	// Bitrate, if above 0, takes the place of Quality; see [Sender.SetBitrate].
	Bitrate int
	// Adapt says what yields to Bitrate: the quality alone, or also the size, the
	// frame rate or both.
	Adapt Adaptation
	// MinQuality, from 1 to 99, is the quality below which the size or the frame
	// rate yields instead; 0 means 30, or 12 with Changes. AdaptQuality ignores it.
	MinQuality int
	// Sampling is 4:2:0 or 4:2:2, for what the Sender encodes. With the zero
	// value, 4:2:2 and 4:4:4 YCbCr get 4:2:2 if the backend has it, and all else
	// gets 4:2:0.
	Sampling jfif.Sampling
	// Range is that of the YCbCr, NV12 and YUYV pictures given to SendImage. Raw
	// frames from cameras and video decoders mostly have [codec.RangeVideo].
	Range codec.Range
	// RestartInterval is a number of MCUs up to 65535, RestartAuto or
	// RestartNone. With 0, images get RestartAuto and a file keeps what it has;
	// if it has markers and is re-encoded, it gets RestartAuto too.
	RestartInterval int
}

// Special values of [SenderOptions.RestartInterval].
const (
	// RestartAuto follows the pictures, so that intervals nearly always fit a
	// packet and a lost packet costs no more than its own tiles.
	RestartAuto = -1
	// RestartNone sends no restart markers, which some receivers refuse. A
	// lost packet then costs the rest of the frame, unless the receiver
	// estimates it, as a [Receiver] does.
	RestartNone = -2
)

// check covers what the encoder and the packetizer do not.
func (o *SenderOptions) check() error {
	switch {
	case o.RestartInterval < RestartNone:
		return senderOptionError("RestartInterval is %d; use 0 to 65535, RestartAuto or RestartNone", o.RestartInterval)
	case o.Sampling != 0 && o.Sampling != jfif.Sampling420 && o.Sampling != jfif.Sampling422:
		return senderOptionError("Sampling is %v; RTP carries 4:2:0 and 4:2:2", o.Sampling)
	case o.Quality > maxNamedQuality && o.Packets.Format == rtpjpeg.RFC2035:
		return senderOptionError("Quality is %d; RFC 2035 has 1 to 99", o.Quality)
	case o.Adapt > AdaptSize:
		return senderOptionError("Adapt is %d; use AdaptDefault, AdaptQuality, AdaptBalanced, AdaptFrameRate or AdaptSize", o.Adapt)
	case o.MinQuality < 0 || o.MinQuality > maxNamedQuality:
		return senderOptionError("MinQuality is %d; it can be 1 to 99", o.MinQuality)
	case o.Range > codec.RangeVideo:
		return senderOptionError("Range is %d; use RangeFull or RangeVideo", o.Range)
	case o.MaxPixels < 0:
		return senderOptionError("MaxPixels is %d; it cannot be negative", o.MaxPixels)
	}
	return nil
}

// encoderHardware keeps frames sendable. A preferred device may choose its own
// tables and add restart markers, but one that is used for its speed may not.
func (o *SenderOptions) encoderHardware() codec.HardwareUse {
	if o.Hardware == codec.HardwarePreferred && (o.Packets.Format == rtpjpeg.RFC2035 || o.RestartInterval == RestartNone) {
		return codec.HardwareIfFaster
	}
	return o.Hardware
}

// minCompactMTU leaves a frame's first packet room for data behind its tables.
const minCompactMTU = 256

// allowsCompact reports whether frames may have [codec.EncoderOptions.Compact].
// They need a format that carries tables, and the SIMD encoder, which without its
// kernels is much slower than libjpeg-turbo.
func (o *SenderOptions) allowsCompact() bool {
	if o.Packets.Format != rtpjpeg.RFC2435 || o.Packets.MTU != 0 && o.Packets.MTU < minCompactMTU {
		return false
	}
	return o.Backend == codec.BackendSIMD || o.Backend == "" && o.Hardware != codec.HardwarePreferred && asm.ActiveTier() != asm.Generic
}

func senderOptionError(format string, args ...any) error {
	return fmt.Errorf("stream: %w option: %s", ErrUnsupported, fmt.Sprintf(format, args...))
}
