package codec

import (
	"bytes"
	"image"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
)

func TestFittedAndProgressiveFilesOfPublicPicturesAreCjpegs(t *testing.T) {
	d := newDecoder(t, DecoderOptions{})
	encoders := map[string]*Encoder{
		"-optimize -quality 92":    newEncoder(t, EncoderOptions{OptimizeHuffman: true, Quality: 92}),
		"-progressive -quality 60": newEncoder(t, EncoderOptions{Progressive: true, Quality: 60}),
	}
	for _, path := range testkit.Corpus(t, "jpegs/*.jpg") {
		file, picture := testkit.Read(t, path), new(image.RGBA)
		if testing.Short() && len(file) > 5000 || d.DecodeRGBA(picture, file) != nil {
			continue
		}
		for flags, e := range encoders {
			if !bytes.Equal(mustEncode(t, e, picture), testkit.Cjpeg(t, picture, strings.Fields(flags)...)) {
				t.Errorf("%s: the file differs from that of cjpeg %s", filepath.Base(path), flags)
			}
		}
	}
}
