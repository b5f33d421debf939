package dsp

import (
	"encoding/binary"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// The inverse DCT is libjpeg's accurate integer one. Each of its two passes is
// an exact matrix product and one rounding shift, so any order of summing
// gives the same pixels. Out-of-range input, which no 8-bit picture produces,
// is treated as the SIMD kernels do: dequantization wraps at 16 bits, and each
// pass saturates.

// A Strip is a row of pairs of blocks, each block in zigzag order.
type Strip struct {
	Coefs  []int16 // from the first pair's first block on
	Second int     // from a pair's first block to its second
	Step   int     // from one pair to the next
	Pairs  int     // at least one
	Quant  *[64]uint16
	// DC, unless nil, holds a coefficient for each 64 of Coefs and one spare, to take the
	// place of that block's first. It saves time only if [Kernels.TakesDC].
	DC []int16
}

// TakesDC reports whether IDCT has a kernel that reads a Strip's DC where it lies.
func (k Kernels) TakesDC(side int) bool { return side == 8 && idctsWithDC[k.Tier] != nil }

// IDCT paints a strip in blocks of side 8, 4, 2 or 1, and clears its coefficients.
func (k Kernels) IDCT(side int, s *Strip, dst []byte, stride int) {
	_, _ = s.Coefs[(s.Pairs-1)*s.Step+s.Second+63], dst[(side-1)*stride+2*side*s.Pairs-1]
	if k.TakesDC(side) {
		dc, second, step := s.Coefs, s.Second, s.Step
		if s.DC != nil {
			dc, second, step = s.DC, second>>6, step>>6
		}
		_ = dc[(s.Pairs-1)*step+second+1]
		idctsWithDC[k.Tier](&s.Coefs[0], s.Second, s.Step, s.Pairs, s.Quant, &dst[0], stride, &dc[0], second, 2*step)
		return
	}
	for i := 0; s.DC != nil && i < s.Pairs; i++ {
		first, second := i*s.Step, i*s.Step+s.Second
		s.Coefs[first], s.Coefs[second] = s.DC[first/64], s.DC[second/64]
	}
	switch kernel := idctKernels[k.Tier][side]; {
	case kernel != nil:
		kernel(&s.Coefs[0], s.Second, s.Step, s.Pairs, s.Quant, &dst[0], stride)
	case side == 8:
		idctGeneric(*s, dst, stride)
	default:
		reducedGeneric(side, *s, dst, stride)
	}
}

// An idctWithDCTable holds, by tier, kernels for the side 8 that take DC coefficients from anywhere.
type idctWithDCTable [asm.AVX512 + 1]func(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int, dc *int16, secondDC, dcStepBytes int)

// An idctTable holds the other assembly kernels by tier and side.
type idctTable [asm.AVX512 + 1][8 + 1]func(coefs *int16, second, step, pairs int, quant *[64]uint16, dst *byte, stride int)

// idctGeneric paints a strip and clears its coefficients. It is the twin of the assembly kernels.
func idctGeneric(s Strip, dst []byte, stride int) {
	for i := range s.Pairs {
		coefs := s.Coefs[i*s.Step:]
		idctBlock((*[64]int16)(coefs), s.Quant, dst[16*i:], stride)
		idctBlock((*[64]int16)(coefs[s.Second:]), s.Quant, dst[16*i+8:], stride)
	}
}

const (
	columnShift = 11
	rowShift    = 18
	columnBias  = 1 << (columnShift - 1)
	rowBias     = 1<<(rowShift-1) + pixels.MidGrey<<rowShift // with the level shift of T.81 A.3.1
)

// byColumn maps a zigzag position to 8*column + row, and columnsUpTo to the
// number of columns that the positions before it reach into.
var byColumn, columnsUpTo = func() (order [64]uint8, columns [65]uint8) {
	for k := range order {
		row, column := uint8(jfif.Zigzag(k)/8), uint8(jfif.Zigzag(k)%8)
		order[k], columns[k+1] = 8*column+row, max(columns[k], column+1)
	}
	return order, columns
}()

func idctBlock(coefs *[64]int16, quant *[64]uint16, dst []byte, stride int) {
	// Most blocks end early, and the columns that they do not reach cost nothing.
	length := 64
	for length > 4 && *(*[4]int16)(coefs[length-4:]) == [4]int16{} {
		length -= 4
	}
	if length == 4 && coefs[1]|coefs[2]|coefs[3] == 0 {
		dc := saturate(int32(coefs[0]*int16(quant[0])) << 2)
		line := 0x0101010101010101 * uint64(clamp((dc<<13+rowBias)>>rowShift))
		for y := range 8 {
			binary.LittleEndian.PutUint64(dst[y*stride:], line)
		}
		coefs[0] = 0
		return
	}
	var in [64]int16
	for k, c := range coefs[:length] {
		in[byColumn[k]%64] = c * int16(quant[k])
	}
	*coefs = [64]int16{}

	var mid [8][8]int32 // by row
	for x := range int(columnsUpTo[length]) {
		c := (*[8]int16)(in[8*x:])
		e0, e1, e2, e3 := evenPart(int32(c[0]), int32(c[2]), int32(c[4]), int32(c[6]), columnBias)
		o0, o1, o2, o3 := oddPart(int32(c[1]), int32(c[3]), int32(c[5]), int32(c[7]))
		x %= 8
		mid[0][x], mid[7][x] = saturate((e0+o0)>>columnShift), saturate((e0-o0)>>columnShift)
		mid[1][x], mid[6][x] = saturate((e1+o1)>>columnShift), saturate((e1-o1)>>columnShift)
		mid[2][x], mid[5][x] = saturate((e2+o2)>>columnShift), saturate((e2-o2)>>columnShift)
		mid[3][x], mid[4][x] = saturate((e3+o3)>>columnShift), saturate((e3-o3)>>columnShift)
	}
	for y := range mid {
		r, out := &mid[y], (*[8]byte)(dst[y*stride:])
		e0, e1, e2, e3 := evenPart(r[0], r[2], r[4], r[6], rowBias)
		o0, o1, o2, o3 := oddPart(r[1], r[3], r[5], r[7])
		out[0], out[7] = clamp((e0+o0)>>rowShift), clamp((e0-o0)>>rowShift)
		out[1], out[6] = clamp((e1+o1)>>rowShift), clamp((e1-o1)>>rowShift)
		out[2], out[5] = clamp((e2+o2)>>rowShift), clamp((e2-o2)>>rowShift)
		out[3], out[4] = clamp((e3+o3)>>rowShift), clamp((e3-o3)>>rowShift)
	}
}

// evenPart returns what inputs 0, 2, 4 and 6 add to outputs k and 7-k.
func evenPart(i0, i2, i4, i6, bias int32) (e0, e1, e2, e3 int32) {
	sum, difference := (i0+i4)<<13+bias, (i0-i4)<<13+bias
	a, b := 10703*i2+4433*i6, 4433*i2-10704*i6
	return sum + a, difference + b, difference - b, sum - a
}

// oddPart returns what inputs 1, 3, 5 and 7 add to output k and take from output 7-k.
func oddPart(i1, i3, i5, i7 int32) (o0, o1, o2, o3 int32) {
	return 11363*i1 + 9633*i3 + 6437*i5 + 2260*i7,
		9633*i1 - 2259*i3 - 11362*i5 - 6436*i7,
		6437*i1 - 11362*i3 + 2261*i5 + 9633*i7,
		2260*i1 - 6436*i3 + 9633*i5 - 11363*i7
}

func saturate(v int32) int32 {
	if v != int32(int16(v)) {
		return v>>31 ^ (1<<15 - 1)
	}
	return v
}

func clamp(v int32) uint8 {
	if uint32(v) > 255 {
		return uint8(^v >> 31)
	}
	return uint8(v)
}
