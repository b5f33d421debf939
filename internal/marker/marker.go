// Package marker names JPEG's markers.
package marker

// Marker codes, each of which follows an FF byte (T.81 table B.1).
const (
	TEM   = 0x01
	SOF0  = 0xC0
	SOF1  = 0xC1
	SOF2  = 0xC2
	DHT   = 0xC4
	JPG   = 0xC8
	SOF9  = 0xC9
	SOF10 = 0xCA
	DAC   = 0xCC
	SOF15 = 0xCF
	RST0  = 0xD0
	RST7  = 0xD7
	SOI   = 0xD8
	EOI   = 0xD9
	SOS   = 0xDA
	DQT   = 0xDB
	DNL   = 0xDC
	DRI   = 0xDD
	DHP   = 0xDE
	EXP   = 0xDF
	APP0  = 0xE0
	APP1  = 0xE1
	APP2  = 0xE2
	APP13 = 0xED
	APP14 = 0xEE
	APP15 = 0xEF
	COM   = 0xFE
)

// The names that the bodies of application segments begin with.
const (
	EXIFName = "Exif\x00"                         // in APP1, before a byte of padding
	XMPName  = "http://ns.adobe.com/xap/1.0/\x00" // in APP1
	ICCName  = "ICC_PROFILE\x00"                  // in APP2
)

// IsFrame reports whether code is one of SOF0 to SOF15.
func IsFrame(code byte) bool {
	return code >= SOF0 && code <= SOF15 && code != DHT && code != JPG && code != DAC
}

// IsRestart reports whether code is one of RST0 to RST7.
func IsRestart(code byte) bool { return code&^7 == RST0 }

// IsOnlyMarkers reports whether b holds nothing but fill bytes and restart
// markers, which is all that libjpeg passes over between segments in silence.
func IsOnlyMarkers(b []byte) bool {
	for i, c := range b {
		if c != 0xFF && (i == 0 || b[i-1] != 0xFF || !IsRestart(c)) {
			return false
		}
	}
	return true
}

// Restart returns the code of the marker that opens a restart interval, from
// interval 1 on (T.81 B.2.1).
func Restart(interval int) byte { return RST0 + byte(interval-1)%8 }

// AppendRestart appends the marker that opens a restart interval. Interval 0 has none.
func AppendRestart(dst []byte, interval int) []byte {
	if interval == 0 {
		return dst
	}
	return append(dst, 0xFF, Restart(interval))
}

// SegmentLength returns the length, marker included, of the marker segment that
// b begins with. b must hold at least four bytes (T.81 B.1.1.4).
func SegmentLength(b []byte) int { return 2 + int(b[2])<<8 + int(b[3]) }
