package main

import (
	"bytes"
	"testing"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit"
)

func TestThumbnailIsUprightAndKeepsOnlyTheProfile(t *testing.T) {
	encoder, err := codec.NewEncoder(codec.EncoderOptions{})
	if err != nil {
		t.Fatal(err)
	}
	profile := []byte("\x00\x00\x00\x14none\x02\x00\x00\x00mntrRGB ")
	if err := encoder.SetMetadata(codec.Metadata{Orientation: 6, ICC: profile}); err != nil {
		t.Fatal(err)
	}
	photo, err := encoder.Append(nil, testkit.Photo(t, 640, 480, 0))
	if err != nil {
		t.Fatal(err)
	}
	small, err := thumbnail(photo, 120)
	if err != nil {
		t.Fatal(err)
	}
	got, want := testkit.Djpeg(t, small), testkit.Djpeg(t, testkit.Run(t, photo, "jpegtran", "-rotate", "90"), "-scale", "1/4")
	if got.Rect != want.Rect || testkit.MeanDifference(got, want) > 8 {
		t.Errorf("the thumbnail has %v, and is not the upright picture", got.Rect)
	}
	if m, err := codec.ReadMetadata(small); err != nil || !bytes.Equal(m.ICC, profile) || m.EXIF != nil {
		t.Errorf("its metadata is %+v (%v)", m, err)
	}
}

func TestAGreyPhotographKeepsItsProfile(t *testing.T) {
	profile := []byte("\x00\x00\x00\x14none\x02\x00\x00\x00mntrGRAY")
	photo, err := (&codec.Metadata{ICC: profile}).Append([]byte{0xFF, 0xD8})
	if err != nil {
		t.Fatal(err)
	}
	small, err := thumbnail(append(photo, testkit.Cjpeg(t, testkit.Photo(t, 64, 48, 0), "-grayscale")[2:]...), 16)
	if err != nil {
		t.Fatal(err)
	}
	if m, err := codec.ReadMetadata(small); err != nil || !bytes.Equal(m.ICC, profile) {
		t.Errorf("its metadata is %+v (%v)", m, err)
	}
}
