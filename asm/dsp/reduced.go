package dsp

import "github.com/tilecast/tilecast/internal/pixels"

// The reduced inverse DCTs are libjpeg's: they give the means of 2x2, 4x4 or all
// 8x8 samples of a block, without working out the samples. Frequencies that
// cancel in those means are left out. Out-of-range input wraps and saturates as
// in the full transform.

// reducedGeneric paints a strip in blocks of side 4, 2 or 1, so a pair is twice
// that wide, and clears its coefficients. It is the twin of the assembly kernels.
func reducedGeneric(side int, s Strip, dst []byte, stride int) {
	for i := range 2 * s.Pairs {
		coefs, out := (*[64]int16)(s.Coefs[i/2*s.Step+i%2*s.Second:]), dst[i*side:]
		switch side {
		case 4:
			reduceTo4x4(coefs, s.Quant, out, stride)
		case 2:
			reduceTo2x2(coefs, s.Quant, out, stride)
		default:
			out[0] = clamp((int32(coefs[0]*int16(s.Quant[0]))+4)>>3 + pixels.MidGrey)
		}
		*coefs = [64]int16{}
	}
}

// dequantize writes a block to in by columns, and returns how many of them it reaches into.
func dequantize(in, coefs *[64]int16, quant *[64]uint16) (columns int) {
	length := 64
	for length > 4 && *(*[4]int16)(coefs[length-4:]) == [4]int16{} {
		length -= 4
	}
	for k, c := range coefs[:length] {
		in[byColumn[k]%64] = c * int16(quant[k])
	}
	return int(columnsUpTo[length])
}

// Each halving adds a bit to both shifts of the full transform.

func reduceTo4x4(coefs *[64]int16, quant *[64]uint16, dst []byte, stride int) {
	var in [64]int16
	var mid [4][8]int16 // by row
	for x := range dequantize(&in, coefs, quant) {
		a, b, c, d := fourMeans((*[8]int16)(in[8*x:]), columnBias<<1)
		for y, sum := range [...]int32{a, b, c, d} {
			mid[y][x%8] = int16(saturate(sum >> (columnShift + 1)))
		}
	}
	for y := range mid {
		const shift = rowShift + 1
		a, b, c, d := fourMeans(&mid[y], rowBias<<1)
		*(*[4]byte)(dst[y*stride:]) = [4]byte{clamp(a >> shift), clamp(b >> shift), clamp(c >> shift), clamp(d >> shift)}
	}
}

func fourMeans(in *[8]int16, bias int32) (a, b, c, d int32) {
	i1, i3, i5, i7 := int32(in[1]), int32(in[3]), int32(in[5]), int32(in[7])
	level, even := int32(in[0])<<14+bias, 15137*int32(in[2])-6270*int32(in[6])
	outer, inner := 20995*i1+7373*i3-4926*i5-4176*i7, 8697*i1-17799*i3+11893*i5-1730*i7
	return level + even + outer, level - even + inner, level - even - inner, level + even - outer
}

func reduceTo2x2(coefs *[64]int16, quant *[64]uint16, dst []byte, stride int) {
	var in [64]int16
	var mid [2][8]int16 // by row
	for x := range dequantize(&in, coefs, quant) {
		a, b := twoMeans((*[8]int16)(in[8*x:]), columnBias<<2)
		mid[0][x%8], mid[1][x%8] = int16(saturate(a>>(columnShift+2))), int16(saturate(b>>(columnShift+2)))
	}
	for y := range mid {
		a, b := twoMeans(&mid[y], rowBias<<2)
		*(*[2]byte)(dst[y*stride:]) = [2]byte{clamp(a >> (rowShift + 2)), clamp(b >> (rowShift + 2))}
	}
}

func twoMeans(in *[8]int16, bias int32) (a, b int32) {
	level := int32(in[0])<<15 + bias
	odd := 29692*int32(in[1]) - 10426*int32(in[3]) + 6967*int32(in[5]) - 5906*int32(in[7])
	return level + odd, level - odd
}
