// Package intake reads JPEG files from streams, and refuses the files and
// pictures that the codec should not start on.
package intake

import (
	"errors"
	"fmt"

	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// Each scan is a pass over the picture, and can be a dozen bytes long. So the
// pixels passed over are limited too, to an allowance plus a share by size.
const (
	mostScans         = 256 // one for each coefficient of four components
	freeScanPixels    = 1 << 28
	scanPixelsPerByte = 1 << 14
)

// A whole Huffman-coded file has at least a bit for each block. A picture is
// refused if it is larger than a 4K frame, and its file has less than a quarter of
// that. Arithmetic coding can do with less, but only for a blank picture.
const (
	freeBlocks    = 1 << 18
	blocksPerByte = 4 * 8
)

// PixelLimit is the limit for callers who have no option to set one. It lets a
// photograph of any size through, but not a few bytes that claim to be one.
func PixelLimit(file []byte) int {
	return int(min(max(pixels.DefaultMaxPixels, 64*int64(len(file))), 1<<29-1))
}

// Admit parses the header of file into h and applies the limits. It returns
// what follows the header, and the most scans that the file may have.
func Admit(h *jfif.Header, file []byte, maxPixels int) (scan []byte, maxScans int, err error) {
	offset, err := parse(h, file)
	if err != nil {
		return nil, 0, err
	}
	if err := CheckSize(h, maxPixels); err != nil {
		return nil, 0, err
	}
	if countBlocks(h) > freeBlocks+blocksPerByte*int64(len(file)-offset) {
		return nil, 0, fmt.Errorf("JPEG %w: it claims %dx%d pixels, and has only %d bytes for them", jfif.ErrTooLarge, h.Width, h.Height, len(file)-offset)
	}
	affordable := (freeScanPixels + scanPixelsPerByte*int64(len(file))) / (int64(h.Width) * int64(h.Height))
	scan, maxScans = file[offset:], int(min(max(affordable, 4), mostScans))
	if (h.Progressive || h.SeparateScans) && countScans(scan) > maxScans {
		return nil, 0, fmt.Errorf("JPEG %w: more than %d scans, the limit for %dx%d pixels in %d bytes",
			jfif.ErrTooLarge, maxScans, h.Width, h.Height, len(file))
	}
	return scan, maxScans, nil
}

// CheckSize refuses a picture of more than maxPixels.
func CheckSize(h *jfif.Header, maxPixels int) error {
	if int64(h.Width)*int64(h.Height) > int64(maxPixels) {
		return &jfif.OptionError{Option: "MaxPixels", Err: fmt.Errorf("JPEG %w: %dx%d is over the limit of %d pixels", jfif.ErrTooLarge, h.Width, h.Height, maxPixels)}
	}
	return nil
}

// HasPicture reports whether a decoder that returned err has made a picture.
func HasPicture(err error) bool { return err == nil || errors.Is(err, jfif.ErrDamaged) }

func countBlocks(h *jfif.Header) int64 {
	inMCU := 0
	for i := range h.NumComponents {
		across, down := coef.Factors(h, i)
		inMCU += across * down
	}
	return int64(inMCU) * int64(h.Grid().MCUs())
}

// countScans counts the scan whose data rest begins with, and those behind it.
func countScans(rest []byte) int {
	scans := 1
	for s := range jfif.Segments(rest) {
		if s.Code == marker.EOI || s.Code == marker.SOI {
			break
		}
		if s.Code == marker.SOS {
			scans++
		}
	}
	return scans
}
