// Package input reads the frames to send from files, folders, pipes and cameras.
package input

import (
	"context"
	"errors"
	"fmt"
	"image"
	"io"
	"iter"
	"os"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/content"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/matroska"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/y4m"
	"github.com/tilecast/tilecast/internal/live/fields"
	"github.com/tilecast/tilecast/internal/live/mjpeg"
	"github.com/tilecast/tilecast/internal/live/upright"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// Stdin is the path that stands for standard input.
const Stdin = content.Stdin

// A Frame is a JPEG file or an image. Its memory is reused for the next.
type Frame struct {
	Name    string // for messages
	JPEG    []byte
	Image   image.Image
	Rate    float64       // frames a second, if the input says
	Gap     time.Duration // since the frame before, if the file gives each frame a time
	Time    time.Time     // of its capture or arrival, if the input is live
	Skipped int           // live frames before this one for which there was no time
	Late    bool          // only a backlog has kept this live frame from being skipped
}

// A Reader reads files, folders and pipes. Its iterators yield an error for a
// frame that cannot be read, and more frames if the input allows.
type Reader struct {
	Stdin io.Reader
	// Note is told of pictures that are left out on purpose, or changed.
	Note func(format string, args ...any)
	// KeepOrientation leaves photographs as they are stored.
	KeepOrientation bool
}

type yieldFrame = func(Frame, error) bool

// Frames yields the frames at path. A wait for a pipe ends with ctx.
func (r Reader) Frames(ctx context.Context, path string) iter.Seq2[Frame, error] {
	return func(yield yieldFrame) {
		if info, err := os.Stat(path); err == nil && info.IsDir() && path != Stdin {
			r.readFolder(ctx, path, yield)
			return
		}
		file, err := content.Open(ctx, path, r.Stdin)
		if err != nil {
			yield(Frame{}, err)
			return
		}
		defer file.Close()
		r.FramesOf(file)(yield)
	}
}

// FramesOf yields the frames of a file that is open.
func (r Reader) FramesOf(file *content.File) iter.Seq2[Frame, error] {
	return func(yield yieldFrame) {
		var omitted omissions
		defer omitted.tell(r.Note)
		r.readFile(file, &omitted, yield)
	}
}

// readFile reports whether yield wants more.
func (r Reader) readFile(file *content.File, omitted *omissions, yield yieldFrame) bool {
	next, err := r.open(file, omitted)
	if err != nil {
		return yield(Frame{}, err)
	}
	var weaver fields.Weaver
	defer weaver.Close()
	var turner upright.Turner
	defer turner.Close()
	next = withFieldsWoven(&weaver, next)
	for n := 1; ; n++ {
		frame, err := next()
		switch {
		case err == io.EOF && n == 1:
			return yield(Frame{}, fmt.Errorf("%s holds no frames", file.Name))
		case err == io.EOF:
			return true
		case errors.As(err, new(lostField)):
			if !yield(Frame{}, fmt.Errorf("%s: %w", file.Name, err)) {
				return false
			}
		case err != nil:
			more := yield(Frame{}, fmt.Errorf("%s: %w", file.Name, err))
			oneFrame := errors.Is(err, jfif.ErrTooLarge) || (file.Kind == content.PNG || file.Kind == content.Matroska) && errors.Is(err, jfif.ErrMalformed)
			if !more || !oneFrame {
				return more
			}
		default:
			frame.Name = file.Name
			if n > 1 || file.Kind != content.PNG && !isPhotograph(file) {
				frame.Name = fmt.Sprintf("%s, frame %d", file.Name, n)
			}
			if !yield(r.upright(&turner, frame)) {
				return false
			}
		}
	}
}

func (r Reader) upright(turner *upright.Turner, frame Frame) (Frame, error) {
	if r.KeepOrientation {
		return frame, nil
	}
	jpeg, reencoded, err := turner.Turn(frame.JPEG)
	if err != nil {
		return Frame{}, fmt.Errorf("%s: %w", frame.Name, err)
	}
	if reencoded {
		r.Note("re-encoded because of an EXIF orientation, to stand upright")
	}
	frame.JPEG = jpeg
	return frame, nil
}

// open returns a function that gives the file's frames, and then io.EOF.
func (r Reader) open(file *content.File, omitted *omissions) (next func() (Frame, error), err error) {
	switch {
	case file.Kind == content.JPEG || file.Is(content.WrappedJPEG):
		return jpegFrames(file, omitted), nil
	case file.Kind == content.PNG:
		return pngFrames(file, omitted), nil
	case file.Kind == content.Matroska:
		return matroskaFrames(file, omitted), nil
	case file.Is(content.Y4M):
		pictures, err := y4m.NewReader(file)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", file.Name, err)
		}
		return func() (Frame, error) {
			img, err := pictures.Next()
			return Frame{Image: img, Rate: pictures.Rate}, err
		}, nil
	}
	return nil, file.NoFrames()
}

func matroskaFrames(file *content.File, omitted *omissions) func() (Frame, error) {
	frames := matroska.NewReader(file)
	return func() (Frame, error) {
		frame, err := frames.Next()
		switch err {
		case matroska.ErrCutShort:
			omitted.add(cutEnds, file.Name)
			err = io.EOF
		case matroska.ErrNoJPEG:
			err = fmt.Errorf("%w; pipe it through %s", err, content.ConvertVideo)
		}
		return Frame{JPEG: frame.JPEG, Gap: frame.Gap, Rate: frame.Rate}, err
	}
}

// jpegFrames passes over the previews, depth maps and gain maps that follow a
// photograph. In a file that is named as one, a frame must have the first's size.
func jpegFrames(file *content.File, omitted *omissions) func() (Frame, error) {
	files := mjpeg.NewReader(file)
	var first image.Point
	begun, companions := false, false
	return func() (Frame, error) {
		for {
			jpeg, err := files.Next()
			switch size := sizeOf(jpeg); {
			case err == nil && begun && isPhotograph(file) && size != first:
				if size != (image.Point{}) { // otherwise it is a video or other data that only looks like a file
					omitted.add(otherSizes, file.Name)
				}
			case err == nil && companions && !hasSegment(jpeg, marker.APP1, marker.EXIFName):
				omitted.add(companionPictures, file.Name)
			default:
				if !begun {
					begun, first = true, size
				}
				companions = hasSegment(jpeg, marker.APP2, "MPF\x00") // CIPA DC-007
				return Frame{JPEG: jpeg}, err
			}
		}
	}
}

func hasSegment(jpeg []byte, code byte, identifier string) bool {
	_, found := jfif.FindSegment(jpeg, code, identifier)
	return found
}

// isPhotograph reports whether a JPEG file is named as a single picture.
func isPhotograph(file *content.File) bool {
	return file.Kind == content.JPEG && content.Named(file.Name) == content.JPEG
}

// sizeOf returns zero for what is no JPEG file.
func sizeOf(jpeg []byte) image.Point {
	var header jfif.Header
	if _, err := header.Parse(jpeg); err != nil {
		return image.Point{}
	}
	return image.Pt(header.Width, header.Height)
}
