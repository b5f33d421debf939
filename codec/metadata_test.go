package codec

import (
	"bytes"
	"encoding/binary"
	"errors"
	"image"
	"io"
	"reflect"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

func iccSegment(number, count byte, part string) []byte {
	return segmentOf(marker.APP2, marker.ICCName+string([]byte{number, count})+part)
}

// profileOf returns the bytes that an ICC profile of a colour space and size could have.
func profileOf(colorSpace string, size int) []byte {
	profile := append(binary.BigEndian.AppendUint32(nil, uint32(size)), "none\x02\x00\x00\x00mntr"+colorSpace...)
	for len(profile) < size {
		profile = append(profile, byte(len(profile)%251))
	}
	return profile
}

func TestReadMetadataTakesWhatPhonesAndEditorsWrite(t *testing.T) {
	plain, perInch := testkit.Cjpeg(t, testkit.Photo(t, 16, 16, 0)), jfif.Density{X: 300, Y: 150, Unit: jfif.PerInch}
	big, little := phoneEXIF(binary.BigEndian, 6, image.Point{}), phoneEXIF(binary.LittleEndian, 8, image.Point{})
	for name, c := range map[string]struct {
		segments [][]byte
		want     Metadata
	}{
		"none":                      {},
		"big-endian EXIF":           {[][]byte{exifSegment(big)}, Metadata{Orientation: 6, Density: perInch, EXIF: []byte(big)}},
		"XMP before EXIF":           {[][]byte{segmentOf(marker.APP1, marker.XMPName+"<x/>"), exifSegment(little)}, Metadata{Orientation: 8, Density: perInch, EXIF: []byte(little), XMP: []byte("<x/>")}},
		"padding of 0xFF":           {[][]byte{segmentOf(marker.APP1, "Exif\x00\xFF"+big)}, Metadata{Orientation: 6, Density: perInch, EXIF: []byte(big)}},
		"EXIF in two parts":         {[][]byte{exifSegment(big[:120]), exifSegment(big[120:])}, Metadata{Orientation: 6, Density: perInch, EXIF: []byte(big)}},
		"a directory in part two":   {[][]byte{exifSegment(big[:8]), exifSegment(big[8:])}, Metadata{Orientation: 6, Density: perInch, EXIF: []byte(big)}},
		"an editor's second EXIF":   {[][]byte{exifSegment(big), exifSegment(little)}, Metadata{Orientation: 6, Density: perInch, EXIF: []byte(big)}},
		"EXIF that is cut short":    {[][]byte{exifSegment(big[:15])}, Metadata{EXIF: []byte(big[:15])}},
		"a profile out of order":    {[][]byte{iccSegment(2, 3, "b"), iccSegment(3, 3, "c"), iccSegment(1, 3, "a")}, Metadata{ICC: []byte("abc")}},
		"a profile without numbers": {[][]byte{iccSegment(0, 0, "a")}, Metadata{ICC: []byte("a")}},
	} {
		file := withSegments(plain, c.segments...)
		original := bytes.Clone(file)
		got, err := ReadMetadata(file[:len(file)-30])
		if err != nil || !reflect.DeepEqual(got, c.want) || jfif.Orientation(file) != c.want.Orientation || !bytes.Equal(file, original) {
			t.Errorf("%s: got %+v (%v)", name, got, err)
		}
	}
	if got, err := ReadMetadata(withSegments(plain, exifSegment(big), iccSegment(2, 2, "b"))); !errors.Is(err, ErrDamaged) || got.ICC != nil || got.Orientation != 6 {
		t.Errorf("half a profile: got %+v (%v)", got, err)
	}
	if _, err := ReadMetadata([]byte("GIF89a")); !errors.Is(err, ErrMalformed) {
		t.Errorf("no JPEG: got %v", err)
	}
}

func TestTooLittleOfAFileIsNotTakenForNoMetadata(t *testing.T) {
	file := withSegments(testkit.Cjpeg(t, testkit.Photo(t, 16, 16, 0)), exifSegment(phoneEXIF(binary.BigEndian, 6, image.Point{})), iccSegment(1, 1, "a"))
	scanAt := bytes.Index(file, []byte{0xFF, marker.SOS})
	for n := 2; n <= scanAt; n++ {
		if _, err := ReadMetadata(file[:n]); !errors.Is(err, ErrDamaged) || !errors.Is(err, io.ErrUnexpectedEOF) {
			t.Fatalf("%d bytes: got %v", n, err)
		}
	}
	if m, _ := ReadMetadata(file[:scanAt]); m.Orientation != 6 || string(m.ICC) != "a" {
		t.Errorf("what came before the end is lost: %+v", m)
	}
}

func TestImageMagickReadsTheMetadataThatWeWrite(t *testing.T) {
	photo, profile := testkit.Photo(t, 24, 16, 0), profileOf("RGB ", 150000)
	for _, backend := range withTurbo("") {
		e := newEncoder(t, EncoderOptions{Backend: backend})
		for _, data := range []string{"", phoneEXIF(binary.BigEndian, 3, image.Pt(24, 16)), phoneEXIF(binary.LittleEndian, 0, image.Pt(24, 16))} {
			m := Metadata{Orientation: 7, Density: jfif.Density{X: 72, Y: 96, Unit: jfif.PerInch}, EXIF: []byte(data), ICC: profile, XMP: []byte("<tiff:Orientation>3</tiff:Orientation>")}
			if err := e.SetMetadata(m); err != nil || string(m.EXIF) != data {
				t.Fatalf("the caller's EXIF has changed, or %v", err)
			}
			file := mustEncode(t, e, photo)
			got, err := ReadMetadata(file)
			if err != nil || got.Density != m.Density || !bytes.Equal(got.ICC, profile) || !bytes.Contains(got.XMP, []byte(">7<")) {
				t.Errorf("backend %q: read back %v, %q and %d bytes of a profile (%v)", backend, got.Density, got.XMP, len(got.ICC), err)
			}
			want := "7 24"
			if data == "" {
				want = "7 "
			}
			if said := identify(t, file, "%[EXIF:Orientation] %[EXIF:PixelXDimension]"); said != want {
				t.Errorf("backend %q: ImageMagick reads %q, want %q", backend, said, want)
			}
			if extracted := testkit.Run(t, file, "convert", "-quiet", "jpeg:-", "icc:-"); !bytes.Equal(extracted, profile) {
				t.Errorf("backend %q: ImageMagick finds another profile, of %d bytes", backend, len(extracted))
			}
		}
		if err := e.SetMetadata(Metadata{}); err != nil || !bytes.Equal(mustEncode(t, e, photo), testkit.Cjpeg(t, photo)) {
			t.Errorf("backend %q: metadata is left (%v)", backend, err)
		}
	}
}

func TestAProfileGoesOnlyIntoItsOwnColourSpace(t *testing.T) {
	e, pictures := newEncoder(t, EncoderOptions{}), map[string]image.Image{"RGB ": testkit.Photo(t, 8, 8, 0), "GRAY": image.NewGray(image.Rect(0, 0, 8, 8))}
	for _, colorSpace := range []string{"RGB ", "GRAY", "CMYK"} {
		for own, picture := range pictures {
			err := e.SetMetadata(Metadata{Orientation: 6, ICC: profileOf(colorSpace, 200)})
			if m, _ := ReadMetadata(mustEncode(t, e, picture)); err != nil || m.Orientation != 6 || (m.ICC != nil) != (own == colorSpace) {
				t.Errorf("%s for %s: got %d bytes of it (%v)", colorSpace, own, len(m.ICC), err)
			}
		}
	}
}

func TestBadMetadataLeavesTheOld(t *testing.T) {
	e := newEncoder(t, EncoderOptions{})
	if err := e.SetMetadata(Metadata{Orientation: 3}); err != nil {
		t.Fatal(err)
	}
	for cause, m := range map[string]Metadata{
		"orientation is 9": {Orientation: 9}, "density is 0x5": {Density: jfif.Density{Y: 5}},
		"TIFF header": {EXIF: []byte("no EXIF")}, "XMP has 70000": {XMP: make([]byte, 70000)},
	} {
		err := e.SetMetadata(m)
		if err == nil || !strings.Contains(err.Error(), cause) || jfif.Orientation(mustEncode(t, e, testkit.Photo(t, 8, 8, 0))) != 3 {
			t.Errorf("got %v, want %q and the old orientation", err, cause)
		}
	}
}
