package codec

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

var jpegtranTurns = [...]string{
	FlipHorizontal: "-flip horizontal", Rotate180: "-rotate 180", FlipVertical: "-flip vertical",
	Transpose: "-transpose", Rotate90: "-rotate 90", Transverse: "-transverse", Rotate270: "-rotate 270",
}

func jpegtran(t *testing.T, file []byte, flags string) []byte {
	t.Helper()
	return testkit.Run(t, file, "jpegtran", strings.Fields("-copy none "+flags)...)
}

// sameCoefficients compares files by what jpegtran and the Recoder make of them,
// as the numbers of their components and tables may differ.
func sameCoefficients(t *testing.T, got, want []byte) bool {
	t.Helper()
	r := newRecoder(t, RecoderOptions{StripMetadata: true, OptimizeHuffman: true}) // so our own engine writes both in every build
	a, errA := r.Append(nil, jpegtran(t, got, ""), 0)
	b, errB := r.Append(nil, want, 0)
	from := func(file []byte) []byte { return file[max(bytes.Index(file, []byte{0xFF, marker.DQT}), 0):] }
	return errA == nil && errB == nil && bytes.Equal(from(a), from(b))
}

func TestTransformsAreJpegtrans(t *testing.T) {
	r, files := newRecoder(t, RecoderOptions{}), kindsOfFile(t, 107, 75)
	if turbo.Available {
		files["-arithmetic"] = testkit.Cjpeg(t, testkit.Photo(t, 107, 75, 0), "-arithmetic")
	}
	for name, file := range files {
		for turn := range Turn(8) {
			if testing.Short() && int(turn)%4 != len(name)%4 {
				continue
			}
			got, err := r.AppendTransformed(nil, file, Transform{Turn: turn, Trim: true})
			if err != nil || !sameCoefficients(t, got, jpegtran(t, file, "-trim "+jpegtranTurns[turn])) {
				t.Errorf("cjpeg %s, jpegtran %s: the files differ (%v)", name, jpegtranTurns[turn], err)
			}
		}
	}
}

func TestTransformsOfPublicFilesAreJpegtrans(t *testing.T) {
	needTurbo(t)
	r := newRecoder(t, RecoderOptions{OptimizeHuffman: true})
	for i, path := range testkit.Corpus(t, "jpegs/*.jpg") {
		file, turn := testkit.Read(t, path), Turn(i%8)
		if h, _ := parse(t, file); testing.Short() && len(file) > 5000 || min(h.Width, h.Height) < 32 {
			continue
		}
		got, err := r.AppendTransformed(nil, file, Transform{Turn: turn, Trim: true})
		if err != nil || !sameCoefficients(t, got, jpegtran(t, file, "-trim "+jpegtranTurns[turn])) {
			t.Errorf("%s, jpegtran %s: the files differ (%v)", filepath.Base(path), jpegtranTurns[turn], err)
		}
	}
}

func TestUprightCropsInEachCodingAreJpegtransFiles(t *testing.T) {
	stored := testkit.Cjpeg(t, testkit.Photo(t, 112, 80, 0))
	for flags, o := range map[string]RecoderOptions{"": {}, "-optimize": {OptimizeHuffman: true}, "-progressive": {Progressive: true}} {
		o.StripMetadata = true
		r := newRecoder(t, o)
		for turn := range Turn(8) {
			got, err := r.AppendTransformed([]byte("kept"), withOrientation(stored, int(turn)+1), Transform{Upright: true, Crop: image.Rect(16, 32, 61, 71)})
			if want := jpegtran(t, stored, flags+" -perfect -crop 45x39+16+32 "+jpegtranTurns[turn]); err != nil || string(got) != "kept"+string(want) {
				t.Errorf("jpegtran %s %s: the files differ (%v)", flags, jpegtranTurns[turn], err)
			}
		}
	}
}

func TestATurnFollowsTheOrientation(t *testing.T) {
	r, stored := newRecoder(t, RecoderOptions{StripMetadata: true}), testkit.Cjpeg(t, testkit.Photo(t, 48, 32, 0))
	for first := range Turn(8) {
		upright, _ := r.AppendTransformed(nil, stored, Transform{Turn: first})
		for second := range Turn(8) {
			want, _ := r.AppendTransformed(nil, upright, Transform{Turn: second})
			got, err := r.AppendTransformed(nil, withOrientation(stored, int(first)+1), Transform{Upright: true, Turn: second})
			if err != nil || !bytes.Equal(got, want) {
				t.Errorf("orientation %d, then turn %d: the files differ (%v)", first+1, second, err)
			}
		}
	}
}

