package input

import (
	"bytes"
	"fmt"
	"image"
	"image/png"
	"io"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/content"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/live/mjpeg"
	"github.com/tilecast/tilecast/jfif"
)

// pngFrame decodes a PNG file, and returns a function that gives it once.
func pngFrame(file *content.File) (next func() (Frame, error), err error) {
	var head bytes.Buffer
	config, err := png.DecodeConfig(io.TeeReader(io.LimitReader(file, mjpeg.MaxFile), &head))
	if err == nil && config.Width > codec.DefaultMaxPixels/config.Height {
		return nil, fmt.Errorf("%s: %w PNG: %dx%d is over %d pixels", file.Name, jfif.ErrTooLarge, config.Width, config.Height, codec.DefaultMaxPixels)
	}
	var img image.Image
	if err == nil {
		img, err = png.Decode(io.MultiReader(&head, file))
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w PNG: %w; to save what is left, pipe it through %s", file.Name, jfif.ErrMalformed, err, content.ConvertVideo)
	}
	return func() (frame Frame, err error) {
		if img == nil {
			return Frame{}, io.EOF
		}
		frame.Image, img = img, nil
		return frame, nil
	}, nil
}
