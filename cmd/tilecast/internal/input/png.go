package input

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"image/draw"
	"image/png"
	"io"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/content"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/live/mjpeg"
	"github.com/tilecast/tilecast/jfif"
)

// pngFrames gives each of the PNG files in a row, and skips what lies between them.
func pngFrames(file *content.File, omitted *omissions) func() (Frame, error) {
	src := bufio.NewReader(file)
	return func() (Frame, error) {
		if err := skipPast(src, content.PNGSignature); err != nil {
			return Frame{}, err
		}
		head, animated, err := readPNGHead(src)
		if animated {
			omitted.add(animations, file.Name)
		}
		var config image.Config
		if err == nil {
			config, err = png.DecodeConfig(bytes.NewReader(head))
		}
		if err == nil && config.Width > codec.DefaultMaxPixels/config.Height {
			return Frame{}, fmt.Errorf("%w PNG: %dx%d is over %d pixels", jfif.ErrTooLarge, config.Width, config.Height, codec.DefaultMaxPixels)
		}
		var img image.Image
		if err == nil {
			img, err = png.Decode(io.MultiReader(bytes.NewReader(head), src))
		}
		if err != nil {
			return Frame{}, fmt.Errorf("%w PNG: %w; to save what is left, pipe it through %s", jfif.ErrMalformed, err, content.ConvertVideo)
		}
		return Frame{Image: onWhite(img)}, nil
	}
}

// onWhite shows transparent parts as a page does. JPEG has no alpha, and what
// lies under such pixels is mostly black, like the text and lines beside them.
func onWhite(img image.Image) image.Image {
	if img.(interface{ Opaque() bool }).Opaque() { // as all of package png's can say
		return img
	}
	page := image.NewRGBA(img.Bounds())
	draw.Draw(page, page.Rect, image.White, image.Point{}, draw.Src)
	draw.Draw(page, page.Rect, img, page.Rect.Min, draw.Over)
	return page
}

// skipPast reads to the end of a signature whose first byte does not recur in it.
func skipPast(src *bufio.Reader, signature string) error {
	for matched := 0; matched < len(signature); {
		switch b, err := src.ReadByte(); {
		case err != nil:
			return err
		case b == signature[matched]:
			matched++
		case b == signature[0]:
			matched = 1
		default:
			matched = 0
		}
	}
	return nil
}

// readPNGHead returns a file from its signature, which has been read, to the
// start of its pixels.
func readPNGHead(src io.Reader) (head []byte, animated bool, err error) {
	const lengthAndType, checksum = 8, 4
	buf := bytes.NewBufferString(content.PNGSignature)
	src = io.LimitReader(src, mjpeg.MaxFile)
	for rest := int64(0); ; {
		if _, err := io.CopyN(buf, src, rest+lengthAndType); err == io.EOF {
			return nil, animated, io.ErrUnexpectedEOF
		} else if err != nil {
			return nil, animated, err
		}
		chunk := buf.Bytes()[buf.Len()-lengthAndType:]
		switch string(chunk[4:]) {
		case "IDAT", "IEND":
			return buf.Bytes(), animated, nil
		case "acTL":
			animated = true
		}
		rest = int64(binary.BigEndian.Uint32(chunk)) + checksum
	}
}
