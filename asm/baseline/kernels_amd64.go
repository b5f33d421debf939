//go:build !noasm && !purego

package baseline

import "github.com/tilecast/tilecast/asm"

// kernels are the inner loops of one CPU tier. Each method checks the bounds
// that the assembly relies on.
type kernels struct{ tier asm.Tier }

func (k kernels) accelerated() bool { return k.tier >= asm.AVX2 }

// decodeLanes runs the first n of w.active for the given number of rounds, or
// until one has reached its stop or an invalid code; it returns the index of
// the latter, or -1. The fillers keep the lanes inside s, and the number of
// rounds must keep them inside their buffers.
func (kernels) decodeLanes(n int, w *workspace, s *bitstream, rounds int) (blocked int) {
	return laneKernels[n-1](w, &s.data[0], &s.pieces[0], rounds)
}

var laneKernels = [maxLanes]func(*workspace, *byte, *piece, int) int{
	decodeLanes1, decodeLanes2, decodeLanes3, decodeLanes4, decodeLanes5,
}

// idct paints a strip of at least one pair, and clears its coefficients.
func (k kernels) idct(s strip, dst []byte, stride int) {
	_, _ = s.coefs[(s.pairs-1)*s.step+s.second+63], dst[7*stride+16*s.pairs-1]
	switch k.tier {
	case asm.AVX512:
		idctAVX512(&s.coefs[0], s.second, s.step, s.pairs, s.quant, &dst[0], stride)
	case asm.AVX2:
		idctAVX2(&s.coefs[0], s.second, s.step, s.pairs, s.quant, &dst[0], stride)
	default:
		idctGeneric(s, dst, stride)
	}
}

// convert makes one line of RGBA.
func (k kernels) convert(l *colorLine) {
	// The kernels do not repeat chroma at the edges, so those pixels are left to Go.
	shift := l.filter.shift
	from, to := 2*shift, (len(l.y)-shift)>>shift<<shift
	if !k.accelerated() || to-from < 32 {
		convertGeneric(l, 0, len(l.y))
		return
	}
	reach := to>>shift + shift*(chromaSlack/2) - 1
	// By address, as the slack may be a line that another thread is painting.
	_, _, _, _, _ = &l.dst[4*to-1], &l.cbNear[reach], &l.cbFar[reach], &l.crNear[reach], &l.crFar[reach]
	convertGeneric(l, 0, from)
	if k.tier == asm.AVX512 {
		convertAVX512(&l.dst[4*from], &l.y[from], &l.cbNear[0], &l.cbFar[0], &l.crNear[0], &l.crFar[0], to-from, l.filter)
	} else {
		convertAVX2(&l.dst[4*from], &l.y[from], &l.cbNear[0], &l.cbFar[0], &l.crNear[0], &l.crFar[0], to-from, l.filter)
	}
	convertGeneric(l, to, len(l.y))
}

func decodeLanes1(w *workspace, data *byte, pieces *piece, rounds int) (blocked int)
func decodeLanes2(w *workspace, data *byte, pieces *piece, rounds int) (blocked int)
func decodeLanes3(w *workspace, data *byte, pieces *piece, rounds int) (blocked int)
func decodeLanes4(w *workspace, data *byte, pieces *piece, rounds int) (blocked int)
func decodeLanes5(w *workspace, data *byte, pieces *piece, rounds int) (blocked int)

//go:noescape
func idctAVX512(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)

//go:noescape
func idctAVX2(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)

//go:noescape
func convertAVX512(dst, y, cbNear, cbFar, crNear, crFar *byte, pixels int, f *chromaFilter)

//go:noescape
func convertAVX2(dst, y, cbNear, cbFar, crNear, crFar *byte, pixels int, f *chromaFilter)
