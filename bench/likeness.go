package main

import (
	"image"
	"math"
)

// A likeness compares the luma of pictures with their sources, all together.
type likeness struct{ squares, samples, similarity, windows float64 }

func (l *likeness) psnr() float64 { return 10 * math.Log10(255*255*l.samples/max(l.squares, 1)) }
func (l *likeness) ssim() float64 { return l.similarity / l.windows }

// add stretches got to want's size. SSIM is taken over windows of 8x8 that
// overlap by half, as FFmpeg's is.
func (l *likeness) add(got *image.Gray, want *image.YCbCr) {
	const side, samples = 8, 64
	const c1, c2 = 0.01 * 255 * 0.01 * 255, 0.03 * 255 * 0.03 * 255
	size := want.Rect.Size()
	got = stretch(got, size)
	for y := range size.Y {
		for x, w := range want.Y[y*want.YStride:][:size.X] {
			d := int(got.Pix[y*got.Stride+x]) - int(w)
			l.squares += float64(d * d)
		}
	}
	l.samples += float64(size.X * size.Y)

	for top := 0; top+side <= size.Y; top += side / 2 {
		for left := 0; left+side <= size.X; left += side / 2 {
			var a, b, squares, products int
			for y := top; y < top+side; y++ {
				wanted := want.Y[y*want.YStride+left:][:side]
				for x, sample := range got.Pix[y*got.Stride+left:][:side] {
					g, w := int(sample), int(wanted[x])
					a, b, squares, products = a+g, b+w, squares+g*g+w*w, products+g*w
				}
			}
			meanA, meanB := float64(a)/samples, float64(b)/samples
			variances, covariance := float64(squares)/samples-meanA*meanA-meanB*meanB, float64(products)/samples-meanA*meanB
			l.similarity += (2*meanA*meanB + c1) * (2*covariance + c2) / ((meanA*meanA + meanB*meanB + c1) * (variances + c2))
			l.windows++
		}
	}
}

// stretch resizes bilinearly, as a screen does.
func stretch(src *image.Gray, size image.Point) *image.Gray {
	from := src.Rect.Size()
	if from == size {
		return src
	}
	between := func(i, to, from int) (first, second int, part float64) {
		at := max((float64(i)+0.5)*float64(from)/float64(to)-0.5, 0)
		return int(at), min(int(at)+1, from-1), at - float64(int(at))
	}
	dst := image.NewGray(image.Rectangle{Max: size})
	for y := range size.Y {
		above, below, down := between(y, size.Y, from.Y)
		for x := range size.X {
			left, right, across := between(x, size.X, from.X)
			inRow := func(y int) float64 {
				return (1-across)*float64(src.Pix[y*src.Stride+left]) + across*float64(src.Pix[y*src.Stride+right])
			}
			dst.Pix[y*dst.Stride+x] = byte((1-down)*inRow(above) + down*inRow(below) + 0.5)
		}
	}
	return dst
}
