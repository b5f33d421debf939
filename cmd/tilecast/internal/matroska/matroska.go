// Package matroska reads Motion-JPEG from Matroska files (RFC 9559), with each
// frame's time. It reads straight through and needs no index, so it takes a pipe
// and a recording that was never finished. ebml-go's readers are not used, as
// they allocate what a size claims and cannot go on behind damage.
package matroska

import (
	"bufio"
	"cmp"
	"errors"
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/tilecast/tilecast/internal/live/mjpeg"
	"github.com/tilecast/tilecast/jfif"
)

// Magic opens every file.
const Magic = "\x1A\x45\xDF\xA3"

// The elements that are read.
const (
	idEBML    = 0x1A45DFA3
	idSegment = 0x18538067

	idInfo           = 0x1549A966
	idTimestampScale = 0x2AD7B1

	idTracks              = 0x1654AE6B
	idTrackEntry          = 0xAE
	idTrackNumber         = 0xD7
	idCodecID             = 0x86
	idCodecPrivate        = 0x63A2
	idDefaultDuration     = 0x23E383
	idContentEncodings    = 0x6D80
	idContentEncoding     = 0x6240
	idContentCompression  = 0x5034
	idContentCompAlgo     = 0x4254
	idContentCompSettings = 0x4255

	idCluster     = 0x1F43B675
	idTimestamp   = 0xE7
	idBlockGroup  = 0xA0
	idBlock       = 0xA1
	idSimpleBlock = 0xA3
)

// topLevel has all that may follow a cluster: those above, SeekHead, Cues,
// Chapters, Attachments, Tags and Void.
var topLevel = []uint32{idEBML, idInfo, idTracks, idCluster, 0x114D9B74, 0x1C53BB6B, 0x1043A770, 0x1941A469, 0x1254C367, 0xEC}

var (
	// ErrCutShort reports a file that ends inside a frame, as it does after a crash
	// or a power cut. The frames before it are good.
	ErrCutShort = fmt.Errorf("%w Matroska: it ends inside a frame", jfif.ErrMalformed)
	// ErrNoJPEG reports a file with no track that can be read.
	ErrNoJPEG = fmt.Errorf("%w Matroska: no track is plain Motion-JPEG", jfif.ErrUnsupported)
)

// A Frame is a JPEG file, and when it is shown.
type Frame struct {
	JPEG []byte        // valid until the next frame is read
	Gap  time.Duration // since the frame before; 0 for a file's first
	Rate float64       // the frames a second that the track states, or 0
}

// A Reader reads the first Motion-JPEG track of a file, or of each of several in a row.
type Reader struct {
	elementReader
	segment
	cut bool // the end has been reported
}

// A segment is what is known of the present file.
type segment struct {
	tick         uint64  // in nanoseconds
	video, entry track   // the chosen one, and the one being read
	clusterEnd   int64   // 0 if its size is unknown
	clusterTime  uint64  // in ticks
	latest       float64 // the latest frame's time, in nanoseconds
	begun        bool    // there has been a frame
}

type track struct {
	number, frameTime uint64
	codec, private    string
	// Of the ways to encode a track's frames, only that of leaving out the bytes
	// with which they all begin is understood.
	encodings, stripped int
	prefix              string
}

// isJPEG also knows the codec by its names in AVI and QuickTime, which remuxing keeps.
func (t *track) isJPEG() bool {
	hasName := func(at int, name string) bool {
		return len(t.private) >= at+4 && strings.EqualFold(t.private[at:at+4], name)
	}
	return t.number != 0 && t.encodings == t.stripped &&
		(t.codec == "V_MJPEG" || t.codec == "V_MS/VFW/FOURCC" && hasName(16, "MJPG") || t.codec == "V_QUICKTIME" && hasName(4, "jpeg"))
}

// NewReader returns a Reader that takes its bytes from src.
func NewReader(src io.Reader) *Reader {
	return &Reader{elementReader: elementReader{src: bufio.NewReaderSize(src, 64<<10)}}
}

// Next returns the next frame, or io.EOF. After [jfif.ErrMalformed] or
// [jfif.ErrTooLarge] it goes on with the next frame that it can find.
func (r *Reader) Next() (Frame, error) {
	for !r.cut {
		start := r.offset
		frame, err := r.readElement()
		if err == errDamaged {
			if err = r.skipTo(idCluster, idEBML); err == nil {
				r.clusterEnd = 0
				err = fmt.Errorf("%w Matroska: %d bytes at offset %d are damaged", jfif.ErrMalformed, r.offset-start, start)
			}
		}
		if errors.Is(err, io.ErrUnexpectedEOF) {
			r.cut, err = true, ErrCutShort
		}
		if err != nil || frame.JPEG != nil {
			return frame, err
		}
	}
	return Frame{}, io.EOF
}

