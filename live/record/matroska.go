package record

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"image"
	"slices"
	"time"

	"github.com/at-wat/ebml-go"
	"github.com/at-wat/ebml-go/webm"
)

// This file has the Matroska elements (RFC 9559). ebml-go's own block writer is
// not used, as it writes on another goroutine and cannot report a full disk.

const (
	tick        = time.Millisecond // the unit of all times in a file
	videoTrack  = 1
	application = "tilecast"

	// numberSize is the width of the numbers that are rewritten in place.
	numberSize = 8
	idVoid     = 0xEC
	// seekRoom holds the SeekHead with all its entries, and a Void behind it.
	seekRoom = 80
)

// A head is all that comes before the first frame. It always has the same
// length, so that it can be rewritten as the recording grows.
type head struct {
	start time.Time
	// size is that of the frame with the fewest lines. Decoders go by each frame's
	// own, but FFmpeg and GStreamer take one that is shorter than this for a field.
	size     image.Point
	duration time.Duration
	// frameTime is what programs that want a frame rate are told.
	frameTime time.Duration
	// cues and end are offsets in the file, or 0 while they are unknown.
	cues, end int64
}

type seek struct {
	SeekID       []byte
	SeekPosition uint64 `ebml:",size=8"`
}

type trackList struct{ TrackEntry trackEntry }

type trackEntry struct {
	TrackNumber, TrackUID, TrackType, FlagLacing uint64

	CodecID         string
	DefaultDuration uint64 `ebml:",size=8"`
	Video           video
}

type video struct {
	PixelWidth, PixelHeight uint64 `ebml:",size=2"`
}

// marshal returns the head, and the offset from which positions count.
func (h *head) marshal() (data []byte, origin int64, err error) {
	var out bytes.Buffer
	err = ebml.Marshal(&struct {
		EBML    webm.EBMLHeader
		Segment struct{} `ebml:",size=unknown"`
	}{EBML: webm.EBMLHeader{
		EBMLVersion: 1, EBMLReadVersion: 1, EBMLMaxIDLength: 4, EBMLMaxSizeLength: 8,
		DocType: "matroska", DocTypeVersion: 2, DocTypeReadVersion: 1,
	}}, &out)
	if err != nil {
		return nil, 0, err
	}
	origin = int64(out.Len())
	if h.end > 0 { // the Segment's size is known
		copy(out.Bytes()[origin-numberSize:], appendSize(nil, h.end-origin))
	}

	var info, tracks bytes.Buffer
	err = cmp.Or(ebml.Marshal(&struct{ Info webm.Info }{webm.Info{
		TimecodeScale: uint64(tick), MuxingApp: application, WritingApp: application,
		Duration: float64(max(h.duration/tick, 1)), DateUTC: h.start,
	}}, &info), ebml.Marshal(&struct{ Tracks trackList }{trackList{trackEntry{
		TrackNumber: videoTrack, TrackUID: videoTrack, TrackType: 1, CodecID: "V_MJPEG",
		DefaultDuration: uint64(h.frameTime),
		Video:           video{PixelWidth: uint64(h.size.X), PixelHeight: uint64(h.size.Y)},
	}}}, &tracks))

	// The SeekHead lists every other top-level element but the clusters (RFC 9559 section 6.3).
	var index struct{ SeekHead struct{ Seek []seek } }
	index.SeekHead.Seek = []seek{{ebml.ElementInfo.Bytes(), seekRoom}, {ebml.ElementTracks.Bytes(), seekRoom + uint64(info.Len())}}
	if h.cues > 0 {
		index.SeekHead.Seek = append(index.SeekHead.Seek, seek{ebml.ElementCues.Bytes(), uint64(h.cues - origin)})
	}
	err = cmp.Or(err, ebml.Marshal(&index, &out))
	spare := int(origin) + seekRoom - out.Len() - 2
	return slices.Concat(out.Bytes(), []byte{idVoid, 0x80 | byte(spare)}, make([]byte, spare), info.Bytes(), tracks.Bytes()), origin, err
}

// marshalFrame writes a frame as a cluster of its own, so that a file is whole
// after every write. Its last numberSize bytes are its duration. ebml.Marshal
// would copy the frame into new memory at each level.
func marshalFrame(out *bytes.Buffer, jpeg []byte, at, duration time.Duration) {
	const (
		blockHead  = "\x81\x00\x00\x00" // videoTrack, no offset from the cluster's time, no flags
		headerSize = 1 + numberSize     // of an element in the cluster
	)
	header := func(element ebml.ElementType, size int) {
		out.Write(element.Bytes())
		out.Write(appendSize(out.AvailableBuffer(), int64(size)))
	}
	block := len(blockHead) + len(jpeg)
	group := headerSize + block + headerSize + numberSize
	header(ebml.ElementCluster, headerSize+numberSize+headerSize+group)
	header(ebml.ElementTimecode, numberSize)
	out.Write(marshalDuration(at))
	header(ebml.ElementBlockGroup, group)
	header(ebml.ElementBlock, block)
	out.WriteString(blockHead)
	out.Write(jpeg)
	header(ebml.ElementBlockDuration, numberSize)
	out.Write(marshalDuration(duration))
}

// appendSize appends an element's size in numberSize bytes, behind the bit that gives that width.
func appendSize(dst []byte, size int64) []byte {
	return binary.BigEndian.AppendUint64(dst, 1<<56|uint64(size))
}

func marshalDuration(duration time.Duration) []byte {
	return binary.BigEndian.AppendUint64(nil, uint64(duration/tick))
}

// A cue is an entry of the index: a frame's time, and its offset in the file.
type cue struct {
	at     time.Duration
	offset int64
}

func marshalCues(out *bytes.Buffer, cues []cue, origin int64) error {
	var index struct{ Cues webm.Cues }
	for _, c := range cues {
		index.Cues.CuePoint = append(index.Cues.CuePoint, webm.CuePoint{
			CueTime:           uint64(c.at / tick),
			CueTrackPositions: []webm.CueTrackPosition{{CueTrack: videoTrack, CueClusterPosition: uint64(c.offset - origin)}},
		})
	}
	return ebml.Marshal(&index, out)
}
