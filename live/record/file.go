package record

import (
	"bytes"
	"cmp"
	"image"
	"time"

	"github.com/tilecast/tilecast/internal/live/outfile"
)

const (
	// The index has an entry for each cueInterval. With maxCues, which is nine
	// hours of them, every other one goes and the interval doubles.
	cueInterval = time.Second
	maxCues     = 1 << 15
	// firstFrameTime stands in until a second frame has come.
	firstFrameTime = 40 * time.Millisecond
)

// A file is one Matroska file, which is valid between any two calls.
type file struct {
	head
	out    *outfile.File
	origin int64 // of the head's positions
	buf    bytes.Buffer

	last     time.Duration // the latest frame's time
	index    []cue
	cueEvery time.Duration
	sinceCue int // frames, with the cue's own
}

func newFile(out *outfile.File, start time.Time) *file {
	return &file{out: out, head: head{start: start, frameTime: firstFrameTime}, cueEvery: cueInterval}
}

func (f *file) latest() time.Time { return f.start.Add(f.last) }

// add writes a frame, or else leaves the file as it was.
func (f *file) add(jpeg []byte, size image.Point, taken time.Time) error {
	at := max(taken.Sub(f.start).Round(tick), 0)
	if f.size.Y == 0 || size.Y < f.size.Y {
		f.size = size
	}
	f.buf.Reset()
	from := f.out.Size()
	if f.out.Size() == 0 {
		head, origin, err := f.marshal()
		if err != nil {
			return err
		}
		f.buf.Write(head)
		f.origin = origin
	} else { // the frame before lasts until this one
		at = max(at, f.last+tick)
		f.buf.Write(marshalDuration(at - f.last))
		from -= numberSize
		f.measureRate(at)
	}
	offset := from + int64(f.buf.Len())
	duration := max(f.frameTime.Round(tick), tick)
	marshalFrame(&f.buf, jpeg, at, duration)
	if _, err := f.out.WriteAt(f.buf.Bytes(), from); err != nil {
		return err
	}
	f.last, f.duration = at, at+duration
	f.addCue(cue{at, offset})
	return f.writeHead()
}

// measureRate keeps the frame time of the busiest whole second, so that a
// program which converts to a steady rate drops no frames.
func (f *file) measureRate(at time.Duration) {
	span := at - f.index[len(f.index)-1].at
	frameTime := span / time.Duration(f.sinceCue)
	switch {
	case len(f.index) == 1:
		f.frameTime = frameTime
	case span >= f.cueEvery:
		f.frameTime = min(f.frameTime, frameTime)
	}
}

func (f *file) addCue(c cue) {
	if len(f.index) > 0 && c.at-f.index[len(f.index)-1].at < f.cueEvery {
		f.sinceCue++
		return
	}
	if len(f.index) == maxCues {
		for i := range maxCues / 2 {
			f.index[i] = f.index[2*i]
		}
		f.index, f.cueEvery = f.index[:maxCues/2], 2*f.cueEvery
	}
	f.index, f.sinceCue = append(f.index, c), 1
}

func (f *file) writeHead() error {
	head, _, err := f.marshal()
	if err == nil {
		_, err = f.out.WriteAt(head, 0)
	}
	return err
}

// finish adds the index and closes the file. The last frame lasts until next, if
// that is later, so that no time is missing between this file and the next.
func (f *file) finish(next time.Time) error {
	if f.out.Size() == 0 { // the disk was full from the start
		return f.out.Close()
	}
	f.buf.Reset()
	if next.After(f.latest()) {
		f.duration = max(next.Sub(f.start).Round(tick), f.last+tick)
	}
	f.buf.Write(marshalDuration(f.duration - f.last))
	cues := f.out.Size()
	err := marshalCues(&f.buf, f.index, f.origin)
	if err == nil {
		_, err = f.out.WriteAt(f.buf.Bytes(), cues-numberSize)
	}
	if err == nil {
		f.cues = cues
	}
	f.end = f.out.Size()
	return cmp.Or(err, f.writeHead(), f.out.Close())
}
