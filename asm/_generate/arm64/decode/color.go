package decode

import (
	"fmt"

	. "github.com/tilecast/tilecast/asm/_generate/arm64"
)

// Upsampling and colour conversion. dsp/color.go has the Go twin. The
// kernels know red and blue only as the first and the last channel.
//
// A kernel takes 16 chroma samples at a time. Where each serves two pixels, the
// left and the right pixels of the pairs are worked out apart, and meet only
// when they are stored.

// A sampling is a way to get from chroma samples to pixels.
type sampling struct {
	name     string
	twoLines bool
	pixels   int // for each sample
	// upsample reads one component, and returns its chroma for each pixel of a pair.
	upsample func(k *colorKernel, near, far Reg) []chroma
}

// chroma is that of 16 pixels, less 128, in 16 bits.
type chroma [2]Vec

func colors(file *File) {
	for _, s := range []sampling{
		{"420", true, 2, (*colorKernel).blendBothWays},
		{"422", false, 2, (*colorKernel).blendColumns},
		{"440", true, 1, (*colorKernel).blendLines},
		{"444", false, 1, (*colorKernel).unblended},
		{"Box", false, 2, (*colorKernel).unblended},
	} {
		for _, channels := range []int{3, 4} {
			writeColorKernel(file, s, channels)
		}
	}
}

type colorKernel struct {
	*Function
	own, green [2]Element // the factors of the first and the last channel's chroma
	three      Vec        // in bytes
	midGrey    Vec

	// For samplings of two lines.
	lineBias  Vec // a quarter of the filter's bias for even pixels
	minusOne  Vec
	wideThree Vec
}

func writeColorKernel(file *File, s sampling, channels int) {
	f := file.Function(fmt.Sprintf("convert%sTo%dNEON", s.name, channels),
		"func(dst, y, first, firstFar, last, lastFar *byte, samples int, f, order *struct{})")
	k := &colorKernel{Function: f}
	k.loadConstants(s)
	dst, y := f.Argument("dst"), f.Argument("y")
	var near, far [2]Reg
	streams := []stream{{dst, channels * s.pixels}, {y, s.pixels}}
	for i, name := range []string{"first", "last"} {
		near[i] = f.Argument(name)
		streams = append(streams, stream{near[i], 1})
		if s.twoLines {
			far[i] = f.Argument(name + "Far")
			streams = append(streams, stream{far[i], 1})
		}
	}
	pixels := f.Vecs(B16, channels)
	if channels == 4 {
		f.VMOVI(pixels[3], 255)
	}
	luma := f.Vecs(B16, s.pixels)

	overlappingLoop(f, f.Argument("samples"), 16, streams, func() {
		first, last := s.upsample(k, near[0], far[0]), s.upsample(k, near[1], far[1])
		if s.pixels == 1 {
			f.VLDR(luma[0], Post(y, 16))
			k.addLuma(pixels, luma[0], k.differences(first[0], last[0]))
			f.VSTn(pixels, Post(dst, 16*channels))
			return
		}
		f.VLDn(luma, Post(y, 32))
		differences := k.differences(first[0], last[0])
		left := k.channels()
		k.addLuma(left, luma[0], differences)
		if len(first) == 2 {
			for _, d := range differences {
				f.FreeVecs(d[:]...)
			}
			differences = k.differences(first[1], last[1])
		}
		right := k.channels()
		k.addLuma(right, luma[1], differences)
		for _, zip := range []func(d, n, m Vec){f.VZIP1, f.VZIP2} {
			for channel := range left {
				zip(pixels[channel], left[channel], right[channel])
			}
			f.VSTn(pixels, Post(dst, 16*channels))
		}
	})
}

func (k *colorKernel) channels() []Vec { return []Vec{k.Vec(B16), k.Vec(B16), k.Vec(B16)} }

func (k *colorKernel) newChroma() chroma { return chroma{k.Vec(H8), k.Vec(H8)} }

func (k *colorKernel) loadConstants(s sampling) {
	factors, r, order := k.Vec(H8), k.Reg(), k.Argument("order")
	for i, name := range []string{"ownFactors", "greenFactors"} {
		k.LDR(r.W(), Field(order, "channelOrder_"+name))
		k.VINS(factors.As(S4).At(i), r)
	}
	k.own, k.green = [2]Element{factors.At(0), factors.At(1)}, [2]Element{factors.At(2), factors.At(3)}
	if !s.twoLines {
		k.midGrey = k.Vec(B16)
		k.VMOVI(k.midGrey, 128)
		return
	}
	k.three, k.lineBias = k.Vec(B16), k.Vec(H8)
	k.VMOVI(k.three, 3)
	k.LDRSH(r, Field(k.Argument("f"), "chromaFilter_bias"))
	k.ASR(r, r, Imm(2))
	k.VDUP(k.lineBias, r)
	if s.pixels == 2 {
		k.minusOne, k.wideThree = k.Vec(H8), k.Vec(H8)
		k.VMOVI(k.minusOne, 255)
		k.VUSHLL(k.wideThree, k.three.Low(), 0)
	}
}

