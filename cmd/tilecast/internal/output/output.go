// Package output writes received pictures to the files, folders and pipes that -o names.
package output

import (
	"bytes"
	"io"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/framefile"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/live/camera"
	"github.com/tilecast/tilecast/live/record"
	"github.com/tilecast/tilecast/stream"
)

// An Output records pictures.
type Output interface {
	Write(Picture) error
	io.Closer
}

// A Picture is a picture, and what else is known of its frame.
type Picture struct {
	*stream.Picture
	Arrival time.Time
	// Original, if set, is an HTTP camera's or a device's own file, which the
	// packets may have held only padded or re-encoded.
	Original *camera.Frame
}

// Matroska records with each frame's time, and starts a new file after each segment.
func Matroska(path string, segment time.Duration, log *console.Console) (Output, error) {
	recorder, err := record.Create(path, record.Options{
		Segment: segment,
		OnFile:  func(path string) { log.Printf("recording to %s", path) },
	})
	return matroskaOutput{recorder}, err
}

// Pipe writes JPEG files in a row, and leaves w open.
func Pipe(w io.Writer) Output { return jpegOutput{keepOpen{w}} }

// Folder writes a JPEG file for each picture.
func Folder(path string) (Output, error) {
	folder, err := framefile.CreateFolder(path)
	return jpegOutput{folder}, err
}

// MJPEG writes JPEG files in a row.
func MJPEG(path string, log *console.Console) (Output, error) {
	file, err := framefile.Create(path)
	return &untimedOutput{
		Output: jpegOutput{file}, path: path, log: log,
		frameTime: func() time.Duration { return mjpegFrameTime },
	}, err
}

// Y4M writes decoded pictures.
func Y4M(path string, log *console.Console) (Output, error) {
	file, err := framefile.CreateY4M(path, func(next string) {
		log.Printf("the picture's size or sampling changed: going on in %s", next)
	})
	return &untimedOutput{Output: y4mOutput{file}, path: path, log: log, frameTime: file.FrameTime}, err
}

type matroskaOutput struct{ *record.Recorder }

func (o matroskaOutput) Write(picture Picture) error {
	if picture.Original != nil {
		return o.WriteJPEG(picture.Original.JPEG, picture.Original.Time)
	}
	return o.WritePicture(picture.Picture, picture.Arrival)
}

// A jpegOutput writes one JPEG file for each picture.
type jpegOutput struct{ io.WriteCloser }

func (o jpegOutput) Write(picture Picture) error {
	if picture.Original != nil && hasHuffmanTables(picture.Original.JPEG) {
		_, err := o.WriteCloser.Write(picture.Original.JPEG)
		return err
	}
	file, err := picture.JPEG()
	if err == nil {
		_, err = o.WriteCloser.Write(file)
	}
	return err
}

// hasHuffmanTables is false for most webcams' files, which few picture viewers open.
func hasHuffmanTables(jpeg []byte) bool {
	scanOffset, err := new(jfif.Header).Parse(jpeg)
	return err == nil && bytes.Contains(jpeg[:scanOffset], []byte{0xFF, marker.DHT})
}

type y4mOutput struct{ *framefile.Y4M }

func (o y4mOutput) Write(picture Picture) error {
	return o.Y4M.Write(picture.Image, picture.Timestamp)
}

type keepOpen struct{ io.Writer }

func (keepOpen) Close() error { return nil }
