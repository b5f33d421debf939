package testkit

import "slices"

// WithOrientation returns a JPEG file with an EXIF segment that holds only an orientation.
func WithOrientation(file []byte, orientation int) []byte {
	const head = "\xFF\xE1\x00\x22Exif\x00\x00MM\x00\x2A\x00\x00\x00\x08\x00\x01\x01\x12\x00\x03\x00\x00\x00\x01\x00"
	return slices.Concat(file[:2], []byte(head), []byte{byte(orientation)}, make([]byte, 6), file[2:])
}