func TestAPartialMCUIsNeverMisplaced(t *testing.T) {
	r, file := newRecoder(t, RecoderOptions{}), testkit.Cjpeg(t, testkit.Photo(t, 40, 37, 0))
	for _, c := range []struct {
		Transform
		exact   bool
		trimmed image.Point
	}{
		{Transform{Turn: Transpose}, true, image.Pt(37, 40)},
		{Transform{Turn: Rotate90}, false, image.Pt(32, 40)},
		{Transform{Turn: Rotate180}, false, image.Pt(32, 32)},
		{Transform{Turn: Rotate180, Crop: image.Rect(8, 5, 39, 30)}, true, image.Pt(31, 25)},
		{Transform{Crop: image.Rect(3, 16, 40, 20)}, false, image.Pt(24, 4)},
		{Transform{Crop: image.Rect(3, 3, 10, 10)}, false, image.Point{}},
		{Transform{Crop: image.Rect(0, 0, 41, 10)}, false, image.Point{}},
		{Transform{Turn: 8}, false, image.Point{}},
	} {
		out, err := r.AppendTransformed([]byte("kept"), file, c.Transform)
		if (err == nil) != c.exact || err != nil && (!errors.Is(err, ErrUnsupported) || string(out) != "kept") {
			t.Errorf("%+v: got %v", c.Transform, err)
		}
		c.Trim = true
		out, _ = r.AppendTransformed(nil, file, c.Transform)
		if config, _ := DecodeConfig(bytes.NewReader(out)); image.Pt(config.Width, config.Height) != c.trimmed {
			t.Errorf("%+v: got %dx%d, want %v", c.Transform, config.Width, config.Height, c.trimmed)
		}
	}
}

func TestTransformedMetadataDescribesTheNewPicture(t *testing.T) {
	const caption = "8BIM\x04\x04\x00\x00\x00\x00\x00\x07caption\x00"
	stored := testkit.Cjpeg(t, testkit.Photo(t, 64, 48, 0))
	jfif.Density{X: 300, Y: 150, Unit: jfif.PerInch}.Set(stored)
	data := phoneEXIF(binary.LittleEndian, 6, image.Pt(64, 48))
	others := [][]byte{
		segmentOf(marker.APP1, marker.XMPName+`<rdf:Description tiff:Orientation="6"/>`),
		segmentOf(marker.APP0, "JFXX\x00\x10"+thumbnailBytes),
		segmentOf(marker.APP13, fmt.Sprintf("Photoshop 3.0\x00%s8BIM\x04\x0C\x00\x00\x00\x00\x00%c%s", caption, len(thumbnailBytes), thumbnailBytes)),
	}
	r := newRecoder(t, RecoderOptions{})
	for name, segments := range map[string][][]byte{"whole": {exifSegment(data)}, "in two parts": {exifSegment(data[:200]), exifSegment(data[200:])}} {
		file := withSegments(stored, append(segments, others...)...)
		got, err := r.AppendTransformed(nil, file, Transform{Upright: true, Crop: image.Rect(0, 0, 40, 50)})
		m, _ := ReadMetadata(got)
		if err != nil || m.Orientation != 1 || m.Density != (jfif.Density{X: 150, Y: 300, Unit: jfif.PerInch}) || !bytes.Contains(m.XMP, []byte(`n="1"`)) {
			t.Errorf("EXIF %s: got %+v (%v)", name, m, err)
		}
		if bytes.Contains(got, []byte(thumbnailBytes[20:])) || !bytes.Contains(got, []byte(caption)) {
			t.Errorf("EXIF %s: a thumbnail is left, or the caption is gone", name)
		}
		if said := identify(t, got, "%[EXIF:Orientation] %[EXIF:PixelXDimension]x%[EXIF:PixelYDimension] %[EXIF:XResolution]"); said != "1 40x50 150/1" {
			t.Errorf("EXIF %s: ImageMagick reads %q", name, said)
		}
		if same, err := r.AppendTransformed(nil, file, Transform{}); err != nil || len(same) != len(file) || !bytes.Contains(same, bytes.Join(append(segments, others...), nil)) {
			t.Errorf("EXIF %s: no transform changes the metadata (%v)", name, err)
		}
	}
}

func TestEveryEXIFOfAFileFollowsATransform(t *testing.T) {
	stored, r := testkit.Cjpeg(t, testkit.Photo(t, 64, 48, 0)), newRecoder(t, RecoderOptions{})
	segment := exifSegment(phoneEXIF(binary.BigEndian, 6, image.Pt(64, 48)))
	alone, err := r.AppendTransformed(nil, withSegments(stored, segment), Transform{Upright: true})
	if err != nil {
		t.Fatal(err)
	}
	want, _ := jfif.FindSegment(alone, marker.APP1, marker.EXIFName)
	for name, before := range map[string][]byte{"a camera's": segment, "an unreadable one": exifSegment("no TIFF header")} {
		got, err := r.AppendTransformed(nil, withSegments(stored, before, segment), Transform{Upright: true})
		if err != nil || jfif.Orientation(got) != 1 || bytes.Contains(got, []byte(thumbnailBytes)) || !bytes.Contains(got, want) {
			t.Errorf("EXIF behind %s describes the old picture (%v)", name, err)
		}
	}
}

func TestWithoutLibjpegTheRecoderNamesWhatItLacks(t *testing.T) {
	photo, r := testkit.Photo(t, 16, 16, 0), newRecoder(t, RecoderOptions{})
	libjpeg := r.turbo
	r.turbo = nil
	defer func() { r.turbo = libjpeg }()
	deep := testkit.Cjpeg(t, photo, "-progressive")
	deep[bytes.Index(deep, []byte{0xFF, marker.SOF2})+4] = 12
	for cause, file := range map[string][]byte{"arithmetic coding": testkit.Cjpeg(t, photo, "-progressive", "-arithmetic"), "12-bit samples": deep} {
		if _, err := r.Append(nil, file, 0); !errors.Is(err, ErrUnsupported) || !strings.Contains(err.Error(), cause) {
			t.Errorf("got %v, want %s", err, cause)
		}
	}
}
