package exif

import "bytes"

// SetXMPOrientation changes the copy of the orientation that editors keep in an
// XMP packet, as an attribute or as an element. It is one digit, so nothing moves.
func SetXMPOrientation(packet []byte, value int) {
	for found := true; found; {
		_, packet, found = bytes.Cut(packet, []byte("tiff:Orientation"))
		if digit := bytes.TrimLeft(packet, "=\"'> \t\r\n"); len(digit) > 0 && digit[0] >= '0' && digit[0] <= '9' {
			digit[0] = '0' + byte(value)
		}
	}
}
