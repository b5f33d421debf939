//go:build !noasm && !purego

package baseline

import "github.com/tilecast/tilecast/asm"

var colorTiers = []asm.Tier{asm.AVX2, asm.AVX512}

// convert makes one line of RGBA.
func (k kernels) convert(l *colorLine) {
	// The kernels do not repeat chroma at the edges, so those pixels are left to Go.
	shift := l.filter.shift
	from, to := 2*shift, (len(l.y)-shift)>>shift<<shift
	if k.colorTier == asm.Generic || to-from < 32 {
		convertGeneric(l, 0, len(l.y))
		return
	}
	reach := to>>shift + shift*(chromaSlack/2) - 1
	// By address, as the slack may be a line that another thread is painting.
	_, _, _, _, _ = &l.dst[4*to-1], &l.cbNear[reach], &l.cbFar[reach], &l.crNear[reach], &l.crFar[reach]
	convertGeneric(l, 0, from)
	if k.colorTier == asm.AVX512 {
		convertAVX512(&l.dst[4*from], &l.y[from], &l.cbNear[0], &l.cbFar[0], &l.crNear[0], &l.crFar[0], to-from, l.filter)
	} else {
		convertAVX2(&l.dst[4*from], &l.y[from], &l.cbNear[0], &l.cbFar[0], &l.crNear[0], &l.crFar[0], to-from, l.filter)
	}
	convertGeneric(l, to, len(l.y))
}

//go:noescape
func convertAVX512(dst, y, cbNear, cbFar, crNear, crFar *byte, pixels int, f *chromaFilter)

//go:noescape
func convertAVX2(dst, y, cbNear, cbFar, crNear, crFar *byte, pixels int, f *chromaFilter)
