package shrink

import (
	"bytes"
	"fmt"
	"image"
	"image/color"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
)

func noise(random *rand.Rand, n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(min(max(random.IntN(400)-72, 0), 255)) // often at the ends, where lanes would overflow
	}
	return b
}

// checkMeans compares a plane of dst with the exact means of src's areas.
func checkMeans(t *testing.T, to image.Point, dst func(x, y int) byte, from image.Point, src func(x, y int) byte) {
	t.Helper()
	overlap := func(in, out, from, to int) float64 {
		ratio := float64(from) / float64(to)
		return max(min(float64(in+1), float64(out+1)*ratio)-max(float64(in), float64(out)*ratio), 0) / ratio
	}
	// Weights have 8 bits, so each tap adds a little error.
	tolerance := 2 + math.Sqrt(float64(from.X/to.X+from.Y/to.Y))
	for y := range to.Y {
		for x := range to.X {
			want := 0.0
			for row := y * from.Y / to.Y; row < min((y+1)*from.Y/to.Y+1, from.Y); row++ {
				for column := x * from.X / to.X; column < min((x+1)*from.X/to.X+1, from.X); column++ {
					want += float64(src(column, row)) * overlap(column, x, from.X, to.X) * overlap(row, y, from.Y, to.Y)
				}
			}
			if got := dst(x, y); math.Abs(float64(got)-want) > tolerance {
				t.Fatalf("%v to %v: sample %d,%d is %d, want %.1f", from, to, x, y, got, want)
			}
		}
	}
}

func TestSamplesAreAreaMeans(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var s Shrinker
	for range 40 {
		to := image.Pt(4+4*random.IntN(4), 4+4*random.IntN(3))
		ratio := []int{1, 2, 3, 20}[random.IntN(4)]
		from := to.Add(image.Pt(random.IntN(to.X*ratio), random.IntN(to.Y*ratio)))
		w, h, bounds := from.X, from.Y, image.Rectangle{Max: from}
		halfW, halfH := (w+1)/2, (h+1)/2

		planar := image.NewYCbCr(bounds, image.YCbCrSubsampleRatio(random.IntN(6)))
		planar.Y, planar.Cb, planar.Cr = noise(random, len(planar.Y)), noise(random, len(planar.Cb)), noise(random, len(planar.Cr))
		for _, src := range []interface {
			image.Image
			YCbCrAt(x, y int) color.YCbCr
		}{
			planar,
			&codec.NV12{Y: noise(random, (w+3)*h), CbCr: noise(random, 2*halfW*halfH), YStride: w + 3, CStride: 2 * halfW, Width: w, Height: h},
			&codec.YUYV{Pix: noise(random, 4*halfW*h), Stride: 4 * halfW, Width: w, Height: h},
		} {
			dst := s.Shrink(src, to).(*image.YCbCr)
			shift := pixels.ChromaShift(dst.SubsampleRatio)
			cell := image.Pt(1<<shift.X, 1<<shift.Y)
			small, large := pixels.PlanesOf(dst)[1].Size, image.Pt((w+cell.X-1)/cell.X, (h+cell.Y-1)/cell.Y)
			checkMeans(t, to, func(x, y int) byte { return dst.YCbCrAt(x, y).Y }, from, func(x, y int) byte { return src.YCbCrAt(x, y).Y })
			checkMeans(t, small, func(x, y int) byte { return dst.YCbCrAt(x*cell.X, y*cell.Y).Cb },
				large, func(x, y int) byte { return src.YCbCrAt(x*cell.X, y*cell.Y).Cb })
			checkMeans(t, small, func(x, y int) byte { return dst.YCbCrAt(x*cell.X, y*cell.Y).Cr },
				large, func(x, y int) byte { return src.YCbCrAt(x*cell.X, y*cell.Y).Cr })
		}

		corner := image.Pt(random.IntN(9)-4, random.IntN(9)-4)
		opaque := &image.NRGBA{Pix: noise(random, 4*w*h), Stride: 4 * w, Rect: bounds.Add(corner)}
		for i := 3; i < len(opaque.Pix); i += 4 {
			opaque.Pix[i] = 0xFF
		}
		for _, src := range []image.Image{
			opaque,
			&image.CMYK{Pix: noise(random, 4*w*h), Stride: 4 * w, Rect: bounds.Add(corner)},
			&image.Gray{Pix: noise(random, w*h), Stride: w, Rect: bounds.Add(corner)},
			&image.RGBA{Pix: noise(random, 4*w*h), Stride: 4 * w, Rect: bounds.Add(corner)},
			&image.NRGBA{Pix: noise(random, 4*w*h), Stride: 4 * w, Rect: bounds.Add(corner)},
		} {
			dst := s.Shrink(src, to)
			for channel := range 3 {
				of := func(c color.Color) byte {
					r, g, b, _ := c.RGBA()
					return byte([]uint32{r, g, b}[channel] >> 8)
				}
				checkMeans(t, to, func(x, y int) byte { return of(dst.At(x, y)) }, from, func(x, y int) byte { return of(src.At(corner.X+x, corner.Y+y)) })
			}
		}
	}
}

