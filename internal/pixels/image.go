package pixels

import (
	"fmt"
	"image"
	"image/color"
	"reflect"

	"github.com/tilecast/tilecast/jfif"
)

// CheckImage refuses a picture that is nil, empty or too large to encode.
func CheckImage(img image.Image) error {
	if v := reflect.ValueOf(img); img == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return fmt.Errorf("%w image: it is nil", jfif.ErrMalformed)
	}
	return CheckBounds(img.Bounds())
}

// SourceOf checks img and describes it. A type that no Source can describe is
// converted into buffer's memory.
func SourceOf(img image.Image, buffer *image.RGBA) (Source, error) {
	if err := CheckImage(img); err != nil {
		return Source{}, err
	}
	var s Source
	switch img := img.(type) {
	case *Source:
		s = *img
	case *image.YCbCr:
		s = YCbCr(img)
	case *image.RGBA:
		s = OnePlane(LayoutRGBA, img.Pix, img.Stride, img.Rect)
	case *image.NRGBA:
		s = OnePlane(LayoutNRGBA, img.Pix, img.Stride, img.Rect)
	case *image.Gray:
		s = OnePlane(LayoutGray, img.Pix, img.Stride, img.Rect)
	default:
		ToRGBA(buffer, img)
		return SourceOf(buffer, nil)
	}
	return s, s.Check()
}

// ColorModel makes a Source an [image.Image], which lets the layouts that package
// image lacks pass through a public API.
func (s *Source) ColorModel() color.Model { return color.YCbCrModel }

// At implements [image.Image] for a checked source.
func (s *Source) At(x, y int) color.Color {
	if !image.Pt(x, y).In(s.rect) {
		return color.YCbCr{}
	}
	return s.at(x-s.rect.Min.X, y-s.rect.Min.Y)
}
