package camera

import (
	"bytes"
	"context"
	"image"
	"iter"
	"sync"
	"time"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/live/fields"
	"github.com/tilecast/tilecast/internal/live/livequeue"
	"github.com/tilecast/tilecast/internal/live/upright"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/stream"
)

// A Frame is a picture from a camera. Just one of JPEG and Image is set. Their
// memory is valid until the loop goes on, and the caller must not change it.
type Frame struct {
	// JPEG is the camera's own file. A webcam's may lack Huffman tables, which all
	// of tilecast supplies. Two fields that are marked in AVI1 are encoded anew, as one,
	// and a file with an EXIF orientation is turned upright.
	JPEG []byte
	// Image stands in where there is no whole file: it is a device's raw
	// picture, or an RTSP frame that was interlaced or had to be painted.
	Image image.Image
	// Time is when the picture was captured, as nearly as the camera lets that
	// be known, or else when it arrived. It rises from frame to frame.
	Time time.Time
	// Skipped counts the frames before this one that the loop was too slow for.
	Skipped int
	// Late says that only [Options.Backlog] has kept this frame from being skipped.
	// A loop that records and shows can record it, and go on to the next.
	Late bool
}

// Frames connects to the camera, and yields its frames until the loop or ctx
// ends. It reconnects by itself, so an error is final, and the last item. By
// the time that the loop is left, the connection is closed.
//
// A loop that falls 100 ms behind skips to the newest frame, unless there is an
// [Options.Backlog]. A frame that is cut short or too large is left out, and
// [Options.OnLeftOut] is told.
func (c *Camera) Frames(ctx context.Context) iter.Seq2[Frame, error] {
	return func(yield func(Frame, error) bool) {
		sink := c.newSink()
		wait := inBackground(ctx, func(ctx context.Context) error {
			defer sink.close()
			return c.produceFrames(ctx, sink)
		})
		defer wait()
		for {
			held, skipped, ok := sink.queue.Take(ctx)
			if !ok {
				break
			}
			held.Skipped, held.Late = skipped, sink.queue.IsBehind()
			more := yield(held.Frame, nil)
			held.release()
			if !more {
				return
			}
		}
		if err := wait(); err != nil {
			yield(Frame{}, err)
		}
	}
}

func (c *Camera) produceFrames(ctx context.Context, sink *frameSink) error {
	switch {
	case c.isRTSP():
		return c.assembleFrames(ctx, sink)
	case c.url == nil:
		return c.captureDevice(ctx, sink)
	}
	return c.fetchHTTP(ctx, sink)
}

// inBackground starts run. The function that it returns stops run, waits for
// it, and gives its error.
func inBackground(ctx context.Context, run func(context.Context) error) (wait func() error) {
	ctx, cancel := context.WithCancel(ctx)
	result := make(chan error, 1)
	go func() { result <- run(ctx) }()
	return sync.OnceValue(func() error {
		cancel()
		return <-result
	})
}

// A heldFrame is a frame and the memory behind it.
type heldFrame struct {
	Frame
	memory  []byte
	planes  image.YCbCr // in memory
	picture *stream.Picture
}

var heldFrames = sync.Pool{New: func() any { return new(heldFrame) }}

// holdCopy returns a frame whose memory is a copy of data.
func holdCopy(data []byte) *heldFrame {
	h := heldFrames.Get().(*heldFrame)
	h.memory = append(h.memory[:0], data...)
	return h
}

// size returns the bytes that h holds.
func (h *heldFrame) size() int {
	if h.picture == nil {
		return cap(h.memory)
	}
	img := h.picture.Image
	return cap(h.memory) + len(img.Y) + len(img.Cb) + len(img.Cr)
}

func (h *heldFrame) release() {
	if h.picture != nil {
		h.picture.Release()
	}
	*h = heldFrame{memory: h.memory}
	heldFrames.Put(h)
}

// A frameSink takes the frames of one producing goroutine.
type frameSink struct {
	queue    *livequeue.Queue[*heldFrame]
	leftOut  func(reason error)
	interval time.Duration // at the wanted rate, if there is one
	due      time.Time
	latest   time.Time
	weaver   fields.Weaver
	turner   upright.Turner

	decoder *codec.Decoder // these two check files without EOI
	decoded image.YCbCr
}

func (c *Camera) newSink() *frameSink {
	sink := &frameSink{queue: livequeue.New(c.options.Backlog, (*heldFrame).release), leftOut: c.options.OnLeftOut}
	if c.options.FrameRate > 0 {
		sink.interval = interval(c.options.FrameRate)
	}
	return sink
}

// put takes over a frame.
func (s *frameSink) put(h *heldFrame, captured time.Time) {
	const shortestGap = 100 * time.Microsecond // nine ticks of the RTP clock
	if captured.Before(s.due) {
		h.release()
		return
	}
	if s.interval > 0 { // half an interval of slack lets a camera at just this rate jitter
		s.due = later(s.due, captured.Add(-s.interval/2)).Add(s.interval)
	}
	s.latest = later(captured, s.latest.Add(shortestGap))
	h.Time = s.latest
	s.queue.Put(h, h.size())
}

// putJPEG takes a copy of a file, and reports whether that is a whole picture.
func (s *frameSink) putJPEG(file []byte, captured time.Time) bool {
	if !s.isWhole(file) {
		s.leftOut(errDamagedFile)
		return false
	}
	frames, err := s.weaver.Add(file)
	s.putFiles(frames, err, captured)
	return true
}

// endOfFiles says that no second field will come.
func (s *frameSink) endOfFiles() {
	frames, err := s.weaver.Flush()
	s.putFiles(frames, err, time.Now())
}

func (s *frameSink) putFiles(files [][]byte, lost error, captured time.Time) {
	if lost != nil {
		s.leftOut(lost)
	}
	for _, file := range files {
		if captured.Before(s.due) { // put would drop it
			return
		}
		file, _, err := s.turner.Turn(file)
		if err != nil {
			s.leftOut(err)
			continue
		}
		h := holdCopy(file)
		if !bytes.HasSuffix(file, eoi) {
			h.memory = append(h.memory, eoi...)
		}
		h.JPEG = h.memory
		s.put(h, captured)
	}
}

var eoi = []byte{0xFF, marker.EOI}

// isWhole trusts an EOI marker. Some cameras never write one, and only
// decoding tells their files from those that are cut short.
func (s *frameSink) isWhole(file []byte) bool {
	var header jfif.Header
	if _, err := header.Parse(file); err != nil {
		return false
	}
	if bytes.HasSuffix(file, eoi) {
		return true
	}
	if s.decoder == nil {
		decoder, err := codec.NewDecoder(codec.DecoderOptions{Hardware: codec.HardwareNever})
		if err != nil {
			return false
		}
		s.decoder = decoder
	}
	return s.decoder.DecodeYCbCr(&s.decoded, file) == nil
}

func (s *frameSink) close() {
	if s.decoder != nil {
		s.decoder.Close()
	}
	s.weaver.Close()
	s.turner.Close()
	s.queue.Close()
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}
