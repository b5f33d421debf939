// Package rewrite has libjpeg-turbo write a picture as the kinds of JPEG file
// that a folder may lack.
package rewrite

import (
	"bytes"
	"image"
	"image/color"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

func encode(img image.Image, quality int, options turbo.EncoderOptions) ([]byte, error) {
	e, err := turbo.NewEncoder()
	if err != nil {
		return nil, err
	}
	defer e.Close()
	e.Options = options
	e.Options.Luma, e.Options.Chroma = jfif.QualityTables(quality)
	return e.Append(nil, img)
}

// Progressive writes the scans of cjpeg -progressive.
func Progressive(img *image.YCbCr, quality int) ([]byte, error) {
	return encode(img, quality, turbo.EncoderOptions{Progressive: true})
}

// Squares cuts squares along the diagonal of a file's picture, which it first
// reduces as far as an eighth. Each has Huffman tables of its own, at quality 80 in 4:2:0.
func Squares(file []byte, side, count int) (files [][]byte, err error) {
	var h jfif.Header
	if _, err := h.Parse(file); err != nil {
		return nil, err
	}
	d, err := turbo.NewDecoder()
	if err != nil {
		return nil, err
	}
	defer d.Close()
	d.Options.Eighths = min(8, 8*side/min(h.Width, h.Height)+1)
	var img image.RGBA
	if err := d.DecodeRGBA(&img, file); err != nil {
		return nil, err
	}
	square := image.Rect(0, 0, side, side)
	for i := range count {
		corner := img.Rect.Max.Sub(square.Max).Mul(2*i + 1).Div(2 * count)
		file, err := encode(img.SubImage(square.Add(corner)), 80, turbo.EncoderOptions{Optimize: true})
		if err != nil {
			return nil, err
		}
		files = append(files, file)
	}
	return files, nil
}

// SeparateScans writes a scan for each component, in the picture's own sampling.
func SeparateScans(img *image.YCbCr, quality int) ([]byte, error) {
	return ycbcrScans(img, quality, pixels.ChromaShift(img.SubsampleRatio))
}

// Sampled411 writes one scan with a chroma sample for every four pixels of a row.
func Sampled411(img *image.YCbCr, quality int) ([]byte, error) {
	return interleaved(ycbcrScans(img, quality, image.Pt(2, 0)))
}

// CMYK writes one scan of four inks at full resolution, inverted as Adobe's programs have them.
func CMYK(img *image.YCbCr, quality int) ([]byte, error) {
	var inks []*image.Gray
	for range 4 {
		inks = append(inks, image.NewGray(img.Rect))
	}
	for y := range img.Rect.Dy() {
		for x := range img.Rect.Dx() {
			p := img.YCbCrAt(x, y)
			c, m, yellow, k := color.RGBToCMYK(color.YCbCrToRGB(p.Y, p.Cb, p.Cr))
			for i, ink := range [4]uint8{c, m, yellow, k} {
				inks[i].Pix[y*inks[i].Stride+x] = 255 - ink
			}
		}
	}
	return interleaved(scans(inks, quality, image.Point{}))
}

func ycbcrScans(img *image.YCbCr, quality int, shift image.Point) ([]byte, error) {
	planes := []*image.Gray{{Pix: img.Y, Stride: img.YStride, Rect: img.Rect}}
	size := image.Pt((img.Rect.Dx()-1)>>shift.X+1, (img.Rect.Dy()-1)>>shift.Y+1)
	for _, samples := range [][]byte{img.Cb, img.Cr} {
		plane := image.NewGray(image.Rectangle{Max: size})
		for y := range size.Y {
			for x := range size.X {
				plane.Pix[y*plane.Stride+x] = samples[img.COffset(x<<shift.X, y<<shift.Y)]
			}
		}
		planes = append(planes, plane)
	}
	return scans(planes, quality, shift)
}

// scans joins the scans of grey files, which are coded as a single component's
// are (T.81 A.2.2). All have the luma tables. The first plane has 1<<shift times
// the others' samples.
func scans(planes []*image.Gray, quality int, shift image.Point) ([]byte, error) {
	file := []byte{0xFF, marker.SOI}
	segment := func(code byte, body ...byte) {
		file = append(append(file, 0xFF, code, byte((len(body)+2)>>8), byte(len(body)+2)), body...)
	}
	if len(planes) == 4 {
		segment(marker.APP0+14, []byte("Adobe\x00\x64\x00\x00\x00\x00\x00")...)
	}
	size := planes[0].Rect.Size()
	frame := []byte{8, byte(size.Y >> 8), byte(size.Y), byte(size.X >> 8), byte(size.X), byte(len(planes)), 1, 0x10<<shift.X | 1<<shift.Y, 0}
	for id := 2; id <= len(planes); id++ {
		frame = append(frame, byte(id), 0x11, 0)
	}
	segment(marker.SOF0, frame...)
	for i, plane := range planes {
		grey, err := encode(plane, quality, turbo.EncoderOptions{})
		if err != nil {
			return nil, err
		}
		for s := range jfif.HeaderSegments(grey) {
			switch {
			case i == 0 && (s.Code == marker.DQT || s.Code == marker.DHT):
				segment(s.Code, s.Body...)
			case s.Code == marker.SOS:
				segment(s.Code, 1, byte(i+1), 0, 0, 63, 0)
				file = append(file, bytes.TrimSuffix(grey[s.End:], []byte{0xFF, marker.EOI})...)
			}
		}
	}
	return append(file, 0xFF, marker.EOI), nil
}

// interleaved puts a file's coefficients in one scan.
func interleaved(file []byte, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	r, err := turbo.NewRecoder()
	if err != nil {
		return nil, err
	}
	defer r.Close()
	return r.Append(nil, file, 0)
}
