package jfif

import (
	"bytes"

	"github.com/tilecast/tilecast/internal/marker"
)

func isSOF(code byte) bool {
	return code >= marker.SOF0 && code <= marker.SOF15 && code != marker.DHT && code != marker.JPG && code != marker.DAC
}

// hasLength reports whether a length and parameters follow the marker (T.81 B.1.1.3).
func hasLength(code byte) bool {
	return code != marker.TEM && (code < marker.RST0 || code > marker.EOI)
}

// nextMarker returns the first marker at or after from and the offset behind
// its code, or code 0 if there is none. It steps over fill bytes (T.81
// B.1.1.2), entropy-coded data and the stray bytes that cameras leave.
func nextMarker(data []byte, from int) (code byte, end int) {
	for {
		i := bytes.IndexByte(data[from:], 0xFF)
		if i < 0 || from+i+1 == len(data) {
			return 0, len(data)
		}
		from += i + 1
		if code := data[from]; code != 0 && code != 0xFF {
			return code, from + 1
		}
	}
}

func uint16At(b []byte) int { return int(b[0])<<8 | int(b[1]) }

func hasSOI(data []byte) bool { return len(data) >= 2 && data[0] == 0xFF && data[1] == marker.SOI }
