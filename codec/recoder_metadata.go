package codec

import (
	"slices"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// copyMetadata inserts the metadata of the file from into the file at out[start:].
func (r *Recoder) copyMetadata(out []byte, start int, from []byte, h *jfif.Header) []byte {
	r.metadata = r.metadata[:0]
	for s := range jfif.Segments(from) {
		if s.CutShort || s.Code == marker.EOI || s.Code == marker.SOI && s.Start > 0 ||
			s.Code == marker.SOS && !h.Progressive && !h.SeparateScans {
			break
		}
		if s.SaysVideoRange() || isMetadata(s) && !r.stripMetadata {
			r.metadata = append(r.metadata, from[s.Start:s.End]...)
		}
	}
	at := 2 // behind SOI, and behind JFIF's segment, which must come first
	if s, _ := jfif.NextSegment(out[start:], at); s.Code == marker.APP0 {
		at = s.End
	}
	return slices.Insert(out, start+at, r.metadata...)
}

// isMetadata is false for the segments that a recoded file has its own of, and
// for the index of the pictures behind EOI (CIPA DC-007), which it lacks.
func isMetadata(s jfif.Segment) bool {
	return (s.Code >= marker.APP0 && s.Code <= marker.APP15 || s.Code == marker.COM) &&
		!s.Is(marker.APP0, "JFIF\x00") && !s.Is(marker.APP14, "Adobe") && !s.Is(marker.APP2, "MPF\x00")
}
