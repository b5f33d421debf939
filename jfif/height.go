package jfif

import (
	"bytes"
	"encoding/binary"
	"math"

	"github.com/tilecast/tilecast/internal/marker"
)

// HeightIsOpen reports whether h has one of the two heights that a sheet-fed
// scanner writes before it knows the real one.
func (h *Header) HeightIsOpen() bool { return h.Height == 0 || h.Height == math.MaxUint16 }

// finalHeight returns the height in the DNL segment behind the first scan
// (T.81 B.2.5), or else that of h. rest begins with the scan's data.
func (h *Header) finalHeight(rest []byte) int {
	// Video is spared the search: a DNL segment behind the only scan would stand right before EOI.
	// One that stands there may yet be that of a file behind this one.
	if scan, ended := bytes.CutSuffix(rest, []byte{0xFF, marker.EOI}); ended && !h.Progressive && !h.SeparateScans && !h.HeightIsOpen() {
		const tail = 16 // with room for fill bytes
		if !bytes.Contains(scan[max(len(scan)-tail, 0):], []byte{0xFF, marker.DNL}) {
			return h.Height
		}
	}
	if s, found := NextSegment(rest, 0); found && s.Code == marker.DNL && len(s.Body) == 2 && uint16At(s.Body) > 0 {
		return uint16At(s.Body)
	}
	return h.Height
}

// WithFinalHeight is for decoders that pass over DNL segments, as libjpeg does. If
// one gives or corrects the height, it returns a copy of file with that height in
// the frame header. Otherwise it returns file.
func WithFinalHeight(file []byte) []byte {
	var h Header
	if _, err := h.Parse(file); err != nil {
		return file
	}
	for s := range HeaderSegments(file) {
		if marker.IsFrame(s.Code) && uint16At(s.Body[1:]) != h.Height {
			file = bytes.Clone(file)
			binary.BigEndian.PutUint16(file[s.End-len(s.Body)+1:], uint16(h.Height))
		}
	}
	return file
}
