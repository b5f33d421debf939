// Package exif reads and edits the few EXIF fields that concern a picture's
// geometry (CIPA DC-008, 4.6), and their copies in XMP and Photoshop's resources.
// A field that cannot be read counts as absent.
package exif

import (
	"encoding/binary"
	"image"
	"slices"

	"github.com/tilecast/tilecast/internal/marker"
)

// Data is a TIFF structure, from its byte order mark on.
type Data []byte

// Tags (4.6.4 and 4.6.5).
const (
	imageWidth      = 0x0100
	imageLength     = 0x0101
	stripOffsets    = 0x0111
	orientation     = 0x0112
	stripByteCounts = 0x0117
	xResolution     = 0x011A
	yResolution     = 0x011B
	resolutionUnit  = 0x0128
	thumbnailOffset = 0x0201
	thumbnailLength = 0x0202
	exifIFD         = 0x8769
	pixelXDimension = 0xA002
	pixelYDimension = 0xA003
)

// Field types (4.6.2).
const (
	typeShort    = 3
	typeLong     = 4
	typeRational = 5
)

const (
	headerSize = 8
	// An entry has a tag, a type, a count, and a value or its offset.
	entrySize, typeAt, countAt, valueAt = 12, 2, 4, 8
)

// InSegment returns the data in the body of an APP1 segment: behind the name and
// a byte of padding, which not all cameras set to 0.
func InSegment(body []byte) Data { return body[min(len(marker.EXIFName)+1, len(body)):] }

// Valid reports whether d begins with a TIFF header.
func (d Data) Valid() bool {
	return len(d) >= headerSize && (string(d[:4]) == "II*\x00" || string(d[:4]) == "MM\x00*")
}

func (d Data) order() binary.ByteOrder {
	if d[0] == 'I' {
		return binary.LittleEndian
	}
	return binary.BigEndian
}

// bytes returns n bytes at an offset, or as many of them as there are.
func (d Data) bytes(offset, n uint32) []byte {
	rest := d[min(uint64(offset), uint64(len(d))):]
	return rest[:min(uint64(n), uint64(len(rest)))]
}

// An ifd is an image file directory: its entries, and the offset of the next one.
type ifd struct {
	data          Data
	entries, next []byte
}

func (d Data) ifdAt(offset uint32) ifd {
	count := d.bytes(offset, 2)
	if offset < headerSize || len(count) < 2 {
		return ifd{data: d}
	}
	size := entrySize * uint32(d.order().Uint16(count))
	entries := d.bytes(offset+2, size)
	return ifd{d, entries[:len(entries)/entrySize*entrySize], d.bytes(offset+2+size, 4)}
}

// primary returns the directory of the picture itself.
func (d Data) primary() ifd {
	if !d.Valid() {
		return ifd{}
	}
	return d.ifdAt(d.order().Uint32(d[4:]))
}

// entry returns a tag's entry, or nil.
func (f ifd) entry(tag uint16) []byte {
	for entry := range slices.Chunk(f.entries, entrySize) {
		if f.data.order().Uint16(entry) == tag {
			return entry
		}
	}
	return nil
}

// integers returns the bytes of a field's values, and the size of one.
func (f ifd) integers(tag uint16) (values []byte, size uint32) {
	entry := f.entry(tag)
	if entry == nil {
		return nil, 0
	}
	order := f.data.order()
	switch order.Uint16(entry[typeAt:]) {
	case typeShort:
		size = 2
	case typeLong, typeRational: // a rational is two of them
		size = 4
	default:
		return nil, 0
	}
	total := min(order.Uint32(entry[countAt:]), 1<<16) * size
	if order.Uint16(entry[typeAt:]) == typeRational {
		total *= 2
	}
	if total <= 4 {
		return entry[valueAt:][:total], size
	}
	return f.data.bytes(order.Uint32(entry[valueAt:]), total), size
}

// integer returns a field's i-th value, or 0.
func (f ifd) integer(tag uint16, i uint32) uint32 {
	values, size := f.integers(tag)
	switch {
	case size == 0 || uint32(len(values))/size <= i:
		return 0
	case size == 2:
		return uint32(f.data.order().Uint16(values[2*i:]))
	}
	return f.data.order().Uint32(values[4*i:])
}

