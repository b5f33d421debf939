package recovery

import (
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/tilecast/tilecast/internal/testkit"
)

// guarded returns n random values at the start or the end of memory.
func guarded[T byte | int16 | int32 | float32](random *rand.Rand, memory []byte, n int, atEnd bool) []T {
	size := n * int(unsafe.Sizeof(T(0)))
	if atEnd {
		memory = memory[len(memory)-size:]
	}
	values := unsafe.Slice((*T)(unsafe.Pointer(&memory[0])), n)
	for i := range values {
		values[i] = T(random.Uint32())
	}
	return values
}

func TestKernelsEqualTheirTwins(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	a, b, c := testkit.Guarded(t, 4096), testkit.Guarded(t, 4096), testkit.Guarded(t, 4096)
	for round := range 200 {
		atEnd := round%2 == 1
		shifts, length, step := shiftsAtOnce*(1+random.IntN(8)), valuesAtOnce*(1+random.IntN(8)), random.IntN(9)
		products, pattern := guarded[int32](random, a, shifts, atEnd), guarded[int16](random, b, length, atEnd)
		values, want := guarded[int16](random, c, (shifts-1)*step+length, atEnd), make([]int32, shifts)
		correlate(products, pattern, values, step)
		correlateGeneric(want, pattern, values, step)
		if !slices.Equal(products, want) {
			t.Fatalf("%d shifts by %d of %d values: got %v, want %v", shifts, step, length, products, want)
		}

		floats, factor := 1+random.IntN(40), random.Float32()
		scaled, terms := guarded[float32](random, a, floats, atEnd), guarded[float32](random, b, floats, atEnd)
		wantScaled := slices.Clone(scaled)
		addScaled(scaled, terms, factor)
		addScaledGeneric(wantScaled, terms, factor)
		if !slices.Equal(scaled, wantScaled) {
			t.Fatalf("adding %v times %v: got %v, want %v", factor, terms, scaled, wantScaled)
		}

		multiplied, wantMultiplied := guarded[float32](random, c, floats, atEnd), make([]float32, floats)
		terms[random.IntN(floats)] = 0
		total, wantTotal := multiply(multiplied, scaled, terms), multiplyGeneric(wantMultiplied, scaled, terms, [floatsAtOnce]float32{})
		if !slices.Equal(multiplied, wantMultiplied) || total != wantTotal {
			t.Fatalf("got the products %v and their sum %v, want %v and %v", multiplied, total, wantMultiplied, wantTotal)
		}
		rescale(multiplied, 1/(total+1), 0.02)
		rescaleGeneric(wantMultiplied, 1/(total+1), 0.02)
		if !slices.Equal(multiplied, wantMultiplied) {
			t.Fatalf("rescaled to %v, want %v", multiplied, wantMultiplied)
		}

		blocks := 1 + random.IntN(20)
		stride := 8*blocks + random.IntN(9)
		sums, samples := guarded[int16](random, a, blocks, atEnd), guarded[byte](random, b, 7*stride+8*blocks, atEnd)
		wantSums, twinSums := make([]int16, blocks), make([]int16, blocks)
		for i := range 64 * blocks {
			wantSums[i/64] += int16(samples[i/8%8*stride+i/64*8+i%8])
		}
		sumBlocks(sums, samples, stride)
		sumBlocksGeneric(twinSums, samples, stride)
		if !slices.Equal(sums, wantSums) || !slices.Equal(twinSums, wantSums) {
			t.Fatalf("%d blocks: got %v and %v, want %v", blocks, sums, twinSums, wantSums)
		}
	}
}
