package scene

import (
	"image"
	"math"

	"github.com/tilecast/tilecast/internal/pixels"
)

func (s *Scene) drawDrift(t float64) {
	zoom := 0.95 + 0.2*swing(t, 13) // photograph pixels per video pixel
	// The margin keeps the last chroma sample's neighbour inside the plane.
	left := swing(t, 7) * (float64(s.photo.Rect.Dx()) - zoom*Width - 4)
	top := swing(t, 11) * (float64(s.photo.Rect.Dy()) - zoom*Height - 4)
	resample(s.frame.Y, Width, s.photo.Y, s.photo.YStride, left, top, zoom)
	resample(s.frame.Cb, Width/2, s.photo.Cb, s.photo.CStride, left/2, top/2, zoom)
	resample(s.frame.Cr, Width/2, s.photo.Cr, s.photo.CStride, left/2, top/2, zoom)
}

func (s *Scene) drawStill(t float64) {
	const radius, rim, power = 100, 4, 1.8
	rimColour := [3]byte{235, pixels.MidGrey, pixels.MidGrey}
	centreX, centreY := radius+swing(t, 14)*(Width-2*radius-1), radius+swing(t+2, 9)*(Height-2*radius-1)
	photo := pixels.PlanesOf(&s.photo)
	for c, plane := range pixels.PlanesOf(s.frame) {
		from := &photo[c]
		plane.CopyRect(from, image.Rect(0, 0, Width, Height))
		scale := float64(int(1) << plane.Shift.X)
		x, y, outer, inner := centreX/scale, centreY/scale, radius/scale, (radius-rim)/scale
		for row := int(math.Ceil(y - outer)); row <= int(y+outer); row++ {
			down := float64(row) - y
			chord := func(radius float64) (first int, samples []byte) {
				half := math.Sqrt(max(radius*radius-down*down, 0))
				return int(x - half + 0.5), plane.Row(row)[int(x-half+0.5):int(x+half+0.5)]
			}
			_, ring := chord(outer)
			pixels.Fill(ring, rimColour[c])
			if first, glass := chord(inner); len(glass) > 0 {
				resample(glass, len(glass), from.Pix, from.Stride, x+(float64(first)-x)/power, y+down/power, 1/power)
			}
		}
	}
}

// resample fills dst bilinearly from src, starting at left and top and moving
// by step. Positions have 16 fraction bits, and weights 8.
func resample(dst []byte, width int, src []byte, stride int, left, top, step float64) {
	const one = 1 << 16
	dx := int(step * one)
	for row := range len(dst) / width {
		x, y := int(left*one), int((top+float64(row)*step)*one)
		above, below, fy := src[y>>16*stride:], src[(y>>16+1)*stride:], y>>8&0xFF
		out := dst[row*width:][:width]
		for i := range out {
			at, fx := x>>16, x>>8&0xFF
			a := int(above[at])*(256-fx) + int(above[at+1])*fx
			b := int(below[at])*(256-fx) + int(below[at+1])*fx
			out[i] = byte((a*(256-fy) + b*fy + one/2) >> 16)
			x += dx
		}
	}
}
