// Package output writes video to the files, folders and pipes that -o names.
package output

import (
	"io"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/stream"
)

// An Output takes received pictures, or a camera's own files.
type Output interface {
	WritePicture(picture *stream.Picture, arrival time.Time) error
	WriteJPEG(jpeg []byte, taken time.Time) error
	io.Closer
}

// JPEGs gives out each picture as a JPEG file, in one Write.
func JPEGs(out io.WriteCloser) Output { return &jpegOutput{WriteCloser: out} }

// MJPEG is like [JPEGs], for a file that will be played at a fixed rate.
func MJPEG(out io.WriteCloser, path string, log *console.Console) Output {
	const frameTime = time.Second / 25 // what FFmpeg, and the players built on it, assume
	return &untimedOutput{Output: JPEGs(out), path: path, log: log, frameTime: func() time.Duration { return frameTime }}
}

type jpegOutput struct {
	io.WriteCloser
	header, completed []byte
}

func (o *jpegOutput) WritePicture(picture *stream.Picture, _ time.Time) error {
	jpeg, err := picture.JPEG()
	if err == nil {
		_, err = o.Write(jpeg)
	}
	return err
}

// WriteJPEG adds the Huffman tables that most webcams leave out, and without
// which few picture viewers open a file. The file's own segments stay.
func (o *jpegOutput) WriteJPEG(jpeg []byte, _ time.Time) error {
	var header jfif.Header
	if _, err := header.Parse(jpeg); err != nil {
		return err
	}
	if first := firstTablesOrScan(jpeg); first.Code == marker.SOS && header.CheckBaseline() == nil {
		o.header, o.completed = header.AppendScanHeader(o.header[:0]), append(o.completed[:0], jpeg[:first.Start]...)
		for segment := range jfif.Segments(o.header) {
			if segment.Code == marker.DHT {
				o.completed = append(o.completed, o.header[segment.Start:segment.End]...)
			}
		}
		o.completed = append(o.completed, jpeg[first.Start:]...)
		jpeg = o.completed
	}
	_, err := o.Write(jpeg)
	return err
}

// firstTablesOrScan returns a file's first DHT or SOS segment.
func firstTablesOrScan(jpeg []byte) (first jfif.Segment) {
	for first = range jfif.HeaderSegments(jpeg) {
		if first.Code == marker.DHT {
			break
		}
	}
	return first
}
