package main

import (
	"bytes"
	"io"
	"os"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/framefile"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/live/camera"
	"github.com/tilecast/tilecast/live/record"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

// An output records pictures.
type output interface {
	write(receivedPicture) error
	io.Closer
}

// A receivedPicture is a picture, and what else is known of its frame.
type receivedPicture struct {
	*stream.Picture
	arrival time.Time
	// original, if set, is an HTTP camera's or a device's own file, which the
	// packets may have held only padded or re-encoded.
	original *camera.Frame
}

// chooseOutput checks the value of -o, and returns how to create that output
// once nothing else can go wrong. Without -o it returns nil.
func chooseOutput(path string, segment time.Duration, std streams) (create func() (output, error), err error) {
	switch {
	case hasExtension(path, ".mkv") && !isFolder(path):
		return func() (output, error) {
			recorder, err := record.Create(path, record.Options{
				Segment: segment,
				OnFile:  func(path string) { std.log.Printf("recording to %s", path) },
			})
			return matroskaOutput{recorder}, err
		}, nil
	case segment > 0:
		return nil, usagef("-segment needs -o FILE.mkv")
	case path == "":
		return nil, nil
	case path == "-" && console.IsTerminal(std.stdout):
		return nil, usagef("-o - would write video to the terminal: pipe it to a program, such as ffplay -f mjpeg -")
	case path == "-":
		return func() (output, error) { return jpegOutput{keepOpen{std.stdout}}, nil }, nil
	case os.IsPathSeparator(path[len(path)-1]) || isFolder(path):
		return func() (output, error) {
			folder, err := framefile.CreateFolder(path)
			return jpegOutput{folder}, err
		}, nil
	case hasExtension(path, ".mjpeg", ".mjpg"):
		return func() (output, error) {
			file, err := framefile.Create(path)
			return &untimedOutput{
				output: jpegOutput{file}, path: path, log: std.log,
				frameTime: func() time.Duration { return mjpegFrameTime },
			}, err
		}, nil
	case hasExtension(path, ".y4m"):
		return func() (output, error) {
			file, err := framefile.CreateY4M(path, func(next string) {
				std.log.Printf("the picture's size or sampling changed: going on in %s", next)
			})
			return &untimedOutput{output: y4mOutput{file}, path: path, log: std.log, frameTime: file.FrameTime}, err
		}, nil
	}
	return nil, usagef("-o %q is none of FILE.mkv, DIR/ (with the slash), FILE.mjpeg, FILE.y4m and -", path)
}

type matroskaOutput struct{ *record.Recorder }

func (o matroskaOutput) write(picture receivedPicture) error {
	if picture.original != nil {
		return o.WriteJPEG(picture.original.JPEG, picture.original.Time)
	}
	return o.WritePicture(picture.Picture, picture.arrival)
}

// A jpegOutput writes one JPEG file for each picture.
type jpegOutput struct{ io.WriteCloser }

// encodedQuality is for pictures that no received file shows: those woven from
// two fields, and those whose tiles are all estimated.
const encodedQuality = 95

func (o jpegOutput) write(picture receivedPicture) error {
	if picture.original != nil && hasHuffmanTables(picture.original.JPEG) {
		_, err := o.Write(picture.original.JPEG)
		return err
	}
	if picture.Frame.Field != rtpjpeg.FieldNone || picture.FreshShare() == 0 {
		var file bytes.Buffer
		if err := codec.Encode(&file, picture.Image, &codec.Options{Quality: encodedQuality}); err != nil {
			return err
		}
		_, err := file.WriteTo(o)
		return err
	}
	_, err := o.Write(picture.Frame.JPEG())
	return err
}

// hasHuffmanTables is false for most webcams' files, which few picture viewers open.
func hasHuffmanTables(jpeg []byte) bool {
	scanOffset, err := new(jfif.Header).Parse(jpeg)
	return err == nil && bytes.Contains(jpeg[:scanOffset], []byte{0xFF, marker.DHT})
}

type y4mOutput struct{ *framefile.Y4M }

func (o y4mOutput) write(picture receivedPicture) error {
	return o.Write(picture.Image, picture.Timestamp)
}

type keepOpen struct{ io.Writer }

func (keepOpen) Close() error { return nil }
