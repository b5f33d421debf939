package intake

import (
	"fmt"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// Vet returns [jfif.ErrDamaged] for what libjpeg would complain of in the segments of
// a file with the header h, or between them. It leaves the scans' data to the decoder.
func Vet(h *jfif.Header, file []byte) error {
	scans, last, tables := 0, jfif.Segment{}, jfif.Header{}
	for s := range jfif.Segments(file) {
		if last.Code != marker.SOS && !marker.IsOnlyMarkers(file[last.End:s.Start]) {
			return damaged("stray bytes before the marker FF %02X at offset %d", s.Code, s.Start)
		}
		if scans > 0 && (s.Code == marker.DQT || s.Code == marker.DHT || s.Code == marker.DRI) {
			if _, err := tables.Update(file[s.Start:s.End]); err != nil {
				return damaged("the segment at offset %d cannot be read (%v)", s.Start, err)
			}
		}
		if err := vetSegment(h, s, scans); err != nil || s.Code == marker.EOI {
			return err
		}
		if last = s; s.Code == marker.SOS {
			scans++
		}
	}
	return damaged("no end-of-image marker")
}

func vetSegment(h *jfif.Header, s jfif.Segment, scansBefore int) error {
	switch code, body := s.Code, s.Body; {
	case code == marker.SOI && s.Start > 0:
		return damaged("another file begins at offset %d, before this one has ended", s.Start)
	case code == marker.SOS && scansBefore > 0 && !h.Progressive && !h.SeparateScans:
		return damaged("a second scan follows one that holds the whole picture")
	case code == marker.SOS && !h.Progressive && len(body) > 3 && string(body[len(body)-3:]) != "\x00\x3F\x00": // T.81 B.2.3
		return damaged("a sequential scan has the parameters of a progressive one")
	case s.Is(marker.APP0, "JFIF\x00") && len(body) >= 14 && body[5] != 1:
		return damaged("unknown JFIF version %d.%02d", body[5], body[6])
	case s.Is(marker.APP14, "Adobe") && len(body) >= 12 && h.NumComponents > 1 && body[11] != 0 && int(body[11]) != h.NumComponents-2:
		return damaged("unknown Adobe colour transform %d for %d components", body[11], h.NumComponents)
	case code > marker.APP15 && code != marker.COM, code == marker.JPG, code == marker.DHP, code == marker.EXP:
		return damaged("unknown marker FF %02X at offset %d", code, s.Start)
	case marker.IsFrame(code) && scansBefore > 0:
		return damaged("a second frame header at offset %d", s.Start)
	}
	return nil
}

func damaged(format string, args ...any) error {
	return fmt.Errorf("%w JPEG: %s", jfif.ErrDamaged, fmt.Sprintf(format, args...))
}
