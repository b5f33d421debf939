package baseline

import (
	"bytes"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// forEachKernel runs a test on each tier, once with its buffers at the start
// of guarded memory and once at the end.
func forEachKernel(t *testing.T, test func(t *testing.T, k kernels, buffer func(slot, n int) []byte)) {
	var memory [6][]byte
	for i := range memory {
		memory[i] = testkit.Guarded(t, int(unsafe.Sizeof(workspace{})))
	}
	for _, tier := range asm.SupportedTiers() {
		t.Run(tier.String()+"/start", func(t *testing.T) {
			test(t, chooseKernels(tier), func(slot, n int) []byte { return memory[slot][:n:n] })
		})
		t.Run(tier.String()+"/end", func(t *testing.T) {
			test(t, chooseKernels(tier), func(slot, n int) []byte { return memory[slot][len(memory[slot])-n:] })
		})
	}
}

func view[T any](b []byte) []T {
	var element T
	return unsafe.Slice((*T)(unsafe.Pointer(&b[0])), uintptr(len(b))/unsafe.Sizeof(element))
}

func randomize(random *rand.Rand, b []byte) []byte {
	for i := range b {
		b[i] = byte(random.Uint32())
	}
	return b
}

func TestIDCTEqualsItsTwin(t *testing.T) {
	forEachKernel(t, func(t *testing.T, k kernels, buffer func(slot, n int) []byte) {
		random := rand.New(rand.NewPCG(6, 6))
		for range 1000 {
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
			stride := 16*s.pairs + random.IntN(20)
			got := randomize(random, buffer(2, 7*stride+16*s.pairs))
			twin, want := s, slices.Clone(got)
			twin.coefs = slices.Clone(s.coefs)
			idctGeneric(twin, want, stride)
			k.idct(s, got, stride)
			if !bytes.Equal(got, want) || !slices.Equal(s.coefs, twin.coefs) {
				t.Fatalf("pixels\n%v, want\n%v, or the blocks are not cleared alike", got, want)
			}
		}
	})
}

// The kernels have shortcuts for pairs that hold little. No coefficient may escape their notice.
func TestIDCTSeesEveryLoneCoefficient(t *testing.T) {
	forEachKernel(t, func(t *testing.T, k kernels, buffer func(slot, n int) []byte) {
		const pairs, stride = 3, 3 * 16
		s := strip{coefs: view[int16](buffer(1, 2*128*pairs)), second: 64, step: 128, pairs: pairs, quant: &view[[64]uint16](buffer(0, 128))[0]}
		clear(s.coefs)
		repeat(s.quant[:], 3)
		got, want := buffer(2, 8*stride), make([]byte, 8*stride)
		for at := range s.coefs {
			for _, value := range []int16{-19, 256, 10922, -10922} {
				s.coefs[at] = value
				idctGeneric(s, want, stride)
				s.coefs[at] = value
				k.idct(s, got, stride)
				if !bytes.Equal(got, want) || s.coefs[at] != 0 {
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

func TestLanesEqualTheirTwin(t *testing.T) {
	forEachKernel(t, func(t *testing.T, k kernels, buffer func(slot, n int) []byte) {
		if !k.hasAssemblyLanes() {
			t.Skip("this tier runs the twin itself")
		}
		random := rand.New(rand.NewPCG(9, 9))
		w, twin := &view[workspace](buffer(0, int(unsafe.Sizeof(workspace{}))))[0], new(workspace)
		*w = workspace{}
		for round := range 60 {
			f := randomSyntheticFrame(t, random, 64)
			var shape format
			var stream bitstream
			if err := shape.set(&f.Header, 0); err != nil {
				t.Fatal(err)
			}
			stream.read(f.scan, 0, shape.intervals, true)
			stream.data = append(buffer(1, len(stream.data))[:0], stream.data...)
			stream.segments = append(view[segment](buffer(2, 16*len(stream.segments)))[:0], stream.segments...)
			for _, space := range []*workspace{w, twin} {
				space.useTables(&shape)
				space.intervalCoefs = shape.interval * shape.mcuCoefs
				clear(space.coefs[:])
			}
			n := 1 + round%maxLanes
			for i := range n {
				l := laneState{segment: random.IntN(len(stream.segments)), out: 64 * laneBlocks * i, stop: stream.end()}
				l.pos, l.due = stream.start(l.segment), l.out+w.intervalCoefs
				if random.IntN(4) == 0 { // blind
					l.pos += random.IntN(stream.segments[l.segment].end - l.pos)
				}
				w.active[i] = l
			}
			starts := w.active
			blocked := k.decodeLanes(n, w, &stream, 1+random.IntN(laneBlocks/3-1))
			for i, l := range starts[:n] {
				followLane(t, twin, &stream, l, w.active[i], i == blocked)
				if got := w.active[i].out; !slices.Equal(w.coefs[l.out:got], twin.coefs[l.out:got]) || slices.ContainsFunc(w.coefs[got:l.out+64*laneBlocks], func(c int16) bool { return c != 0 }) {
					t.Fatalf("round %d: lane %d of %d has other coefficients than its twin", round, i, n)
				}
			}
		}
	})
}

// followLane takes the twin from one state to another that a kernel reached.
// The twin stops only between blocks, so both then finish the block.
func followLane(t *testing.T, twin *workspace, s *bitstream, l, got laneState, blocked bool) {
	t.Helper()
	for ; l.segment < got.segment; l.segment++ {
		if twin.advance(s.data, &l, s.end(), l.due+64) || l.out != l.due || uint(s.segments[l.segment].end-l.pos) >= 8 {
			t.Fatalf("the kernel left segment %d, which does not end cleanly", l.segment)
		}
		l.pos, l.due = s.start(l.segment+1), l.due+twin.intervalCoefs
	}
	limit := roundUp(got.out, 64)
	twin.advance(s.data, &l, s.end(), limit)
	before := got
	twin.advance(s.data, &got, s.end(), limit)
	if got != l {
		t.Fatalf("the kernel is at %+v, its twin at %+v", got, l)
	}
	if blocked && (twin.advance(s.data, &got, s.end(), limit+64) || got != before) {
		t.Fatalf("the kernel is blocked at %+v, before a valid code", before)
	}
}

func TestEachKernelGetsItsOwnBestTier(t *testing.T) {
	for _, c := range []struct {
		written     []asm.Tier
		limit, want asm.Tier
	}{
		{nil, asm.AVX512, asm.Generic},
		{[]asm.Tier{asm.AVX2}, asm.AVX512, asm.AVX2},
		{[]asm.Tier{asm.AVX512}, asm.AVX2, asm.Generic},
		{[]asm.Tier{asm.AVX2, asm.AVX512}, asm.AVX2, asm.AVX2},
		{[]asm.Tier{asm.AVX2, asm.AVX512}, asm.AVX512, asm.AVX512},
	} {
		if got := bestTier(c.written, c.limit); got != c.want {
			t.Errorf("a kernel for %v runs as %v on %v, want %v", c.written, got, c.limit, c.want)
		}
	}
}
