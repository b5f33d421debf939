package baseline

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/internal/pixels"
)

func TestReducedIDCTsEqualTheirTwin(t *testing.T) {
	forEachKernel(t, func(t *testing.T, k kernels, buffer func(slot, n int) []byte) {
		random := rand.New(rand.NewPCG(16, 16))
		for round := range 900 {
			side := 1 << (round % 3)
			s := strip{second: 64 * (1 + random.IntN(3)), pairs: 1 + random.IntN(4), quant: &view[[64]uint16](buffer(0, 128))[0]}
			s.step = s.second + 64*(1+random.IntN(2))
			s.coefs = view[int16](buffer(1, 2*((s.pairs-1)*s.step+s.second+64)))
			length, scale := random.IntN(65), random.IntN(16) // scale 0 overflows everywhere
			for i := range s.coefs {
				s.coefs[i], s.quant[i%64] = 0, uint16(random.Uint32())>>(scale/2+8*min(scale, 1))
				if i%64 < length && random.IntN(3) > 0 {
					s.coefs[i] = int16(random.Uint32()) >> scale
				}
			}
			stride := 2*side*s.pairs + random.IntN(20)
			got := randomize(random, buffer(2, (side-1)*stride+2*side*s.pairs))
			twin, want := s, slices.Clone(got)
			twin.coefs = slices.Clone(s.coefs)
			reducedGeneric(side, twin, want, stride)
			k.reduced(side, s, got, stride)
			if !bytes.Equal(got, want) || !slices.Equal(s.coefs, twin.coefs) {
				t.Fatalf("side %d: pixels\n%v, want\n%v, or the blocks are not cleared alike", side, got, want)
			}
		}
	})
}

var rgbLayouts = []pixels.Layout{pixels.LayoutRGBA, pixels.LayoutBGRA, pixels.LayoutRGB, pixels.LayoutBGR}

func TestConvertEqualsItsTwin(t *testing.T) {
	forEachKernel(t, func(t *testing.T, k kernels, buffer func(slot, n int) []byte) {
		random := rand.New(rand.NewPCG(8, 8))
		check := func(l colorLine) {
			twin := l
			twin.dst = make([]byte, len(l.dst))
			convertGeneric(&twin, 0, len(l.y))
			k.convert(&l)
			if !bytes.Equal(l.dst, twin.dst) {
				t.Fatalf("width %d, %+v:\n%v, want\n%v", len(l.y), l.order, l.dst, twin.dst)
			}
		}
		newLine := func(width int, f *chromaFilter, order *channelOrder) colorLine {
			noise := func(slot, n int) []byte { return randomize(random, buffer(slot, n)) }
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
	forEachKernel(t, func(t *testing.T, k kernels, buffer func(slot, n int) []byte) {
		random := rand.New(rand.NewPCG(18, 18))
		for n := 1; n < 200; n++ {
			a, b := randomize(random, buffer(0, n)), randomize(random, buffer(1, n))
			for halve, length := range map[bool]int{false: n, true: (n + 1) / 2} {
				got, want := randomize(random, buffer(2, length)), make([]byte, length)
				meanGeneric(want, a, b, halve)
				k.mean(got, a, b, halve)
				if !bytes.Equal(got, want) {
					t.Fatalf("the mean of %d samples, halved %v:\n%v, want\n%v", n, halve, got, want)
				}
			}
			got, want := randomize(random, buffer(2, 2*n)), make([]byte, 2*n)
			interleaveGeneric(want, a, b)
			k.interleave(got, a, b)
			if !bytes.Equal(got, want) {
				t.Fatalf("%d samples, interleaved:\n%v, want\n%v", n, got, want)
			}
		}
	})
}
