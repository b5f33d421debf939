package framefile

import (
	"cmp"
	"fmt"
	"image"
	"io"
	"math/big"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/y4m"
)

const (
	clockRate   = 90000 // RTP ticks a second
	defaultStep = clockRate / 30
	// The header names a frame rate, which RTP does not. It is taken from the
	// timestamps of this many pictures, which wait in memory until then.
	probePictures = 6
)

// A Y4M records decoded pictures. The format has one size and sampling for a
// whole file, so a change of either starts a new file: NAME-2.y4m and so on.
type Y4M struct {
	path    string
	newFile func(path string)
	files   int

	file     io.WriteCloser
	shape    y4m.Shape
	step     int      // from frame to frame, in the header
	started  bool     // the header is written
	held     [][]byte // frames that wait for the header
	steps    []int    // between their timestamps
	previous uint32
	frame    []byte
}

// CreateY4M creates the first file. newFile is told of each later one.
func CreateY4M(path string, newFile func(path string)) (*Y4M, error) {
	file, err := Create(path)
	if err != nil {
		return nil, err
	}
	return &Y4M{path: path, newFile: newFile, files: 1, file: file}, nil
}

// Write adds a picture with the given RTP timestamp.
func (r *Y4M) Write(img *image.YCbCr, timestamp uint32) error {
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
func (r *Y4M) start() error {
	step := defaultStep
	if len(r.steps) > 0 {
		slices.Sort(r.steps)
		step = r.steps[(len(r.steps)-1)/2] // the median passes over lost frames
	}
	r.step = step
	rate := big.NewRat(clockRate, int64(step))
	header := r.shape.AppendHeader(nil, int(rate.Num().Int64()), int(rate.Denom().Int64()))
	parts := append([][]byte{header}, r.held...)
	r.started, r.held, r.steps = true, nil, nil
	for _, part := range parts {
		if _, err := r.file.Write(part); err != nil {
			return err
		}
	}
	return nil
}

// FrameTime returns how long each frame plays, or 0 until that is settled.
func (r *Y4M) FrameTime() time.Duration {
	if !r.started {
		return 0
	}
	return time.Duration(r.step) * time.Second / clockRate
}

func (r *Y4M) nextFile() error {
	if err := r.Close(); err != nil {
		return err
	}
	r.files++
	ext := filepath.Ext(r.path)
	path := fmt.Sprintf("%s-%d%s", strings.TrimSuffix(r.path, ext), r.files, ext)
	file, err := Create(path)
	if err != nil {
		return err
	}
	r.file, r.started = file, false
	r.newFile(path)
	return nil
}

// Close writes what is still held, and closes the file.
func (r *Y4M) Close() (err error) {
	if len(r.held) > 0 {
		err = r.start()
	}
	return cmp.Or(err, r.file.Close())
}
