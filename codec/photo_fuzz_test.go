package codec

import (
	"bytes"
	"encoding/binary"
	"image"
	"math/rand/v2"
	"testing"

	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
)

// FuzzMetadata holds what is read to be written and read again, and edits it in a transform.
func FuzzMetadata(f *testing.F) {
	data := phoneEXIF(binary.LittleEndian, 6, image.Pt(16, 16))
	f.Add(exifSegment(data), uint8(1))
	f.Add(append(exifSegment(data[:90]), exifSegment(data[90:])...), uint8(0))
	f.Add(exifSegment(phoneEXIF(binary.BigEndian, 0, image.Pt(16, 16))), uint8(5))
	f.Add(append(iccSegment(2, 2, "b"), iccSegment(1, 2, "a")...), uint8(0))
	f.Add(segmentOf(marker.APP1, marker.XMPName+`tiff:Orientation="6"`), uint8(2))
	f.Add(segmentOf(marker.APP13, "Photoshop 3.0\x008BIM\x04\x0C\x00\x00\x00\x00\x00\x03abc\x00"), uint8(0))
	photo := testkit.Photo(f, 16, 16, 0)
	e, r := newEncoder(f, EncoderOptions{}), newRecoder(f, RecoderOptions{MaxPixels: fuzzPixels})
	plain := mustEncode(f, e, photo)
	f.Fuzz(func(t *testing.T, segments []byte, orientation uint8) {
		file := withSegments(plain, segments)
		original := bytes.Clone(file)
		m, err := ReadMetadata(file)
		checkKind(t, err)
		_, err = r.AppendTransformed(nil, file, Transform{Upright: true, Turn: Rotate90})
		checkKind(t, err)
		m.Orientation = int(orientation % 9)
		if err = e.SetMetadata(m); err != nil {
			checkKind(t, err)
			return
		}
		again, err := ReadMetadata(mustEncode(t, e, photo))
		if err != nil || m.Orientation > 1 && again.Orientation != m.Orientation || len(again.XMP) != len(m.XMP) || again.ICC != nil && !bytes.Equal(again.ICC, m.ICC) {
			t.Fatalf("wrote %+v, and read %+v (%v)", m, again, err)
		}
		if !bytes.Equal(file, original) {
			t.Fatal("the file was changed")
		}
	})
}

// FuzzPhoto takes any file through views and lossless transforms. A crop must have
// the pixels of a full decode, and the file from a transform must be sound.
func FuzzPhoto(f *testing.F) {
	for i, file := range append(seedFiles(f), testkit.Cjpeg(f, testkit.Photo(f, 96, 90, 0), "-quality", "5")) {
		f.Add(withOrientation(file, i%8+1), uint64(i))
	}
	d := newDecoder(f, DecoderOptions{MaxPixels: fuzzPixels, Backend: BackendSIMD})
	recoders := []*Recoder{
		newRecoder(f, RecoderOptions{MaxPixels: fuzzPixels}),
		newRecoder(f, RecoderOptions{MaxPixels: fuzzPixels, OptimizeHuffman: true}),
		newRecoder(f, RecoderOptions{MaxPixels: fuzzPixels, Progressive: true}),
	}
	guarded := testkit.Guarded(f, 1<<16)
	f.Fuzz(func(t *testing.T, data []byte, seed uint64) {
		file, r := guarded[max(len(guarded)-len(data), 0):], rand.New(rand.NewPCG(seed, 0))
		copy(file, data)
		whole := &Packed{Format: allFormats[r.IntN(len(allFormats))]}
		damage := d.DecodeView(whole, file, View{})
		if checkKind(t, damage); !intake.HasPicture(damage) {
			return
		}
		crop, got := randomCrop(r, whole.Rect.Size()), &Packed{Format: whole.Format}
		if err := d.DecodeView(got, file, View{Crop: crop}); damage == nil && (err != nil || !isCropOf(got, whole, crop)) {
			t.Fatalf("the crop %v differs (%v)", crop, err)
		}
		for _, part := range []image.Rectangle{crop, {}} {
			checkKind(t, d.DecodeView(got, file, View{Crop: part, Size: image.Pt(r.IntN(40), r.IntN(40))}))
		}

		out, err := recoders[r.IntN(len(recoders))].AppendTransformed(nil, file, Transform{Upright: true, Turn: Turn(r.IntN(8)), Crop: crop, Trim: true})
		if checkKind(t, err); intake.HasPicture(err) {
			if err := d.DecodePacked(got, out); err != nil {
				t.Fatalf("the transformed file: %v", err)
			}
		}
	})
}
