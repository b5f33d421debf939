package codec

import (
	"slices"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// Metadata is what a file says about its picture: the orientation, the density,
// EXIF, an ICC profile and XMP.
type Metadata = jfif.Metadata

// ReadMetadata reads a file's metadata, for which the file up to its first scan is
// enough. The slices point into jpeg, unless they were joined from several segments.
//
// With [ErrDamaged], the fields hold what could be read: the ICC profile lacks a part,
// or jpeg ends too early, and then the error also matches [io.ErrUnexpectedEOF].
func ReadMetadata(jpeg []byte) (Metadata, error) { return jfif.ReadMetadata(jpeg) }

// SetMetadata has the files to come carry a copy of m; the zero value means none.
//
// An Orientation other than 0 replaces the one in EXIF and XMP, so set it to 1
// for a picture that [Decoder.DecodeView] has set upright. A profile goes only
// into files of its own colour space, RGB or grey: a CMYK photograph's says
// nothing true of the pixels that it was decoded to. After an error, the metadata
// stays what it was.
func (e *Encoder) SetMetadata(m Metadata) error {
	if e.backend == nil {
		return errClosed
	}
	return e.metadata.set(m)
}

// fileMetadata is metadata as segments, ready for any number of files.
type fileMetadata struct {
	density    jfif.Density
	segments   []byte
	profileAt  int    // in segments, where the ICC profile comes last
	colorSpace string // the profile's
}

func (f *fileMetadata) set(m Metadata) error {
	segments, err := m.Append(f.segments[:0]) // which checks before it writes
	if err != nil {
		return err
	}
	*f = fileMetadata{density: m.Density, segments: segments, profileAt: len(segments)}
	for s := range jfif.Segments(segments) {
		if s.Code == marker.APP2 {
			f.profileAt = min(f.profileAt, s.Start)
		}
	}
	const colorSpaceAt = 16 // ICC.1, 7.2.6
	for _, name := range [...]string{"RGB ", "GRAY", "CMYK"} {
		if len(m.ICC) >= colorSpaceAt+len(name) && string(m.ICC[colorSpaceAt:][:len(name)]) == name {
			f.colorSpace = name
		}
	}
	return nil
}

// insert puts the metadata into the file at out[start:], whose header is h.
func (f *fileMetadata) insert(out []byte, start int, h *jfif.Header) []byte {
	segments := f.segments
	if f.colorSpace == "CMYK" || f.colorSpace != "" && (f.colorSpace == "GRAY") != (h.Color == jfif.ColorGray) {
		segments = segments[:f.profileAt]
	}
	f.density.Set(out[start:])
	return insertSegments(out, start, segments)
}

// insertSegments puts segments into the file at out[start:]: behind SOI, and behind
// JFIF's segment, which must come first.
func insertSegments(out []byte, start int, segments []byte) []byte {
	if len(segments) == 0 {
		return out
	}
	at := 2
	if s, _ := jfif.NextSegment(out[start:], at); s.Code == marker.APP0 {
		at = s.End
	}
	return slices.Insert(out, start+at, segments...)
}
