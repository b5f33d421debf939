package main

import (
	"image"
	"math"

	"github.com/tilecast/tilecast/bench/internal/timing"
)

type encoder interface {
	Append(dst []byte, img image.Image) ([]byte, error)
	Close() error
}

// A ratePoint is a file's size, and its PSNR in dB by two measures.
type ratePoint struct{ bytes, luma, rgb float64 }

// A curve has one picture's points, by rising quality.
type curve []ratePoint

// curves returns a curve for each source.
func curves(sources []*image.RGBA, qualities []int, open func(quality int) (encoder, error)) ([]curve, error) {
	d, err := newReference()
	if err != nil {
		return nil, err
	}
	defer d.Close()
	all := make([]curve, len(sources))
	var file []byte
	var decoded image.RGBA
	for _, quality := range qualities {
		e, err := open(quality)
		if err != nil {
			return nil, err
		}
		defer e.Close()
		for i, source := range sources {
			if file, err = e.Append(file[:0], source); err != nil {
				return nil, err
			}
			if err := d.DecodeRGBA(&decoded, file); err != nil {
				return nil, err
			}
			luma, rgb := psnrOfRGBA(&decoded, source)
			all[i] = append(all[i], ratePoint{float64(len(file)), luma, rgb})
		}
	}
	return all, nil
}

func psnrOfRGBA(a, b *image.RGBA) (luma, rgb float64) {
	size := a.Rect.Size()
	for y := range size.Y {
		p, q := a.Pix[y*a.Stride:], b.Pix[y*b.Stride:]
		for i := 0; i < 4*size.X; i += 4 {
			red, green, blue := float64(int(p[i])-int(q[i])), float64(int(p[i+1])-int(q[i+1])), float64(int(p[i+2])-int(q[i+2]))
			grey := 0.299*red + 0.587*green + 0.114*blue
			luma, rgb = luma+grey*grey, rgb+(red*red+green*green+blue*blue)/3
		}
	}
	peak := 255 * 255 * float64(size.X*size.Y)
	return 10 * math.Log10(peak/luma), 10 * math.Log10(peak/rgb)
}

// shareOfBytes is the geometric mean of what own needs for each PSNR that peer
// has, over peer's bytes. It passes over those that own's curve does not reach.
func shareOfBytes(own, peer []curve, psnr func(ratePoint) float64) float64 {
	var shares []float64
	for i, c := range own {
		for _, point := range peer[i] {
			for k := 1; k < len(c); k++ {
				if t := (psnr(point) - psnr(c[k-1])) / (psnr(c[k]) - psnr(c[k-1])); t >= 0 && t <= 1 {
					shares = append(shares, c[k-1].bytes*math.Pow(c[k].bytes/c[k-1].bytes, t)/point.bytes)
					break
				}
			}
		}
	}
	return timing.Geomean(shares)
}
