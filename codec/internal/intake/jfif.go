package intake

import "github.com/tilecast/tilecast/internal/marker"

// JFIFSegment returns the JFIF segment of a file's header, marker included, or
// nil. Like libjpeg, it takes the last that has all the fixed fields.
func JFIFSegment(file []byte) (segment []byte) {
	const identifier, fixedLength = "JFIF\x00", 18
	for len(file) >= fixedLength {
		if file[0] != 0xFF || !opensSegment(file[1]) { // SOI, fill or a stray byte
			file = file[1:]
			continue
		}
		if file[1] == marker.SOS {
			break
		}
		length := min(marker.SegmentLength(file), len(file))
		if file[1] == marker.APP0 && length >= fixedLength && string(file[4:][:len(identifier)]) == identifier {
			segment = file[:length]
		}
		file = file[length:]
	}
	return segment
}
