package codec

import (
	"bytes"
	"encoding/binary"
	"image"
	"runtime"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// inflated returns a file that claims another size, and repeats a part of itself.
func inflated(file []byte, width, height, from, length, copies uint16) []byte {
	start := int(from) % (len(file) + 1)
	part := file[start:min(start+int(length%512), len(file))]
	file = slices.Concat(file[:start], bytes.Repeat(part, int(copies%1024)), file[start:])
	for s := range jfif.HeaderSegments(file) {
		if s.Code >= marker.SOF0 && s.Code <= marker.SOF2 && len(s.Body) >= 5 {
			binary.BigEndian.PutUint16(s.Body[1:], height)
			binary.BigEndian.PutUint16(s.Body[3:], width)
		}
	}
	return file
}

// FuzzLimits holds that no file gets a picture with more pixels or scans than the
// limits allow, and that a new decoder's memory follows the file and its picture.
func FuzzLimits(f *testing.F) {
	const (
		maxPixels, maxScans = 1 << 18, 256
		fixedBytes          = 4 << 20
		bytesPerScan        = 40 << 10 // its header and tables
		bytesPerByte        = 64       // a restart marker takes 24 bytes, in slices that grow
		bytesPerPixel       = 20       // of whole MCUs: a strip's coefficients, planes, and the picture
	)
	for i, file := range seedFiles(f) {
		scan := uint16(bytes.LastIndex(file, []byte{0xFF, marker.SOS}))
		for _, c := range []struct{ width, height, copies uint16 }{{35, 19, 240}, {35, 19, 256}, {512, 512, 0}, {513, 512, 0}, {65535, 4, 9}, {4, 65500, 9}} {
			f.Add(file, c.width, c.height, scan, uint16(len(file)-2)-scan, c.copies, uint8(i))
		}
	}
	f.Fuzz(func(t *testing.T, file []byte, width, height, from, length, copies uint16, halvings uint8) {
		file = inflated(file, width, height, from, length, copies)
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		d := newDecoder(t, DecoderOptions{Backend: BackendSIMD, Scale: 1 << (halvings % 4), MaxPixels: maxPixels, Threads: 1})
		err := d.DecodeRGBA(new(image.RGBA), file)
		runtime.ReadMemStats(&after)
		checkKind(t, err)

		allowed, scans := fixedBytes+bytesPerByte*len(file), 0
		if intake.HasPicture(err) {
			h, _ := parse(t, file)
			for s := range jfif.Segments(file) {
				if s.Code == marker.EOI || s.Code == marker.SOI && scans > 0 || scans > 0 && !h.Progressive && !h.SeparateScans {
					break
				}
				if s.Code == marker.SOS {
					scans++
				}
			}
			if scans > maxScans || h.Width*h.Height > maxPixels {
				t.Fatalf("a picture of %dx%d pixels from %d scans", h.Width, h.Height, scans)
			}
			grid := h.Grid()
			allowed += bytesPerScan*scans + bytesPerPixel*grid.MCUs()*grid.MCUWidth*grid.MCUHeight
		}
		if used := after.TotalAlloc - before.TotalAlloc; used > uint64(allowed) {
			t.Fatalf("%d bytes of memory for a file of %d with %d scans, and the error %v", used, len(file), scans, err)
		}
	})
}