// readElement enters the elements that hold others of interest, and skips those
// that do not. An ID has the same meaning at any depth, so it needs no stack.
func (r *Reader) readElement() (frame Frame, err error) {
	inCluster, behindCluster := r.offset < r.clusterEnd, r.offset >= r.clusterEnd && r.clusterEnd > 0
	id, size, err := r.header()
	if err != nil {
		return frame, err
	}
	// Damage can read as an element of any size, which would hide the frames behind it.
	if inCluster && size > r.clusterEnd-r.offset || behindCluster && !slices.Contains(topLevel, id) ||
		size == unknownSize && id != idSegment && id != idCluster {
		return frame, errDamaged
	}
	switch id {
	case idEBML:
		r.segment = segment{tick: uint64(time.Millisecond)}
		err = r.skip(size)
	case idInfo, idTracks:
		r.clusterEnd = 0
	case idSegment, idContentEncodings, idContentCompression, idBlockGroup:
	case idTimestampScale:
		r.tick, err = r.uint(size)
	case idTrackEntry:
		r.finishEntry()
	case idCluster:
		if r.finishEntry(); r.video.number == 0 {
			return frame, ErrNoJPEG
		}
		if r.clusterEnd = 0; size != unknownSize {
			r.clusterEnd = r.offset + size
		}
	case idTimestamp:
		r.clusterTime, err = r.uint(size)
	case idBlock, idSimpleBlock:
		return r.readBlock(size)
	default:
		err = r.readTrackField(id, size)
	}
	return frame, err
}

// readTrackField skips any other element.
func (r *Reader) readTrackField(id uint32, size int64) (err error) {
	const headerStripping = 3
	switch t := &r.entry; id {
	case idTrackNumber:
		t.number, err = r.uint(size)
	case idDefaultDuration:
		t.frameTime, err = r.uint(size)
	case idCodecID:
		t.codec, err = r.text(size)
		t.codec = strings.TrimRight(t.codec, "\x00")
	case idCodecPrivate:
		t.private, err = r.text(size)
	case idContentEncoding:
		t.encodings++
	case idContentCompAlgo:
		var algorithm uint64
		if algorithm, err = r.uint(size); algorithm == headerStripping {
			t.stripped++
		}
	case idContentCompSettings:
		t.prefix, err = r.text(size)
	default:
		err = r.skip(size)
	}
	return err
}

func (r *Reader) finishEntry() {
	if r.video.number == 0 && r.entry.isJPEG() {
		r.video = r.entry
	}
	r.entry = track{}
}

// readBlock returns no frame for a block of another track (RFC 9559 section 10).
func (r *Reader) readBlock(size int64) (Frame, error) {
	const timeAndFlags, lacing = 3, 0x06
	number, length, err := r.varint()
	if size -= int64(length + timeAndFlags); err != nil || size < 0 {
		return Frame{}, cmp.Or(err, errDamaged)
	}
	head, err := r.uint(timeAndFlags)
	switch {
	case err != nil:
		return Frame{}, err
	case uint64(number) != r.video.number || size == 0:
		return Frame{}, r.skip(size)
	case head&lacing != 0:
		return Frame{}, cmp.Or(r.skip(size), fmt.Errorf("%w Matroska: a block of video is laced", jfif.ErrMalformed))
	case size > mjpeg.MaxFile:
		return Frame{}, cmp.Or(r.skip(size), fmt.Errorf("%w Matroska: a frame is over %d MiB long", jfif.ErrTooLarge, mjpeg.MaxFile>>20))
	}
	jpeg, err := r.bytes(r.video.prefix, size)
	if err != nil {
		return Frame{}, err
	}
	frame := Frame{JPEG: jpeg, Gap: r.advance((float64(r.clusterTime) + float64(int16(head>>8))) * float64(r.tick))}
	if r.video.frameTime > 0 {
		frame.Rate = float64(time.Second) / float64(r.video.frameTime)
	}
	return frame, nil
}

// advance returns the gap to a frame at the given time, in nanoseconds.
func (r *Reader) advance(at float64) (gap time.Duration) {
	const shortest, longest = 100 * time.Microsecond, 365 * 24 * time.Hour // frames must not share a time
	if r.begun {
		gap = time.Duration(min(max(at-r.latest, float64(shortest)), float64(longest)))
	}
	r.latest, r.begun = at, true
	return gap
}
