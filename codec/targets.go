package codec

import (
	"fmt"
	"image"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/reuse"
)

// Each function here readies a caller's picture for a frame of the given size,
// and describes it. A picture that holds such a frame stays as it is. Any other
// is reshaped, in what memory spareMemory allows.

func packedTarget(dst *Packed, size image.Point) (pixels.Target, error) {
	layout, err := dst.Format.layout()
	if err != nil {
		return pixels.Target{}, err
	}
	return onePlaneTarget(layout, &dst.Pix, &dst.Stride, &dst.Rect, size), nil
}

func rgbaTarget(dst *image.RGBA, size image.Point) pixels.Target {
	return onePlaneTarget(pixels.LayoutRGBA, &dst.Pix, &dst.Stride, &dst.Rect, size)
}

// onePlaneTarget takes the fields that all grey and packed pictures have.
func onePlaneTarget(layout pixels.Layout, pix *[]byte, stride *int, rect *image.Rectangle, size image.Point) pixels.Target {
	t := pixels.PackedTarget(layout, *pix, *stride, rect.Size())
	if p := &t.Planes[0]; p.Size != size || !holdsItsSamples(p) {
		*stride, *rect = size.X*p.Step, image.Rectangle{Max: size}
		*pix = reuse.Bytes(spareMemory(p), *stride*size.Y)
	}
	return pixels.PackedTarget(layout, *pix, *stride, size)
}

// planarTarget gives new planes room for the padded size.
func planarTarget(dst *image.YCbCr, size, padded image.Point, ratio image.YCbCrSubsampleRatio) (pixels.Target, error) {
	p := pixels.PlanesOf(dst)
	if p[0].Size != size || dst.SubsampleRatio != ratio ||
		!holdsItsSamples(&p[0]) || !holdsItsSamples(&p[1]) || !holdsItsSamples(&p[2]) {
		dst.Y, dst.Cb, dst.Cr = spareMemory(&p[0]), spareMemory(&p[1]), spareMemory(&p[2])
		pixels.ShapeYCbCr(dst, size, padded, ratio)
	}
	if !pixels.LinesUp(dst.Rect.Min, pixels.ChromaShift(ratio)) {
		return pixels.Target{}, fmt.Errorf("%w picture: a frame cannot begin at %v; it must begin where a chroma sample does, at coordinates that are not negative", ErrUnsupported, dst.Rect.Min)
	}
	return pixels.Target{Planes: pixels.PlanesOf(dst)}, nil
}

func nv12Target(dst *NV12, size image.Point) pixels.Target {
	t := dst.target()
	if luma, chroma := &t.Planes[0], &t.Planes[1]; luma.Size != size || !holdsItsSamples(luma) || !holdsItsSamples(chroma) {
		half, spare := pixels.Reduced(size, 2), reuse.Separate([3][]byte{spareMemory(luma), spareMemory(chroma)})
		*dst = NV12{
			Y: reuse.Bytes(spare[0], size.X*size.Y), CbCr: reuse.Bytes(spare[1], 2*half.X*half.Y),
			YStride: size.X, CStride: 2 * half.X, Width: size.X, Height: size.Y,
		}
	}
	return dst.target()
}

func (p *NV12) target() pixels.Target {
	s := pixels.NV12(p.Y, p.YStride, p.CbCr, p.CStride, p.Width, p.Height)
	return pixels.Target{Planes: *s.Planes()}
}

func holdsItsSamples(p *pixels.Plane) bool { return p.Holds(p.Size.X*p.Step, p.Size.Y) }

// spareMemory returns the memory of an empty plane. Any other plane may be part
// of a larger picture, even if its rows have no gaps, and so has none to spare.
func spareMemory(p *pixels.Plane) []byte {
	if p.Size.X > 0 && p.Size.Y > 0 {
		return nil
	}
	return p.Pix
}
