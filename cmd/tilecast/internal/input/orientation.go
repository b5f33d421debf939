package input

import (
	"encoding/binary"
	"fmt"
	"image"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

const (
	app1, app2 = marker.APP0 + 1, marker.APP0 + 2
	exifName   = "Exif\x00"
	// uprightQuality is the sender's own for files that it must re-encode.
	uprightQuality = 90
)

func hasSegment(jpeg []byte, code byte, identifier string) bool {
	_, found := jfif.FindSegment(jpeg, code, identifier)
	return found
}

// Orientation returns a file's EXIF orientation, from 1 to 8 (CIPA DC-008
// section 4.6.4). It is 1, upright, if the file has none that can be read.
func Orientation(jpeg []byte) int {
	const (
		tag, entrySize = 0x0112, 12
		typeLong       = 4
	)
	exif, _ := jfif.FindSegment(jpeg, app1, exifName)
	if len(exif) < 9 {
		return 1
	}
	tiff := exif[1:] // behind a byte of padding
	var order binary.ByteOrder = binary.BigEndian
	if tiff[0] == 'I' {
		order = binary.LittleEndian
	}
	offset := order.Uint32(tiff[4:])
	if offset > uint32(len(tiff)-2) {
		return 1
	}
	count, entries := order.Uint16(tiff[offset:]), tiff[offset+2:]
	for ; count > 0 && len(entries) >= entrySize; count, entries = count-1, entries[entrySize:] {
		value := uint32(order.Uint16(entries[8:]))
		if order.Uint16(entries[2:]) == typeLong {
			value = order.Uint32(entries[8:])
		}
		if order.Uint16(entries) == tag && value >= 1 && value <= 8 {
			return int(value)
		}
	}
	return 1
}

// upright turns a photograph as its EXIF orientation says, which RTP cannot carry.
func (r Reader) upright(frame Frame) (Frame, error) {
	orientation := Orientation(frame.JPEG)
	if orientation == 1 || r.KeepOrientation {
		return frame, nil
	}
	var err error
	if frame.JPEG, err = turnJPEG(frame.JPEG, orientation); err != nil {
		return Frame{}, fmt.Errorf("%s: %w", frame.Name, err)
	}
	r.Note("re-encoded because of an EXIF orientation, to stand upright")
	return frame, nil
}

func turnJPEG(jpeg []byte, orientation int) ([]byte, error) {
	var header jfif.Header
	if _, err := header.Parse(jpeg); err != nil {
		return nil, err
	}
	decoder, err := codec.NewDecoder(codec.DecoderOptions{})
	if err != nil {
		return nil, err
	}
	defer decoder.Close()
	var stored image.RGBA
	if err := decoder.DecodeRGBA(&stored, jpeg); err != nil {
		return nil, err
	}
	encoder, err := codec.NewEncoder(codec.EncoderOptions{Quality: uprightQuality, RestartInterval: header.RestartInterval})
	if err != nil {
		return nil, err
	}
	defer encoder.Close()
	return encoder.Append(nil, turn(&stored, orientation))
}

// turn mirrors src in either direction, and from orientation 5 on also swaps its axes.
func turn(src *image.RGBA, orientation int) *image.RGBA {
	const pixel = 4
	width, height := src.Rect.Dx(), src.Rect.Dy()
	first, across, down := 0, pixel, src.Stride // offsets in src, for steps in the result
	switch orientation {
	case 2, 3, 7, 8:
		first, across = first+(width-1)*across, -across
	}
	switch orientation {
	case 3, 4, 6, 7:
		first, down = first+(height-1)*down, -down
	}
	if orientation >= 5 {
		width, height, across, down = height, width, down, across
	}
	dst := image.NewRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		row := dst.Pix[y*dst.Stride:]
		for x := range width {
			*(*[pixel]byte)(row[pixel*x:]) = [pixel]byte(src.Pix[first+y*down+x*across:])
		}
	}
	return dst
}
