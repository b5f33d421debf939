package register_test

import (
	"bytes"
	"errors"
	"image"
	_ "image/jpeg"
	"testing"

	"github.com/tilecast/tilecast/codec"
	_ "github.com/tilecast/tilecast/codec/register"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
)

func TestImageDecodeComesHereAndNotToImageJPEG(t *testing.T) {
	photo := testkit.Photo(t, 64, 48, 0)
	file := testkit.WithoutSegments(testkit.Cjpeg(t, photo), marker.DHT) // which image/jpeg refuses
	img, name, err := image.Decode(bytes.NewReader(file))
	if err != nil || name != "jpeg" || testkit.MeanDifference(img, photo) > 10 {
		t.Fatalf("format %q, error %v, or the wrong picture", name, err)
	}
	config, name, err := image.DecodeConfig(bytes.NewReader(file))
	if err != nil || name != "jpeg" || config.Width != 64 {
		t.Errorf("%+v, format %q, error %v", config, name, err)
	}
	if _, _, err := image.DecodeConfig(bytes.NewReader(file[:30])); !errors.Is(err, codec.ErrMalformed) {
		t.Errorf("a header that is cut short gives %v, which is not the error of package codec", err)
	}
}
