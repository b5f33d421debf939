// Package scenes makes video of the kinds in which it is hard to tell where a
// part of a frame belongs. The same arguments always give the same frames.
package scenes

import (
	"image"
	"math"
	"math/rand/v2"

	"github.com/tilecast/tilecast/internal/pixels"
)

// A Scene is a clip of any length.
type Scene struct {
	Name string
	// Frame returns a new 4:2:0 picture.
	Frame func(number int) *image.YCbCr
}

// Pan moves over a photograph, by no whole number of pixels.
func Pan(size image.Point, photo *image.YCbCr) Scene {
	return Scene{"pan", func(n int) *image.YCbCr {
		return film(size, photo, view{x: 5.3 * float64(n), y: 1.7 * float64(n), gain: 1}, n)
	}}
}

// Hard returns the hard kinds, made of two or more photographs.
func Hard(size image.Point, photos []*image.YCbCr) []Scene {
	room := bareRoom(size)
	return []Scene{
		{"shaking, blurred, bare walls", func(n int) *image.YCbCr {
			t := float64(n)
			return film(size, room, view{
				x: 60 + 30*math.Sin(0.7*t) + 12*math.Sin(2.3*t), y: 60 + 22*math.Sin(0.9*t+1) + 9*math.Sin(2.9*t),
				turn: 0.02 * math.Sin(0.8*t), gain: 1, noise: 3,
			}, n)
		}},
		{"changing exposure", func(n int) *image.YCbCr {
			return film(size, photos[0], view{gain: 0.9 + 0.45*math.Sin(0.5*float64(n)), noise: 2}, n)
		}},
		{"a cut every third frame", func(n int) *image.YCbCr {
			shot := n / 3
			return film(size, photos[shot%len(photos)], view{x: float64(97 * shot), y: float64(61 * shot), gain: 1, noise: 2}, n)
		}},
		{"flat", func(n int) *image.YCbCr {
			// Two bars drift over one colour.
			return draw(size, func(x, y int) (luma, cb, cr float64) {
				if (x+3*n)%size.X < size.X/10 || (y+2*n+size.Y/2)%size.Y < size.Y/12 {
					return 200, 100, 140
				}
				return 70, 160, 110
			})
		}},
		{"periodic", func(n int) *image.YCbCr {
			return draw(size, func(x, y int) (luma, cb, cr float64) {
				square := float64(((x+n)/16 + y/16) % 2)
				return 60 + 130*square, 128, 118 + 20*square
			})
		}},
		{"noise", func(n int) *image.YCbCr {
			random := rand.New(rand.NewPCG(uint64(n), 1))
			return draw(size, func(int, int) (luma, cb, cr float64) {
				v := random.Uint32()
				return 64 + float64(v&127), 112 + float64(v>>8&31), 112 + float64(v>>16&31)
			})
		}},
	}
}

// A view is where a camera points, and how it exposes.
type view struct {
	x, y, turn float64
	gain       float64
	noise      int // the most that is added to a sample, or taken from it
}

// film returns a view of src, which is mirrored at its edges.
func film(size image.Point, src *image.YCbCr, v view, seed int) *image.YCbCr {
	img := image.NewYCbCr(image.Rectangle{Max: size}, image.YCbCrSubsampleRatio420)
	random, from := rand.NewPCG(uint64(seed), 0), pixels.PlanesOf(src)
	sin, cos := math.Sincos(v.turn)
	for c, to := range pixels.PlanesOf(img) {
		in, black := &from[c], float64(min(c, 1)*pixels.MidGrey)
		scaleX, scaleY := 1/float64(int(1)<<in.Shift.X), 1/float64(int(1)<<in.Shift.Y)
		for y := range to.Size.Y {
			row := to.Row(y)
			for x := range row {
				px, py := float64(x<<to.Shift.X), float64(y<<to.Shift.Y)
				value := sample(in, (v.x+px*cos-py*sin)*scaleX, (v.y+px*sin+py*cos)*scaleY)
				if c == 0 && v.noise > 0 {
					value += float64(int(uint64(uint32(random.Uint64()))*uint64(2*v.noise+1)>>32) - v.noise)
				}
				row[x] = clip(black + (value-black)*v.gain)
			}
		}
	}
	return img
}

// sample interpolates between four samples.
func sample(p *pixels.Plane, x, y float64) float64 {
	mirror := func(v float64, size int) (int, float64) {
		last := float64(size - 1)
		for v < 0 || v > last {
			v = last - math.Abs(last-math.Abs(v))
		}
		whole := min(int(v), size-2)
		return whole, v - float64(whole)
	}
	column, right := mirror(x, p.Size.X)
	row, down := mirror(y, p.Size.Y)
	at := p.From(column, row)
	upper := float64(at[0])*(1-right) + float64(at[1])*right
	lower := float64(at[p.Stride])*(1-right) + float64(at[p.Stride+1])*right
	return upper*(1-down) + lower*down
}

func clip(v float64) byte { return byte(min(max(int(v+0.5), 0), 255)) }

func draw(size image.Point, colour func(x, y int) (luma, cb, cr float64)) *image.YCbCr {
	img := image.NewYCbCr(image.Rectangle{Max: size}, image.YCbCrSubsampleRatio420)
	for y := range size.Y {
		for x := range size.X {
			luma, cb, cr := colour(x, y)
			at := img.COffset(x, y)
			img.Y[y*img.YStride+x], img.Cb[at], img.Cr[at] = clip(luma), clip(cb), clip(cr)
		}
	}
	return img
}

// bareRoom draws two walls, a door and a floor, out of focus and unevenly lit.
func bareRoom(size image.Point) *image.YCbCr {
	width, height := float64(size.X), float64(size.Y)
	beyond := func(distance float64) float64 { return 0.5 + distance/(2*math.Sqrt(distance*distance+36)) }
	return draw(size.Add(image.Pt(128, 128)), func(column, row int) (luma, cb, cr float64) {
		x, y := float64(column), float64(row)
		lamp := (x/width-0.4)*(x/width-0.4) + (y/height-0.2)*(y/height-0.2)
		wall := beyond(x - 0.7*width)
		door := beyond(x-0.2*width) * beyond(0.35*width-x) * beyond(y-0.35*height)
		floor := beyond(y - 0.95*height + 0.05*x)
		return 190 - 60*lamp - 25*wall - 50*door*(1-floor) - 60*floor, 122 + 3*wall - 8*door, 132 + 8*door + 4*floor
	})
}
