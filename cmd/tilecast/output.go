package main

import (
	"bytes"
	"io"
	"os"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/record"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

// An output records pictures.
type output interface {
	write(*stream.Picture) error
	io.Closer
}

// chooseOutput checks the value of -o, and returns how to create that output
// once nothing else can go wrong. Without -o it returns nil.
func chooseOutput(path string, std streams) (create func() (output, error), err error) {
	info, statErr := os.Stat(path)
	switch {
	case path == "":
		return nil, nil
	case path == "-" && console.IsTerminal(std.stdout):
		return nil, usagef("-o - would write video to the terminal: pipe it to a program, such as ffplay -f mjpeg -")
	case path == "-":
		return func() (output, error) { return jpegOutput{keepOpen{std.stdout}}, nil }, nil
	case os.IsPathSeparator(path[len(path)-1]) || statErr == nil && info.IsDir():
		return func() (output, error) {
			folder, err := record.CreateFolder(path)
			return jpegOutput{folder}, err
		}, nil
	case hasExtension(path, ".mjpeg", ".mjpg"):
		return func() (output, error) {
			file, err := record.Create(path)
			return jpegOutput{file}, err
		}, nil
	case hasExtension(path, ".y4m"):
		return func() (output, error) {
			file, err := record.CreateY4M(path, func(next string) {
				std.log.Printf("the picture's size or sampling changed: going on in %s", next)
			})
			return y4mOutput{file}, err
		}, nil
	}
	return nil, usagef("-o %q is none of DIR/ (with the slash), FILE.mjpeg, FILE.y4m and -", path)
}

// A jpegOutput writes one JPEG file for each picture.
type jpegOutput struct{ io.WriteCloser }

// interlacedQuality is for interlaced pictures, which no received file holds whole.
const interlacedQuality = 95

func (o jpegOutput) write(picture *stream.Picture) error {
	if picture.Frame.Field != rtpjpeg.FieldNone {
		var file bytes.Buffer
		if err := codec.Encode(&file, picture.Image, &codec.Options{Quality: interlacedQuality}); err != nil {
			return err
		}
		_, err := file.WriteTo(o)
		return err
	}
	_, err := o.Write(picture.Frame.JPEG())
	return err
}

type y4mOutput struct{ *record.Y4M }

func (o y4mOutput) write(picture *stream.Picture) error {
	return o.Write(picture.Image, picture.Timestamp)
}

type keepOpen struct{ io.Writer }

func (keepOpen) Close() error { return nil }
