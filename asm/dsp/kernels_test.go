package dsp

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit/kerneltest"
	"github.com/tilecast/tilecast/jfif"
)

func TestIDCTsEqualTheirTwins(t *testing.T) {
	kerneltest.Run(t, func(t *testing.T, tier asm.Tier, buffer kerneltest.Buffer) {
		k := Kernels{tier}
		random := rand.New(rand.NewPCG(16, 16))
		for round := range 2000 {
			side := 1 << (round % 4)
			s := Strip{Second: 64 * (1 + random.IntN(3)), Pairs: 1 + random.IntN(4), Quant: &kerneltest.View[[64]uint16](buffer(0, 128))[0]}
			s.Step = s.Second + 64*(1+random.IntN(2))
			s.Coefs = kerneltest.View[int16](buffer(1, 2*((s.Pairs-1)*s.Step+s.Second+64)))
			length, scale := random.IntN(65), random.IntN(16) // scale 0 overflows everywhere
			for i := range s.Coefs {
				s.Coefs[i], s.Quant[i%64] = 0, uint16(random.Uint32())>>(scale/2+8*min(scale, 1))
				if i%64 < length && random.IntN(3) > 0 {
					s.Coefs[i] = int16(random.Uint32()) >> scale
				}
			}
			if random.IntN(2) == 0 {
				s.DC = kerneltest.View[int16](buffer(3, 2*(len(s.Coefs)/64+1)))
				for i := range s.DC {
					s.DC[i] = int16(random.Uint32()) >> scale
				}
			}
			stride := 2*side*s.Pairs + random.IntN(20)
			got := kerneltest.Randomize(random, buffer(2, (side-1)*stride+2*side*s.Pairs))
			twin, want := s, slices.Clone(got)
			twin.Coefs = slices.Clone(s.Coefs)
			Kernels{asm.Generic}.IDCT(side, &twin, want, stride)
			k.IDCT(side, &s, got, stride)
			if !bytes.Equal(got, want) || !slices.Equal(s.Coefs, twin.Coefs) {
				t.Fatalf("side %d: pixels\n%v, want\n%v, or the blocks are not cleared alike", side, got, want)
			}
		}
	})
}

// The kernels have shortcuts for pairs that hold little. No coefficient may escape their notice.
func TestIDCTSeesEveryLoneCoefficient(t *testing.T) {
	kerneltest.Run(t, func(t *testing.T, tier asm.Tier, buffer kerneltest.Buffer) {
		k := Kernels{tier}
		const pairs, stride = 3, 3 * 16
		s := Strip{Coefs: kerneltest.View[int16](buffer(1, 2*128*pairs)), Second: 64, Step: 128, Pairs: pairs, Quant: &kerneltest.View[[64]uint16](buffer(0, 128))[0]}
		clear(s.Coefs)
		copy(s.Quant[:], slices.Repeat([]uint16{3}, 64))
		got, want := buffer(2, 8*stride), make([]byte, 8*stride)
		for at := range s.Coefs {
			for _, value := range []int16{-19, 256, 10922, -10922} {
				s.Coefs[at] = value
				idctGeneric(s, want, stride)
				s.Coefs[at] = value
				k.IDCT(8, &s, got, stride)
				if !bytes.Equal(got, want) || s.Coefs[at] != 0 {
					t.Fatalf("%d as coefficient %d gives\n%v, want\n%v, or is not cleared", value, at, got, want)
				}
			}
		}
	})
}

// The formula is that of T.81 A.3.3.
func TestIDCTIsWithinOneOfTheExactTransform(t *testing.T) {
	random := rand.New(rand.NewPCG(7, 7))
	basis := func(frequency, at int) float64 {
		return math.Cos(float64((2*at+1)*frequency)*math.Pi/16) / math.Sqrt(float64(8-4*min(frequency, 1)))
	}
	steps, _ := jfif.QualityTables(75)
	for range 100 {
		var coefs [64]int16
		for k := range random.IntN(65) {
			coefs[k] = int16(random.IntN(9) - 4)
		}
		in, got := coefs, make([]byte, 64)
		idctBlock(&in, (*[64]uint16)(&steps), got, 8)
		for i, pixel := range got {
			exact := 128.0
			for k, c := range coefs {
				exact += float64(c) * float64(steps[k]) * basis(jfif.Zigzag(k)/8, i/8) * basis(jfif.Zigzag(k)%8, i%8)
			}
			if math.Abs(min(max(exact, 0), 255)-float64(pixel)) > 1 {
				t.Fatalf("pixel %d is %d, exactly %.2f", i, pixel, exact)
			}
		}
	}
}

