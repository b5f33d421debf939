package output

import (
	"cmp"
	"image"
	"io"
	"math/big"
	"slices"
	"time"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/y4m"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/live/outfile"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

const (
	clockRate   = rtpjpeg.ClockRate
	defaultStep = clockRate / 30
	// The header names a frame rate, which RTP does not. It is taken from the
	// timestamps of this many pictures, which wait in memory until then.
	probePictures = 6
)

// A y4mOutput has one size and sampling for a whole file, so a change of either
// starts a new file: NAME-2.y4m and so on.
type y4mOutput struct {
	files   *outfile.Series
	log     *console.Console
	backend codec.Backend
	decoder *codec.Decoder // made for the first JPEG file
	decoded image.YCbCr

	file     io.WriteCloser
	shape    y4m.Shape
	step     int      // from frame to frame, in the header
	started  bool     // the header is written
	held     [][]byte // frames that wait for the header
	steps    []int    // between their timestamps
	previous uint32
	frame    []byte
}

// Y4M writes decoded pictures to a file that was opened at path.
func Y4M(file io.WriteCloser, path string, backend codec.Backend, log *console.Console) Output {
	r := &y4mOutput{files: outfile.Numbered(path), log: log, backend: backend, file: file}
	r.files.Last = 1
	return &untimedOutput{Output: r, path: path, log: log, frameTime: r.frameTime}
}

func (r *y4mOutput) WritePicture(picture *stream.Picture, _ time.Time) error {
	return r.write(picture.Image, picture.Timestamp)
}

func (r *y4mOutput) WriteJPEG(jpeg []byte, taken time.Time) (err error) {
	if r.decoder == nil {
		if r.decoder, err = codec.NewDecoder(codec.DecoderOptions{Backend: r.backend}); err != nil {
			return err
		}
	}
	r.decoded.Rect = image.Rectangle{} // so that its memory serves any size
	if err := r.decoder.DecodeYCbCr(&r.decoded, jpeg); err != nil {
		return err
	}
	if jfif.HasVideoRange(jpeg) { // the header says that all frames have the full range
		dsp.ToFullRange.Apply(pixels.PlanesOf(&r.decoded))
	}
	return r.write(&r.decoded, uint32(taken.UnixMicro()*(clockRate/1000)/1000))
}

// write adds a picture with the given RTP timestamp.
func (r *y4mOutput) write(img *image.YCbCr, timestamp uint32) error {
	if (r.started || len(r.held) > 0) && y4m.ShapeOf(img) != r.shape {
		if err := r.nextFile(); err != nil {
			return err
		}
	}
	if r.started {
		r.frame = y4m.AppendFrame(r.frame[:0], img)
		_, err := r.file.Write(r.frame)
		return err
	}
	if step := int32(timestamp - r.previous); len(r.held) > 0 && step > 0 {
		r.steps = append(r.steps, int(step))
	}
	r.shape, r.previous = y4m.ShapeOf(img), timestamp
	r.held = append(r.held, y4m.AppendFrame(nil, img))
	if len(r.held) < probePictures {
		return nil
	}
	return r.start()
}

// start writes the header and the frames that waited for it.
func (r *y4mOutput) start() error {
	step := defaultStep
	if len(r.steps) > 0 {
		slices.Sort(r.steps)
		step = r.steps[(len(r.steps)-1)/2] // the median passes over lost frames
	}
	r.step = step
	rate := big.NewRat(clockRate, int64(step))
	header := r.shape.AppendHeader(nil, int(rate.Num().Int64()), int(rate.Denom().Int64()))
	parts := r.held
	parts[0] = append(header, parts[0]...) // so that a full disk leaves no header alone
	r.started, r.held, r.steps = true, nil, nil
	for _, part := range parts {
		if _, err := r.file.Write(part); err != nil {
			return err
		}
	}
	return nil
}

// frameTime returns how long each frame plays, or 0 until that is settled.
func (r *y4mOutput) frameTime() time.Duration {
	if !r.started {
		return 0
	}
	return time.Duration(r.step) * time.Second / clockRate
}

func (r *y4mOutput) nextFile() error {
	if err := r.finishFile(); err != nil {
		return err
	}
	file, err := r.files.Create()
	if err != nil {
		return err
	}
	r.file, r.started = file, false
	r.log.Printf("the picture's size or sampling changed: going on in %s", file.Name())
	return nil
}

func (r *y4mOutput) Close() error {
	if r.decoder != nil {
		r.decoder.Close()
	}
	return r.finishFile()
}

// finishFile writes what is still held, and closes the file.
func (r *y4mOutput) finishFile() (err error) {
	if r.file == nil { // the next could not be made
		return nil
	}
	if len(r.held) > 0 {
		err = r.start()
	}
	err, r.file = cmp.Or(err, r.file.Close()), nil
	return err
}
