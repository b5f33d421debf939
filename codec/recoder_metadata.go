package codec

import (
	"github.com/tilecast/tilecast/internal/exif"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// A metadataCopier carries a file's metadata over to its recoded form.
type metadataCopier struct {
	strip    bool
	segments []byte
	exif     exif.Data // the data of all EXIF segments, while it is edited
}

// copy inserts the metadata of the file from into the file at out[start:].
func (c *metadataCopier) copy(out []byte, start int, from []byte, manyScans bool, frame *reframing) []byte {
	c.segments, c.exif = c.segments[:0], c.exif[:0]
	for s := range jfif.Segments(from) {
		if s.CutShort || s.Code == marker.EOI || s.Code == marker.SOI && s.Start > 0 || s.Code == marker.SOS && !manyScans {
			break
		}
		if s.SaysVideoRange() || isMetadata(s) && !c.strip && !(frame.moves && s.Is(marker.APP0, "JFXX\x00")) {
			c.segments = append(c.segments, from[s.Start:s.End]...)
		}
	}
	if frame.upright || frame.moves {
		c.edit(frame)
	}

	jfif.CopyJFIF(out[start:], from)
	if frame.Turn.Transpose {
		d := jfif.ReadDensity(from)
		jfif.Density{X: d.Y, Y: d.X, Unit: d.Unit}.Set(out[start:])
	}
	return insertSegments(out, start, c.segments)
}

// isMetadata is false for the segments that a recoded file has its own of, and
// for the index of the pictures behind EOI (CIPA DC-007), which it lacks.
func isMetadata(s jfif.Segment) bool {
	return (s.Code >= marker.APP0 && s.Code <= marker.APP15 || s.Code == marker.COM) &&
		!s.Is(marker.APP0, "JFIF\x00") && !s.Is(marker.APP14, "Adobe") && !s.Is(marker.APP2, "MPF\x00")
}

// edit makes the segments true of the new picture. No edit changes a length.
func (c *metadataCopier) edit(frame *reframing) {
	start := 0 // in c.exif, of the last TIFF structure; an editor may have added its own
	for s := range jfif.Segments(c.segments) {
		switch {
		case s.Is(marker.APP1, marker.EXIFName):
			part := exif.InSegment(s.Body)
			if part.Valid() {
				editEXIF(c.exif[start:], frame)
				start = len(c.exif)
			}
			c.exif = append(c.exif, part...)
		case s.Is(marker.APP1, marker.XMPName) && frame.upright:
			exif.SetXMPOrientation(s.Body, 1)
		case s.Is(marker.APP13, exif.PhotoshopName) && frame.moves:
			exif.ErasePhotoshopThumbnail(s.Body[len(exif.PhotoshopName):])
		}
	}
	editEXIF(c.exif[start:], frame)
	edited := c.exif
	for s := range jfif.Segments(c.segments) {
		if s.Is(marker.APP1, marker.EXIFName) {
			edited = edited[copy(exif.InSegment(s.Body), edited):]
		}
	}
}

func editEXIF(data exif.Data, frame *reframing) {
	if frame.upright {
		data.SetOrientation(1)
	}
	if frame.moves {
		data.Reframe(frame.Crop.Size(), frame.Turn.Transpose)
	}
}