var rgbLayouts = []pixels.Layout{pixels.LayoutRGBA, pixels.LayoutBGRA, pixels.LayoutRGB, pixels.LayoutBGR}

func TestConvertEqualsItsTwin(t *testing.T) {
	kerneltest.Run(t, func(t *testing.T, tier asm.Tier, buffer kerneltest.Buffer) {
		k := Kernels{tier}
		random := rand.New(rand.NewPCG(8, 8))
		check := func(l colorLine) {
			twin := l
			twin.dst = make([]byte, len(l.dst))
			convertGeneric(&twin, 0, len(l.y))
			widened := l
			k.convertLine(&widened, new(narrowLine))
			if !bytes.Equal(l.dst, twin.dst) {
				t.Fatalf("width %d, %+v:\n%v, want\n%v", len(l.y), l.order, l.dst, twin.dst)
			}
		}
		newLine := func(width int, f *chromaFilter, order *channelOrder) colorLine {
			noise := func(slot, n int) []byte { return kerneltest.Randomize(random, buffer(slot, n)) }
			chroma := (width+f.shift)>>f.shift + random.IntN(2)*random.IntN(40)
			l := colorLine{noise(0, order.step*width), noise(1, width), noise(2, chroma), noise(3, chroma), noise(4, chroma), noise(5, chroma), f, order, order.step * width}
			if f.reach != twoLines {
				l.cbFar, l.crFar = l.cbNear, l.crNear
			}
			return l
		}
		for _, layout := range rgbLayouts {
			for width := 1; width < 170; width++ {
				for _, f := range []*chromaFilter{filter420, filter422, filter444, filter440[0], filter440[1], filterBox} {
					check(newLine(width, f, channelOrders[layout]))
				}
			}
			l := newLine(256, filter444, channelOrders[layout])
			for cr := range 256 {
				l.crNear[cr] = byte(cr)
			}
			for cb := range 256 { // every colour's rounding
				pixels.Fill(l.cbNear, byte(cb))
				check(l)
			}
		}
	})
}

func TestResamplersEqualTheirTwins(t *testing.T) {
	kerneltest.Run(t, func(t *testing.T, tier asm.Tier, buffer kerneltest.Buffer) {
		k := Kernels{tier}
		random := rand.New(rand.NewPCG(18, 18))
		for n := 1; n < 200; n++ {
			a, b := kerneltest.Randomize(random, buffer(0, n)), kerneltest.Randomize(random, buffer(1, n))
			for halve, length := range map[bool]int{false: n, true: (n + 1) / 2} {
				got, want := kerneltest.Randomize(random, buffer(2, length)), make([]byte, length)
				meanGeneric(want, a, b, halve)
				k.mean(got, a, b, halve)
				if !bytes.Equal(got, want) {
					t.Fatalf("the mean of %d samples, halved %v:\n%v, want\n%v", n, halve, got, want)
				}
			}
			got, want := kerneltest.Randomize(random, buffer(2, 2*n)), make([]byte, 2*n)
			interleaveGeneric(want, a, b)
			k.interleave(got, a, b)
			if !bytes.Equal(got, want) {
				t.Fatalf("%d samples, interleaved:\n%v, want\n%v", n, got, want)
			}
		}
	})
}

func TestTriangleAndDarkenEqualTheirTwins(t *testing.T) {
	kerneltest.Run(t, func(t *testing.T, tier asm.Tier, buffer kerneltest.Buffer) {
		k, random := Kernels{tier}, rand.New(rand.NewPCG(19, 19))
		noise := func(slot, n int) []byte { return kerneltest.Randomize(random, buffer(slot, n)) }
		for n := 1; n < 300; n++ {
			near, far, got, want := noise(0, n), noise(1, n), noise(2, 2*n), make([]byte, 2*n)
			triangleGeneric(want, near, far, 4+n%2*4, 8-n%2, 0, n)
			k.triangle(got, near, far, 4+n%2*4, 8-n%2)
			if !bytes.Equal(got, want) {
				t.Fatalf("%d samples, upsampled:\n%v, want\n%v", n, got, want)
			}
			for step := 3; step <= 4; step++ {
				src, black, invert := noise(0, 4*n), noise(1, n), []uint32{keepAll, invertColors, invertAll}[n%3]
				got, want := noise(2, step*n), make([]byte, step*n)
				darkenGeneric(want, src, black, step, invert)
				k.darken(got, src, black, step, invert)
				if !bytes.Equal(got, want) {
					t.Fatalf("%d pixels of %d bytes, darkened:\n%v, want\n%v", n, step, got, want)
				}
			}
		}
	})
}
