package jfif

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/tilecast/tilecast/internal/exif"
	"github.com/tilecast/tilecast/internal/marker"
)

// Metadata is what a file says about its picture. What it lacks is zero.
type Metadata struct {
	// Orientation says how the stored picture must be turned to stand upright:
	// 1 to 8, as in EXIF, where 1 is not at all.
	Orientation int
	// Density is JFIF's or, where that says nothing, EXIF's.
	Density Density
	// EXIF is a TIFF structure, which begins with "II" or "MM". ICC is a whole
	// colour profile. XMP is the main packet, without any extended part.
	EXIF, ICC, XMP []byte
}

// A Density is how many pixels a unit of length has, from 1 to 65535 each way.
type Density struct {
	X, Y int
	Unit DensityUnit
}

// A DensityUnit is a length, numbered as in JFIF (T.871 10.1).
type DensityUnit uint8

// Without a unit, a [Density] gives only the shape of a pixel.
const (
	NoUnit DensityUnit = iota
	PerInch
	PerCentimetre
)

// maxBody is the most that follows a segment's length field.
const maxBody = maxField - 2

// ReadMetadata reads the segments before a file's first scan. The slices point
// into file, unless they were joined from several segments. With [ErrDamaged],
// the fields hold what could be read: the ICC profile lacks a part, or the file
// ends before its first scan, and then the error also matches [io.ErrUnexpectedEOF].
func ReadMetadata(file []byte) (Metadata, error) {
	var m Metadata
	if !hasSOI(file) {
		return m, errNoSOI
	}
	var profile iccParts
	reachesScan := false
	for s := range HeaderSegments(file) {
		switch {
		case s.Code == marker.SOS:
			reachesScan = true
		case s.CutShort:
		case s.Is(marker.APP1, marker.XMPName) && m.XMP == nil:
			m.XMP = slices.Clip(s.Body[len(marker.XMPName):])
		case s.Is(marker.APP2, marker.ICCName):
			profile.add(s.Body[len(marker.ICCName):])
		}
	}
	data := joinEXIF(file)
	m.EXIF, m.Orientation, m.Density = data, data.Orientation(), ReadDensity(file)
	if perUnit, metric := data.Resolution(); m.Density == (Density{}) && perUnit.X > 0 && perUnit.Y > 0 {
		m.Density = Density{perUnit.X, perUnit.Y, PerInch}
		if metric {
			m.Density.Unit = PerCentimetre
		}
	}
	var err error
	if m.ICC, err = profile.join(); !reachesScan {
		err = errMetadataCutShort
	}
	return m, err
}

var errMetadataCutShort = fmt.Errorf("%w JPEG: metadata may be missing, as no scan begins before an %w", ErrDamaged, io.ErrUnexpectedEOF)

// Orientation returns what [ReadMetadata] would, and reads nothing else.
func Orientation(file []byte) int { return joinEXIF(file).Orientation() }

// joinEXIF returns a file's first TIFF structure, or nil. What does not fit one
// segment goes on in the next, without a TIFF header.
func joinEXIF(file []byte) (joined exif.Data) {
	for s := range HeaderSegments(file) {
		if s.CutShort || !s.Is(marker.APP1, marker.EXIFName) {
			continue
		}
		switch part := exif.InSegment(s.Body); {
		case part.Valid() && joined != nil:
			return joined
		case part.Valid():
			joined = slices.Clip(part)
		case joined != nil:
			joined = append(joined, part...)
		}
	}
	return joined
}

// iccParts collects a profile's segments, which may come in any order (ICC.1, B.4).
type iccParts struct {
	parts [256][]byte // by their numbers, from 1
	count int
}

func (p *iccParts) add(body []byte) {
	if len(body) < 2 {
		return
	}
	// Some writers number a lone segment 0, or leave the count 0.
	number := max(int(body[0]), 1)
	if p.count = max(p.count, number, int(body[1])); p.parts[number] == nil {
		p.parts[number] = slices.Clip(body[2:])
	}
}

func (p *iccParts) join() ([]byte, error) {
	parts := p.parts[1 : p.count+1]
	if missing := slices.IndexFunc(parts, func(part []byte) bool { return part == nil }); missing >= 0 {
		return nil, fmt.Errorf("%w JPEG: its ICC profile lacks part %d of %d", ErrDamaged, missing+1, p.count)
	}
	if len(parts) == 1 {
		return parts[0], nil
	}
	return slices.Concat(parts...), nil
}

