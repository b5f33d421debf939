package intake

import (
	"fmt"
	"image"
	"reflect"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// CheckImage refuses a picture that is nil, empty or too large to encode.
func CheckImage(img image.Image) error {
	if v := reflect.ValueOf(img); img == nil || v.Kind() == reflect.Pointer && v.IsNil() {
		return fmt.Errorf("%w image: it is nil", jfif.ErrMalformed)
	}
	return pixels.CheckBounds(img.Bounds())
}
