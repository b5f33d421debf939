package testkit

import (
	"bytes"
	"image"
	"image/jpeg"
	"slices"
)

// Field returns a grey JPEG file of 32x16 pixels at one level, whose AVI1
// segment has the given polarity: 1 for the top field, and 2 for the bottom one.
func Field(polarity, level uint8) []byte {
	var file bytes.Buffer
	img := &image.Gray{Pix: bytes.Repeat([]byte{level}, 32*16), Stride: 32, Rect: image.Rect(0, 0, 32, 16)}
	if err := jpeg.Encode(&file, img, &jpeg.Options{Quality: 100}); err != nil {
		panic(err)
	}
	segment := slices.Concat([]byte("\xFF\xE0\x00\x10AVI1"), []byte{polarity}, make([]byte, 9))
	return slices.Insert(file.Bytes(), 2, segment...)
}

// Stripes returns a JPEG file's height, and the levels of its even and odd lines in tens.
func Stripes(file []byte) (height, top, bottom int) {
	img, err := jpeg.Decode(bytes.NewReader(file))
	if err != nil {
		return 0, 0, 0
	}
	level := func(y int) int {
		_, green, _, _ := img.At(4, y).RGBA()
		return (int(green>>8) + 5) / 10
	}
	return img.Bounds().Dy(), level(4), level(5)
}