// beforeGuard returns n bytes behind which any access faults.
func beforeGuard(t *testing.T, n int) []byte {
	b := testkit.Guarded(t, n)
	return b[len(b)-n:]
}

func TestAssemblyAgreesWithPlainGo(t *testing.T) {
	if slices.Max(asm.SupportedTiers()) == asm.Generic {
		t.Skip("this build or CPU has no SIMD kernels")
	}
	random := rand.New(rand.NewPCG(3, 4))
	var assembly, plain filter
	for range 200 {
		layout := [][2]int{{1, 1}, {2, 1}, {4, 1}, {4, 4}}[random.IntN(4)]
		step, depth := layout[0], layout[1]
		to := image.Pt(1+random.IntN(70), 1+random.IntN(5))
		ratio := []int{1, 1, 3, 12, 300}[random.IntN(5)]
		from := to.Add(image.Pt(random.IntN(to.X*ratio), random.IntN(to.Y*min(ratio, 12))))
		stride, rowBytes := from.X*step+random.IntN(3), (from.X-1)*step+depth
		src := pixels.Plane{Pix: beforeGuard(t, (from.Y-1)*stride+rowBytes), Stride: stride, Step: step, Size: from}
		copy(src.Pix, noise(random, len(src.Pix)))

		stride = (to.X*depth + gatherBytes - 1) / gatherBytes * gatherBytes
		got := pixels.Plane{Pix: beforeGuard(t, stride*to.Y), Stride: stride, Step: depth, Size: to}
		want := pixels.Plane{Pix: make([]byte, stride*to.Y), Stride: stride, Step: depth, Size: to}
		assembly.shrink(&got, &src, true)
		plain.shrink(&want, &src, false)
		row := beforeGuard(t, rowBytes+gatherWindow)
		copy(row, assembly.blended)
		assembly.gather.run(got.Row(to.Y-1), row)
		for y := range to.Y {
			if !bytes.Equal(got.Row(y), want.Row(y)) {
				t.Fatalf("%v to %v, step %d, depth %d: row %d is\n%v, want\n%v", from, to, step, depth, y, got.Row(y), want.Row(y))
			}
		}
	}
}

func TestBrokenPicturesAreReturnedAsTheyAre(t *testing.T) {
	bounds := image.Rect(0, 0, 64, 64)
	shortChroma, unknownRatio := image.NewYCbCr(bounds, image.YCbCrSubsampleRatio420), image.NewYCbCr(bounds, 0)
	shortChroma.Cr, unknownRatio.SubsampleRatio = shortChroma.Cr[1:], 9
	for i, img := range []image.Image{
		nil, (*image.YCbCr)(nil), (*codec.NV12)(nil), new(image.RGBA), image.Black, shortChroma, unknownRatio,
		&image.Gray{Pix: make([]byte, 4096), Stride: -64, Rect: bounds},
		&image.RGBA{Pix: make([]byte, 4*4096-1), Stride: 256, Rect: bounds},
		&image.NRGBA{Stride: 256, Rect: bounds},
		&codec.YUYV{Width: 64, Height: 64},
		&codec.NV12{Y: make([]byte, 4096), YStride: 64, Width: 64, Height: 64},
	} {
		if got := new(Shrinker).Shrink(img, image.Pt(32, 32)); got != img {
			t.Errorf("picture %d, a %T, was shrunk", i, img)
		}
	}
}

func BenchmarkShrink(b *testing.B) {
	bounds := image.Rect(0, 0, 1280, 720)
	for _, src := range []image.Image{
		image.NewYCbCr(bounds, image.YCbCrSubsampleRatio420),
		&codec.YUYV{Pix: make([]byte, 2*1280*720), Stride: 2 * 1280, Width: 1280, Height: 720},
		testkit.Photo(b, 1280, 720, 0),
	} {
		for _, size := range []image.Point{{968, 544}, {640, 360}, {328, 184}, {160, 88}} {
			b.Run(fmt.Sprintf("%T/%dx%d", src, size.X, size.Y), func(b *testing.B) {
				var s Shrinker
				s.Shrink(src, size)
				b.ReportAllocs()
				for b.Loop() {
					s.Shrink(src, size)
				}
			})
		}
	}
}
