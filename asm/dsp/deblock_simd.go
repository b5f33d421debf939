//go:build (amd64 || arm64) && !noasm && !purego

package dsp

import (
	"image"

	"github.com/tilecast/tilecast/asm"
)

// pullPairs has pulls as the kernels read them: for each place in a block, the
// weights of the near and the far neighbour, side by side.
type pullPairs struct{ before, after [8][deblockReach]uint8 }

var pairedPulls = func() (p pullPairs) {
	for i := range pulls {
		for place, weight := range pulls[i] {
			p.before[place][i], p.after[7-place][i] = weight, weight
		}
	}
	return p
}()

func (k Kernels) deblockStrip(dst, src []byte, stride int, r image.Rectangle, strengths uint32) {
	if k.Tier == asm.Generic || r.Dx() < deblockWidth {
		deblockStripGeneric(dst, src, stride, r, strengths)
		return
	}
	first, last := r.Min.Y*stride+r.Min.X, (r.Max.Y-1)*stride+r.Max.X-1
	_, _, _ = dst[last], src[first-deblockReach*stride], src[last+deblockReach*stride]
	deblockStripSIMD(&dst[first], &src[first], stride, r.Min.Y, r.Max.Y, int(strengths), &pairedPulls)
}

//go:noescape
func deblockStripSIMD(dst, src *byte, stride, top, bottom, strengths int, pulls *pullPairs)
