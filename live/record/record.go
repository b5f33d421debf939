// Package record saves video as Motion-JPEG in Matroska, in which every frame
// has its own time. A recording therefore plays at the true speed, whatever
// the camera's rate did and however long it was away.
//
// Frames go to the file as they come. If the program is killed or the disk
// fills, the file still plays to its last frame, and lacks only its index. It
// is synced every few seconds, which is what a power cut can cost.
package record

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/tilecast/tilecast/internal/live/outfile"
	"github.com/tilecast/tilecast/internal/live/rtpclock"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/stream"
)

// Options configure a [Recorder]. The zero value records to one file.
type Options struct {
	// Segment, if above 0, starts a new file each time that this much has been
	// recorded. Each is named by its first frame's time, in that time's zone:
	// door.mkv becomes door-2030-12-31T23-59-59.mkv.
	Segment time.Duration
	// Overwrite lets the first frame replace a file at the very path that was given.
	Overwrite bool
	// OnFile, if not nil, is called with the path of each new file, once the
	// one before it is finished.
	OnFile func(path string)
}

// A Recorder writes one video to one or more files. Where door.mkv exists, it
// takes door-2.mkv, and so on. It also goes on in a new file when time goes back
// by over a second. Frames may differ in size, as a call's do.
//
// After a failed write the file ends with its last whole frame, and the next
// frame is tried as usual.
type Recorder struct {
	path    string
	options Options
	closed  bool

	file       *file           // nil until the first frame
	segmentEnd time.Time       // zero until then
	names      *outfile.Series // of the present segment

	clock   rtpclock.Clock
	opening opening
	leftOut int
	still   still
	header  jfif.Header
}

// timeLayout sorts by time, and has no colon, which Windows refuses in a name.
const timeLayout = "2006-01-02T15-04-05"

// maxSetback is how far time may go back within a file.
const maxSetback = time.Second

var errClosed = fmt.Errorf("record: use of a Recorder after Close: %w", fs.ErrClosed)

// Create returns a Recorder, or an error if no file can be made at path. The
// first file appears with the first frame.
func Create(path string, options Options) (*Recorder, error) {
	if options.Segment < 0 {
		return nil, fmt.Errorf("record: %w option: Segment is %v; it cannot be negative", jfif.ErrUnsupported, options.Segment)
	}
	probe, err := os.CreateTemp(filepath.Dir(path), ".tilecast")
	if err != nil {
		return nil, &fs.PathError{Op: "create", Path: path, Err: cmp.Or(errors.Unwrap(err), err)}
	}
	if err := errors.Join(probe.Close(), os.Remove(probe.Name())); err != nil {
		return nil, err
	}
	return &Recorder{path: path, options: options}, nil
}

// WriteJPEG adds a JPEG file, untouched, that was taken at the given time.
func (r *Recorder) WriteJPEG(jpeg []byte, taken time.Time) error {
	if r.closed {
		return errClosed
	}
	if _, err := r.header.Parse(jpeg); err != nil {
		return err
	}
	segmentOver := r.options.Segment > 0 && !taken.Before(r.segmentEnd)
	if r.file == nil || segmentOver || r.file.latest().Sub(taken) > maxSetback {
		if err := r.nextFile(taken); err != nil {
			return err
		}
	}
	return r.file.add(jpeg, image.Pt(r.header.Width, r.header.Height), taken)
}

// WritePicture adds a picture that arrived at the given time, and does not keep
// it. A whole frame goes in untouched, and a damaged one as it was painted.
//
// Pictures are spaced by their RTP timestamps, across wraps, outages and
// restarts of the sender, for as long as that keeps them within half a second
// of their arrival or they are catching up. Otherwise arrival is used.
//
// A stream that is joined in mid-frame begins with grey tiles. Such pictures
// are left out, for a second at most, or for three if changed tiles are joined
// late. Among changed tiles, a picture that has stood still for two seconds goes in
// only once a second.
func (r *Recorder) WritePicture(picture *stream.Picture, arrival time.Time) error {
	if r.closed {
		return errClosed
	}
	taken := r.clock.Time(picture.Timestamp, arrival)
	jpeg, err := picture.JPEG()
	if err != nil {
		return err
	}
	if r.opening.holds(picture, jpeg, taken) {
		r.leftOut++
		return nil
	}
	if !picture.Frame.HasChanges() {
		r.still = still{}
	} else if r.still.repeats(jpeg, taken) {
		return nil
	}
	return r.WriteJPEG(jpeg, taken)
}

// LeftOut returns how many pictures were left out for their grey tiles.
func (r *Recorder) LeftOut() int { return r.leftOut }

func (r *Recorder) nextFile(start time.Time) error {
	if old := r.file; old != nil {
		r.file = nil
		if err := old.finish(start); err != nil {
			return err
		}
	}
	name := r.path
	if segment := r.options.Segment; segment > 0 {
		name = outfile.WithSuffix(name, start.Format(timeLayout))
		if r.segmentEnd.IsZero() || r.segmentEnd.Sub(start) > segment {
			r.segmentEnd = start
		}
		if late := start.Sub(r.segmentEnd); late >= 0 { // in whole segments, so that they do not creep
			r.segmentEnd = start.Add(segment - late%segment)
		}
	}
	out, err := r.create(name)
	if err != nil {
		return err
	}
	r.file = newFile(out, start)
	if r.options.OnFile != nil {
		r.options.OnFile(out.Name())
	}
	return nil
}

// create makes name, or else name with the next free number.
func (r *Recorder) create(name string) (*outfile.File, error) {
	if r.names == nil || r.names.Name(1) != name {
		r.names = outfile.Numbered(name)
	}
	if r.options.Overwrite && name == r.path && r.names.Last == 0 && !outfile.IsStream(name) {
		r.names.Last = 1
		return outfile.Replace(name)
	}
	return r.names.Create()
}

// Close finishes the file. A second Close does nothing.
func (r *Recorder) Close() (err error) {
	if r.closed {
		return nil
	}
	if r.opening.held != nil { // better than nothing
		err = r.WriteJPEG(r.opening.held, r.opening.heldTime)
		r.leftOut--
	} else if !r.still.leftOut.IsZero() { // so that the file lasts as long as the stream
		err = r.WriteJPEG(r.still.jpeg, r.still.leftOut)
	}
	r.closed = true
	if r.file != nil {
		err = cmp.Or(err, r.file.finish(time.Time{}))
	}
	return err
}
