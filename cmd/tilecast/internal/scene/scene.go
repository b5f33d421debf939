// Package scene makes the demo's videos.
package scene

import (
	_ "embed"
	"image"
	"math"

	"github.com/tilecast/tilecast/codec"
)

// Credit names the photograph's author and licence. It comes from Debian's
// lomiri-wallpapers-16.04, scaled and cropped.
const Credit = "Photograph by Clemens Engelhardt, CC0 1.0"

// The size of the videos.
const (
	Width  = 1024
	Height = 576
)

// A Kind is one of the videos.
type Kind int

// The kinds of video.
const (
	Drift Kind = iota // a camera drifts over a photograph
	Still             // a magnifying glass moves over it
	Page              // a page of text scrolls now and then
)

// Names has each Kind's name.
var Names = []string{Drift: "drift", Still: "still", Page: "page"}

//go:embed dandelions.jpg
var photograph []byte // 4:2:0

// A Scene renders the videos.
type Scene struct {
	photo image.YCbCr
	page  *image.Gray
	frame *image.YCbCr
}

// New decodes the photograph and the page.
func New() (*Scene, error) {
	decoder, err := codec.NewDecoder(codec.DecoderOptions{})
	if err != nil {
		return nil, err
	}
	defer decoder.Close()
	s := &Scene{frame: image.NewYCbCr(image.Rect(0, 0, Width, Height), image.YCbCrSubsampleRatio420)}
	if s.page, err = decodePage(); err != nil {
		return nil, err
	}
	return s, decoder.DecodeYCbCr(&s.photo, photograph)
}

// At returns a video's picture at a time in seconds. It is valid until the next call.
func (s *Scene) At(kind Kind, t float64) *image.YCbCr {
	switch kind {
	case Drift:
		s.drawDrift(t)
	case Still:
		s.drawStill(t)
	case Page:
		s.drawPage(t)
	}
	return s.frame
}

// swing goes from 0 to 1 and back in each period.
func swing(t, period float64) float64 { return (1 - math.Cos(2*math.Pi*t/period)) / 2 }
