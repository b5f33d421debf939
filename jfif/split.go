package jfif

import (
	"io"

	"github.com/tilecast/tilecast/internal/marker"
)

// FileLength returns the length of the JPEG file that data begins with, for
// splitting a Motion-JPEG stream. It follows the segments, so an EXIF
// thumbnail does not end the file. A file ends behind its EOI marker or, where
// that is missing, before the next file's SOI. If data holds neither, the
// error is [io.ErrUnexpectedEOF].
func FileLength(data []byte) (int, error) {
	if len(data) >= 2 && !hasSOI(data) {
		return 0, errNoSOI
	}
	for at := 2; at < len(data); {
		var code byte
		switch code, at = nextMarker(data, at); {
		case code == marker.EOI:
			return at, nil
		case code == marker.SOI:
			return at - 2, nil
		case code >= marker.SOF0 && hasLength(code) && len(data)-at >= 2: // lower codes are damage
			at += uint16At(data[at:])
		}
	}
	return 0, io.ErrUnexpectedEOF
}
