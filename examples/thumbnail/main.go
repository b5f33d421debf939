// Thumbnail makes an upright thumbnail of a photograph, with its colour profile.
//
//	go run ./thumbnail < photo.jpg > thumbnail.jpg
package main

import (
	"bytes"
	"image"
	"image/color"
	"io"
	"log"
	"os"

	"github.com/tilecast/tilecast/codec"
)

func main() {
	log.SetFlags(0)
	photo, err := io.ReadAll(os.Stdin)
	if err != nil {
		log.Fatal(err)
	}
	small, err := thumbnail(photo, 320)
	if err != nil {
		log.Fatal(err)
	}
	if _, err := os.Stdout.Write(small); err != nil {
		log.Fatal(err)
	}
}

// A service would keep the decoder and the encoder for the next photograph.
func thumbnail(photo []byte, width int) ([]byte, error) {
	decoder, err := codec.NewDecoder(codec.DecoderOptions{})
	if err != nil {
		return nil, err
	}
	defer decoder.Close()
	var picture codec.Packed
	if config, err := codec.DecodeConfig(bytes.NewReader(photo)); err == nil && config.ColorModel == color.GrayModel {
		picture.Format = codec.FormatGray // a grey profile goes only into a grey file
	}
	if err := decoder.DecodeView(&picture, photo, codec.View{Size: image.Pt(width, 0)}); err != nil {
		return nil, err
	}

	encoder, err := codec.NewEncoder(codec.EncoderOptions{Quality: 80, Compact: true, OptimizeHuffman: true})
	if err != nil {
		return nil, err
	}
	defer encoder.Close()
	metadata, err := codec.ReadMetadata(photo)
	if err != nil {
		return nil, err
	}
	// Only the profile: EXIF can say where the photograph was taken.
	if err := encoder.SetMetadata(codec.Metadata{ICC: metadata.ICC}); err != nil {
		return nil, err
	}
	return encoder.Append(nil, &picture)
}