// setShort gives a field one value, and reports false if there is no such field.
func (f ifd) setShort(tag uint16, value int) bool {
	entry := f.entry(tag)
	if entry != nil {
		putShort(entry, f.data.order(), tag, value)
	}
	return entry != nil
}

func putShort(entry []byte, order binary.ByteOrder, tag uint16, value int) {
	clear(entry[:entrySize])
	order.PutUint16(entry, tag)
	order.PutUint16(entry[typeAt:], typeShort)
	order.PutUint32(entry[countAt:], 1)
	order.PutUint16(entry[valueAt:], uint16(value))
}

// Orientation returns the picture's, from 1 to 8, or 0 if it has none.
func (d Data) Orientation() int {
	if value := d.primary().integer(orientation, 0); value <= 8 {
		return int(value)
	}
	return 0
}

// Resolution returns the pixels per unit, rounded, or zeros. The unit is an inch
// unless metric is set, and then a centimetre.
func (d Data) Resolution() (perUnit image.Point, metric bool) {
	const none, centimetres = 1, 3
	f := d.primary()
	unit := f.integer(resolutionUnit, 0)
	rounded := func(tag uint16) int {
		numerator, denominator := uint64(f.integer(tag, 0)), uint64(f.integer(tag, 1))
		if denominator == 0 || unit == none {
			return 0
		}
		return int(min((numerator+denominator/2)/denominator, 1<<16-1))
	}
	return image.Pt(rounded(xResolution), rounded(yResolution)), unit == centimetres
}

// SetOrientation changes the field where there is one, and reports whether there is.
func (d Data) SetOrientation(value int) bool { return d.primary().setShort(orientation, value) }

// AppendOriented appends d, which is valid or empty, with the given orientation.
func (d Data) AppendOriented(dst []byte, value int) []byte {
	start := len(dst)
	if dst = append(dst, d...); len(d) == 0 {
		dst = append(dst, "MM\x00*\x00\x00\x00\x00"...)
	}
	out := Data(dst[start:])
	if out.SetOrientation(value) || value == 1 && len(d) > 0 {
		return dst
	}
	// Other fields hold offsets, so nothing may move. A longer copy of the
	// directory goes to the end, at an even offset and in the order of its tags.
	order, old := out.order(), out.primary()
	before := 0
	for before < len(old.entries) && order.Uint16(old.entries[before:]) < orientation {
		before += entrySize
	}
	at := len(out) + len(out)%2
	dst = append(dst, make([]byte, at-len(out)+2+len(old.entries)+entrySize+4)...)
	entries := dst[start+at+2:]
	copy(entries, old.entries[:before])
	putShort(entries[before:], order, orientation, value)
	copy(entries[before+entrySize:], old.entries[before:])
	copy(entries[len(old.entries)+entrySize:], old.next)
	order.PutUint16(dst[start+at:], uint16(len(old.entries)/entrySize+1))
	order.PutUint32(dst[start+4:], uint32(at))
	return dst
}

// Reframe makes d describe a picture that was cropped or turned to a new size.
// It erases the thumbnail, which would show the picture as it was.
func (d Data) Reframe(size image.Point, transposed bool) {
	f := d.primary()
	details := d.ifdAt(f.integer(exifIFD, 0))
	f.setShort(imageWidth, size.X)
	f.setShort(imageLength, size.Y)
	details.setShort(pixelXDimension, size.X)
	details.setShort(pixelYDimension, size.Y)
	if x, y := f.entry(xResolution), f.entry(yResolution); transposed && x != nil && y != nil {
		x, y := (*[entrySize - typeAt]byte)(x[typeAt:]), (*[entrySize - typeAt]byte)(y[typeAt:])
		*x, *y = *y, *x
	}
	if len(f.next) < 4 {
		return
	}
	thumbnail := d.ifdAt(d.order().Uint32(f.next))
	erase := func(offsets, lengths uint16) {
		const maxStrips = 1 << 8 // a thumbnail has about 120 rows
		for i := uint32(0); i < maxStrips && thumbnail.integer(offsets, i) >= headerSize; i++ {
			clear(d.bytes(thumbnail.integer(offsets, i), thumbnail.integer(lengths, i)))
		}
	}
	erase(thumbnailOffset, thumbnailLength)
	erase(stripOffsets, stripByteCounts)
	clear(f.next)
}
