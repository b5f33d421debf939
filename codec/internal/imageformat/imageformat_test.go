package imageformat_test

import (
	"bytes"
	"image"
	"image/jpeg"
	"testing"

	_ "github.com/tilecast/tilecast/codec/internal/imageformat"
)

func TestImageJPEGServesUntilPackageRegisterIsInitialized(t *testing.T) {
	var file bytes.Buffer
	bounds := image.Rect(0, 0, 20, 10)
	if err := jpeg.Encode(&file, image.NewGray(bounds), nil); err != nil {
		t.Fatal(err)
	}
	if config, _, err := image.DecodeConfig(bytes.NewReader(file.Bytes())); err != nil || config.Width != bounds.Dx() {
		t.Errorf("%+v, %v", config, err)
	}
	if img, _, err := image.Decode(&file); err != nil || img.Bounds() != bounds {
		t.Errorf("the wrong picture, or %v", err)
	}
}
