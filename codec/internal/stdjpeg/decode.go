// Package stdjpeg adapts image/jpeg to what the other backends do: the files
// that cameras write, tilecast's kinds of error, and restart markers.
package stdjpeg

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"io"

	"github.com/tilecast/tilecast/codec/internal/intake"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A Decoder decodes with image/jpeg. Each method takes a file and its parsed header.
type Decoder struct {
	// FallbackHint ends the error for a legal file that image/jpeg does not take.
	FallbackHint string
}

// Decode returns a new picture. It supplies the two things that cameras leave
// out and image/jpeg insists on: Huffman tables and EOI. With [jfif.ErrDamaged]
// there is a picture.
func (d Decoder) Decode(h *jfif.Header, file []byte) (image.Image, error) {
	if h.Arithmetic {
		return nil, fmt.Errorf("%w JPEG: image/jpeg has no arithmetic coding; %s", jfif.ErrUnsupported, d.FallbackHint)
	}
	for _, c := range h.Components[:h.NumComponents] {
		if !h.SeparateScans && h.Quant[c.Quant] == (jfif.QuantTable{}) { // image/jpeg would give grey
			return nil, fmt.Errorf("%w JPEG: quantization table %d is missing", jfif.ErrMalformed, c.Quant)
		}
	}
	file, cutShort := trimToScans(h, file)
	img, err := jpeg.Decode(io.MultiReader(
		bytes.NewReader(file[:2]), bytes.NewReader(standardDHT), bytes.NewReader(file[2:]), bytes.NewReader([]byte{0xFF, marker.EOI})))
	var feature jpeg.UnsupportedError
	switch {
	case errors.As(err, &feature):
		return nil, fmt.Errorf("%w JPEG: image/jpeg does not take this %s; %s", jfif.ErrUnsupported, string(feature), d.FallbackHint)
	case err != nil && miscountsRestarts(h):
		return nil, fmt.Errorf("%w JPEG: image/jpeg does not take restart markers in several scans of a subsampled picture; %s", jfif.ErrUnsupported, d.FallbackHint)
	case err != nil:
		return nil, fmt.Errorf("%w JPEG: image/jpeg: %w", jfif.ErrMalformed, err)
	case img.Bounds() != image.Rect(0, 0, h.Width, h.Height):
		return nil, fmt.Errorf("%w JPEG: its frame headers disagree", jfif.ErrMalformed)
	case cutShort:
		return img, fmt.Errorf("%w JPEG: the file ends before its last scan", jfif.ErrDamaged)
	}
	return img, nil
}

// miscountsRestarts reports whether image/jpeg looks for the file's restart
// markers in the wrong places. In a scan of one component an MCU is one block
// (T.81 A.2.2), but it counts the MCUs of the frame.
func miscountsRestarts(h *jfif.Header) bool {
	grid := h.Grid()
	return h.RestartInterval > 0 && (h.Progressive || h.SeparateScans) && grid.MCUWidth*grid.MCUHeight > 64
}

// standardDHT holds the segments of the tables in T.81 annex K.3.
var standardDHT = func() []byte {
	luma, chroma := jfif.QualityTables(jpeg.DefaultQuality)
	h := jfif.NewHeader(1, 1, jfif.Sampling420, &luma, &chroma)
	var segments []byte
	header := h.Append(nil)
	for s := range jfif.Segments(header) {
		if s.Code == marker.DHT {
			segments = append(segments, header[s.Start:s.End]...)
		}
	}
	return segments
}()

// DecodeYCbCr reshapes dst, with planes padded to whole MCUs, and decodes into it.
func (d Decoder) DecodeYCbCr(dst *image.YCbCr, h *jfif.Header, file []byte) error {
	img, err := d.Decode(h, file)
	if !intake.HasPicture(err) {
		return err
	}
	var from [3]pixels.Plane
	ratio := pixels.RatioOf(jfif.SamplingGray)
	switch img := img.(type) {
	case *image.YCbCr:
		from, ratio = pixels.PlanesOf(img), img.SubsampleRatio
	case *image.Gray:
		from[0] = pixels.PlaneOfGray(img)
	default: // it guesses at the colour space by other rules than libjpeg
		return fmt.Errorf("%w JPEG: image/jpeg reads it as RGB; use DecodeRGBA", jfif.ErrUnsupported)
	}
	grid := h.Grid()
	pixels.ShapeYCbCr(dst, img.Bounds().Size(), grid.Bounds(grid.MCUs()-1).Max, ratio)
	for i, p := range pixels.PlanesOf(dst) {
		if from[i].Pix == nil {
			p.Fill(pixels.MidGrey)
		} else {
			p.Place(image.Point{}, &from[i], dst.Rect)
		}
	}
	return err
}

// DecodeRGBA reshapes dst and decodes into it.
func (d Decoder) DecodeRGBA(dst *image.RGBA, h *jfif.Header, file []byte) error {
	img, err := d.Decode(h, file)
	if intake.HasPicture(err) {
		pixels.ToRGBA(dst, img)
	}
	return err
}