// samples loads a line's next 16 samples.
func (k *colorKernel) samples(line Reg) Vec {
	v := k.Vec(B16)
	k.VLDR(v, Post(line, 16))
	return v
}

// neighbours loads a line's next 16 samples, and those to their right. The
// filters across a line make the two pixels that lie between the two.
func (k *colorKernel) neighbours(line Reg) (left, right Vec) {
	right = k.Vec(B16)
	k.VLDR(right, At(line, 1))
	return k.samples(line), right
}

// centre widens samples, and frees their register.
func (k *colorKernel) centre(samples Vec) chroma {
	c := k.newChroma()
	for half := range c {
		k.VUSUBL(c[half], samples.Half(half), k.midGrey.Half(half))
	}
	k.FreeVecs(samples)
	return c
}

// weighLines returns 3*near + far + lineBias, and frees their registers.
func (k *colorKernel) weighLines(near, far Vec) chroma {
	c := k.newChroma()
	for half := range c {
		k.VUADDW(c[half], k.lineBias, far.Half(half))
	}
	for half := range c {
		k.VUMLAL(c[half], near.Half(half), k.three.Half(half))
	}
	k.FreeVecs(near, far)
	return c
}

func (k *colorKernel) unblended(near, _ Reg) []chroma { return []chroma{k.centre(k.samples(near))} }

func (k *colorKernel) blendLines(near, far Reg) []chroma {
	c := k.weighLines(k.samples(near), k.samples(far))
	for _, v := range c {
		k.VSSHR(v, v, 2)
	}
	return []chroma{c}
}

// blendColumns gives (3*left + right + 2) / 4 and (left + 3*right + 1) / 4,
// each as two halvings, of which one rounds up.
func (k *colorKernel) blendColumns(near, _ Reg) []chroma {
	left, right := k.neighbours(near)
	down, up := k.Vec(B16), k.Vec(B16)
	k.VUHADD(down, left, right)
	k.VURHADD(up, left, right)
	k.VURHADD(left, left, down)
	k.VUHADD(right, right, up)
	k.FreeVecs(down, up)
	return []chroma{k.centre(left), k.centre(right)}
}

func (k *colorKernel) blendBothWays(near, far Reg) []chroma {
	nearLeft, nearRight := k.neighbours(near)
	farLeft, farRight := k.neighbours(far)
	left, right := k.weighLines(nearLeft, farLeft), k.weighLines(nearRight, farRight)
	odd, even := k.newChroma(), left
	for half := range odd {
		k.VADD(odd[half], right[half], k.minusOne) // odd pixels round with 7, not 8
	}
	for half := range odd {
		k.VMLA(odd[half], left[half], k.wideThree)
		k.VMLA(even[half], right[half], k.wideThree)
	}
	for half := range odd {
		k.VSSHR(odd[half], odd[half], 4)
		k.VSSHR(even[half], even[half], 4)
	}
	k.FreeVecs(right[:]...)
	return []chroma{odd, even}
}

// differences returns what each channel adds to luma. It overwrites its arguments.
func (k *colorKernel) differences(first, last chroma) [3]chroma {
	sums := []Vec{k.Vec(S4), k.Vec(S4), k.Vec(S4), k.Vec(S4)}
	for i, sum := range sums {
		k.VSMULL(sum, first[i/2].Half(i%2), k.green[0])
	}
	for i, sum := range sums {
		k.VSMLAL(sum, last[i/2].Half(i%2), k.green[1])
	}
	beyond := [2]chroma{k.newChroma(), k.newChroma()}
	green := chroma{sums[0].As(H8), sums[2].As(H8)}
	for i, c := range []chroma{first, last} {
		for half := range c { // products and shifts take turns, as they use different pipelines
			k.VSQRDMULH(beyond[i][half], c[half], k.own[i])
			k.VRSHRN(green[half].Half(i), sums[2*half+i], 15)
		}
	}
	for i, c := range []chroma{first, last} {
		for half := range c {
			k.VADD(c[half], c[half], beyond[i][half])
		}
		k.FreeVecs(beyond[i][:]...)
	}
	k.FreeVecs(sums[1], sums[3])
	return [3]chroma{first, green, last}
}

// addLuma finishes the three channels of 16 pixels.
func (k *colorKernel) addLuma(channels []Vec, luma Vec, differences [3]chroma) {
	defer k.Scope()()
	sums := Shaped(H8, k.channels()...)
	for half := range 2 {
		for i, sum := range sums {
			k.VUADDW(sum, differences[i][half], luma.Half(half))
		}
		for i, sum := range sums {
			k.VSQXTUN(channels[i].Half(half), sum)
		}
	}
}
