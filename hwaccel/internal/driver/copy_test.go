package driver

import (
	"image"
	"math/rand/v2"
	"testing"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
	"github.com/tilecast/tilecast/jfif"
)

// The backends' tests pin each layout's byte order. These cover sizes and edges.

var ratios = map[jfif.Sampling]image.YCbCrSubsampleRatio{
	jfif.Sampling420: image.YCbCrSubsampleRatio420,
	jfif.Sampling422: image.YCbCrSubsampleRatio422,
	jfif.Sampling440: image.YCbCrSubsampleRatio440,
	jfif.Sampling444: image.YCbCrSubsampleRatio444,
}

// newSurface leaves no byte to spare behind the last row.
func newSurface(l *Layout, width, height int) *Surface {
	s := &Surface{Layout: l}
	for i := range l.Planes() {
		bytes, rows := l.Extent(i, width, height)
		s.Planes[i] = pixels.Plane{Pix: make([]byte, (bytes+3)*rows-3), Stride: bytes + 3}
	}
	return s
}

func TestWriteRepeatsTheEdgeAndReadUndoesIt(t *testing.T) {
	random := rand.NewChaCha8([32]byte{})
	for n, l := range []*Layout{I420, YV12, NV12, NV21, I422, NV16, YUYV, YVYU, UYVY, I440, I444, NV24, YUV24} {
		whole := image.NewYCbCr(image.Rect(0, 0, 64, 16), ratios[l.Sampling])
		for _, plane := range [][]byte{whole.Y, whole.Cb, whole.Cr} {
			random.Read(plane)
		}
		for width := 1; width <= 40; width++ {
			height := 1 + width%5
			src := whole.SubImage(image.Rect(4, 2, 4+width, 2+height)).(*image.YCbCr)
			padded := Shape{width, height, l.Sampling}.Padded()
			surface := newSurface(l, padded.Width, padded.Height)
			var c Copier
			hwtest.Must(t, c.Write(surface, src, padded.Width, padded.Height))
			for _, size := range []image.Point{{width, height}, {padded.Width, padded.Height}} {
				got := image.NewYCbCr(image.Rectangle{Max: size}, src.SubsampleRatio)
				hwtest.Must(t, c.Read(got, surface, l.Sampling))
				for i := range size.X * size.Y {
					x, y := i%size.X, i/size.X
					if got.YCbCrAt(x, y) != src.YCbCrAt(4+min(x, width-1), 2+min(y, height-1)) {
						t.Fatalf("layout %d, %dx%d read as %v: pixel %d,%d differs", n, width, height, size, x, y)
					}
				}
			}
		}
	}
}

func TestSurfaceThatIsTooSmallIsTheDevicesFault(t *testing.T) {
	img := image.NewYCbCr(image.Rect(0, 0, 16, 16), image.YCbCrSubsampleRatio420)
	for _, spoil := range []func(*pixels.Plane){
		func(p *pixels.Plane) { p.Pix = p.Pix[1:] },
		func(p *pixels.Plane) { p.Pix = nil },
		func(p *pixels.Plane) { p.Stride = 0 },
		func(p *pixels.Plane) { p.Stride = -19 },
		func(p *pixels.Plane) { p.Stride = 1<<31 - 1 },
	} {
		s := newSurface(NV12, 16, 16)
		spoil(&s.Planes[1])
		expect(t, new(Copier).Read(img, s, jfif.Sampling420), hwaccel.ErrDevice, "plane 1")
		expect(t, new(Copier).Write(s, img, 16, 16), hwaccel.ErrDevice, "plane 1")
	}
}
