//go:build cgo

package turbo_test

import (
	"fmt"
	"image"
	"log"

	"github.com/tilecast/tilecast/cgo/turbo"
)

func Example() {
	encoder, err := turbo.NewEncoder()
	if err != nil {
		log.Fatal(err)
	}
	defer encoder.Close()
	encoder.Options.Progressive = true
	file, err := encoder.Append(nil, image.NewRGBA(image.Rect(0, 0, 320, 240)))
	if err != nil {
		log.Fatal(err)
	}

	decoder, err := turbo.NewDecoder()
	if err != nil {
		log.Fatal(err)
	}
	defer decoder.Close()
	decoder.Options.Eighths = 3
	var picture image.RGBA
	err = decoder.DecodeRGBA(&picture, file)
	fmt.Println(picture.Rect, err)
	// Output: (0,0)-(120,90) <nil>
}
