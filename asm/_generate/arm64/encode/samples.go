package encode

import (
	"fmt"

	. "github.com/tilecast/tilecast/asm/_generate/arm64"
)

// A sampling says how many pixels a chroma sample covers. Grey has none.
type sampling struct {
	name         string
	across, down int
}

func samples(file *File) {
	for _, step := range []int{3, 4} {
		for _, s := range []sampling{{"420", 2, 2}, {"422", 2, 1}, {"444", 1, 1}, {"440", 1, 2}, {"Gray", 0, 1}} {
			convert(file, s, step)
		}
	}
	for _, step := range []int{1, 2, 4} {
		blend(file, step)
	}
	halve(file)
}

// A converter takes 16 pixels of a row at a time. Green is their second byte.
// The first and the third are red and blue in either order: each has its own
// weights, and gives its own plane of chroma.
type converter struct {
	kernel
	weights Vec // a colorWeights
}

// chromaRow holds 16 samples of both planes, less 128, by plane and half.
type chromaRow [2][2]Vec

func convert(file *File, s sampling, step int) {
	f := file.Function(fmt.Sprintf("convert%sStep%dNEON", s.name, step), "func(y0, y1, first, third, row0, row1 *byte, pixels int, weights *struct{})")
	c := converter{kernel{f}, f.Vec(H4)}
	f.VLDR(c.weights, At(f.Argument("weights"), 0))
	pixels := f.Argument("pixels")
	var rows, lumas, planes []Reg
	var channels [][]Vec
	for i := range s.down {
		rows, lumas = append(rows, f.Argument(fmt.Sprint("row", i))), append(lumas, f.Argument(fmt.Sprint("y", i)))
		channels = append(channels, f.Vecs(B16, step))
	}
	var bias Vec // puts 128 back, and rounds as the twin's downsample does
	if s.across > 0 {
		planes = []Reg{f.Argument("first"), f.Argument("third")}
		sum := int16(128*s.across*s.down + s.down - 1)
		bias = c.halfwords("bias"+s.name, sum, sum+int16(s.across-1))
	}

	f.Label("loop")
	for i, row := range rows {
		f.VLDn(channels[i], Post(row, 16*step))
	}
	sums := c.row(channels[0], lumas[0], s.across > 0)
	if s.down == 2 {
		lower := c.row(channels[1], lumas[1], true)
		sums.each(func(plane, half int, v Vec) { f.VADD(v, v, lower[plane][half]) })
	}
	if s.across > 0 {
		c.storeChroma(sums, bias, s, planes)
	}
	c.repeat("loop", pixels, 16)
	f.RET()
}

func (r chromaRow) each(do func(plane, half int, v Vec)) {
	for half := range 2 {
		for plane := range 2 {
			do(plane, half, r[plane][half])
		}
	}
}

// row stores the luma of 16 pixels, and returns their chroma if that is wanted.
func (c converter) row(channels []Vec, luma Reg, wantChroma bool) (chroma chromaRow) {
	for plane := range chroma {
		chroma[plane] = [2]Vec{c.Vec(H8), c.Vec(H8)}
	}
	defer c.Scope()()
	green, products, sums := channels[1], c.Vecs(H8, 4), c.Vecs(S4, 4)
	chroma.each(func(plane, half int, v Vec) { c.VUSUBL(v, channels[2*plane].Half(half), green.Half(half)) })
	for plane, instruction := range []func(d, n Vec, m Factor){c.VSMULL, c.VSMLAL} {
		for i, sum := range sums {
			instruction(sum, chroma[plane][i/2].Half(i%2), c.weights.At(plane))
		}
	}
	if wantChroma {
		chroma.each(func(plane, half int, v Vec) { c.VSQDMULH(products[2*half+1-plane], v, c.weights.At(2+plane)) })
	}
	low, high := channels[0].As(H8), channels[2].As(H8)
	for half := range 2 {
		c.VRSHRN(low.Half(half), sums[half], 16)
		c.VRSHRN(high.Half(half), sums[2+half], 16)
	}
	if wantChroma {
		// (x<<15 - w*y + 1<<15 - 1) >> 16 is exactly (x - w*y>>15) >> 1.
		chroma.each(func(plane, half int, v Vec) { c.VSHSUB(v, v, products[2*half+plane]) })
	}
	c.VUZP1(channels[0], channels[0], channels[2])
	c.VADD(green, green, channels[0])
	c.VSTR(green, Post(luma, 16))
	return chroma
}

// storeChroma takes samples that are already summed over their rows.
func (c converter) storeChroma(sums chromaRow, bias Vec, s sampling, planes []Reg) {
	halves := 2 / s.across
	each := func(do func(first Vec, half int, v Vec)) {
		sums.each(func(plane, half int, v Vec) {
			if half < halves {
				do(sums[plane][0], half, v)
			}
		})
	}
	if s.across == 2 {
		for _, plane := range sums {
			c.VADDP(plane[0], plane[0], plane[1])
		}
	}
	each(func(_ Vec, _ int, v Vec) { c.VADD(v, v, bias) })
	each(func(first Vec, half int, v Vec) {
		if shift := s.across + s.down - 2; shift > 0 {
			c.VSHRN(first.As(B16).Half(half), v, shift)
		} else {
			c.VXTN(first.As(B16).Half(half), v)
		}
	})
	for i, plane := range planes {
		c.VSTR(sums[i][0].Half(halves-1), Post(plane, 8*halves))
	}
}

// blend makes 32 samples at a time.
func blend(file *File, step int) {
	k := kernel{file.Function(fmt.Sprintf("blend%dNEON", step), "func(dst, a, b *byte, n int)")}
	dst, rows, n := k.Argument("dst"), []Reg{k.Argument("a"), k.Argument("b")}, k.Argument("n")
	k.Label("loop")
	var samples [2][]Vec
	for i, row := range rows {
		if step == 1 {
			samples[i] = k.Vecs(B16, 2)
			k.VLD1(samples[i], Post(row, 32))
			continue
		}
		for range 2 {
			interleaved := k.Vecs(B16, step)
			k.VLDn(interleaved, Post(row, 16*step))
			samples[i] = append(samples[i], interleaved[0])
		}
	}
	for i, v := range samples[0] {
		k.VURHADD(v, v, samples[1][i])
	}
	k.VSTP(samples[0][0], samples[0][1], Post(dst, 32))
	k.repeat("loop", n, 32)
	k.RET()
}

// halve makes 32 samples at a time.
func halve(file *File) {
	k := kernel{file.Function("halveNEON", "func(dst, a, b *byte, n int)")}
	dst, a, b, n := k.Argument("dst"), k.Argument("a"), k.Argument("b"), k.Argument("n")
	bias, upper, lower := k.halfwords("ties", 1, 2), k.Vecs(B16, 4), k.Vecs(B16, 4)
	sums := Shaped(H8, upper...)
	k.Label("loop")
	k.VLD1(upper, Post(a, 64))
	k.VLD1(lower, Post(b, 64))
	for i, sum := range sums {
		k.VUADDLP(sum, upper[i])
	}
	for i, sum := range sums {
		k.VUADALP(sum, lower[i])
	}
	for _, sum := range sums {
		k.VADD(sum, sum, bias)
	}
	for half := range 2 {
		k.VSHRN(lower[0].Half(half), sums[half], 2)
		k.VSHRN(lower[1].Half(half), sums[2+half], 2)
	}
	k.VST1(lower[:2], Post(dst, 32))
	k.repeat("loop", n, 32)
	k.RET()
}