// Append appends m's EXIF, XMP and ICC segments, which belong behind JFIF's. An
// Orientation other than 0 replaces the one in EXIF and XMP. The density is for
// [Density.Set].
func (m *Metadata) Append(dst []byte) ([]byte, error) {
	const exifPrefix, iccPart = marker.EXIFName + "\x00", maxBody - len(marker.ICCName) - 2
	data := exif.Data(bytes.TrimPrefix(m.EXIF, []byte(exifPrefix)))
	switch d := m.Density; {
	case m.Orientation < 0 || m.Orientation > 8:
		return dst, fmt.Errorf("%w metadata: the orientation is %d; it can be 0 to 8", ErrMalformed, m.Orientation)
	case d != Density{} && (min(d.X, d.Y) < 1 || max(d.X, d.Y) > maxField || d.Unit > PerCentimetre):
		return dst, fmt.Errorf("%w metadata: the density is %dx%d in unit %d", ErrMalformed, d.X, d.Y, d.Unit)
	case len(data) > 0 && !data.Valid():
		return dst, fmt.Errorf("%w metadata: EXIF does not begin with a TIFF header", ErrMalformed)
	case len(m.XMP) > maxBody-len(marker.XMPName):
		return dst, fmt.Errorf("%w: XMP has %d bytes, and a segment holds %d", ErrTooLarge, len(m.XMP), maxBody-len(marker.XMPName))
	case len(m.ICC) > 255*iccPart:
		return dst, fmt.Errorf("%w: the ICC profile has %d bytes, and a file holds %d", ErrTooLarge, len(m.ICC), 255*iccPart)
	}

	// The edited copy is made in dst and removed again, so that it needs no memory of its own.
	start := len(dst)
	if m.Orientation > 1 || m.Orientation == 1 && len(data) > 0 {
		dst = data.AppendOriented(dst, m.Orientation)
		data = dst[start:]
	}
	edited := len(dst)
	for part := range slices.Chunk(data, maxBody-len(exifPrefix)) {
		dst = append(append(appendSegmentStart(dst, marker.APP1, len(exifPrefix)+len(part)), exifPrefix...), part...)
	}
	dst = slices.Delete(dst, start, edited)

	if len(m.XMP) > 0 {
		dst = append(append(appendSegmentStart(dst, marker.APP1, len(marker.XMPName)+len(m.XMP)), marker.XMPName...), m.XMP...)
		if m.Orientation > 0 {
			exif.SetXMPOrientation(dst[len(dst)-len(m.XMP):], m.Orientation)
		}
	}
	number, count := byte(0), byte(ceilDiv(len(m.ICC), iccPart))
	for part := range slices.Chunk(m.ICC, iccPart) {
		number++
		dst = append(appendSegmentStart(dst, marker.APP2, len(marker.ICCName)+2+len(part)), marker.ICCName...)
		dst = append(append(dst, number, count), part...)
	}
	return dst, nil
}

// Offsets in the body of JFIF's segment (T.871 10.1).
const majorVersionAt, minorVersionAt, densityAt, thumbnailAt = 5, 6, 7, 12

// jfifBody returns the body of a file's JFIF segment, or nil. Like libjpeg, it
// takes the last that has all the fixed fields.
func jfifBody(file []byte) (body []byte) {
	for s := range HeaderSegments(file) {
		if s.Is(marker.APP0, "JFIF\x00") && len(s.Body) >= thumbnailAt+2 {
			body = s.Body
		}
	}
	return body
}

// CopyJFIF copies the version and the density from one file's JFIF segment to
// another's, if both have one.
func CopyJFIF(to, from []byte) {
	out, in := jfifBody(to), jfifBody(from)
	if out == nil || in == nil {
		return
	}
	if in[majorVersionAt] == out[majorVersionAt] {
		out[minorVersionAt] = in[minorVersionAt]
	}
	copy(out[densityAt:thumbnailAt], in[densityAt:])
}

// ReadDensity returns the density in a file's JFIF segment. It is zero if that
// says no more than that pixels are square.
func ReadDensity(file []byte) Density {
	body := jfifBody(file)
	if body == nil {
		return Density{}
	}
	fields := body[densityAt:]
	d := Density{uint16At(fields[1:]), uint16At(fields[3:]), DensityUnit(fields[0])}
	if d.X == 0 || d.Y == 0 || d.Unit > PerCentimetre || d.Unit == NoUnit && d.X == d.Y {
		return Density{}
	}
	return d
}

// Set writes a density other than zero into a file's JFIF segment, if it has one.
func (d Density) Set(file []byte) {
	if d == (Density{}) {
		return
	}
	if body := jfifBody(file); body != nil {
		appendUint16(appendUint16(append(body[:densityAt], byte(d.Unit)), d.X), d.Y)
	}
}
