package decode

import (
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/testkit/kerneltest"
	"github.com/tilecast/tilecast/jfif"
)

// randomBandCodes returns a table with codes of every length. Noise decodes to
// symbols that mostly fit a band, and now and then to any other.
func randomBandCodes(random *rand.Rand, refines bool) *jfif.HuffmanTable {
	table, count, free := new(jfif.HuffmanTable), 0, 1
	shortest, longestRun, rare := random.IntN(2)*random.IntN(8), random.IntN(4)*random.IntN(6), 1+random.IntN(60)
	for length := range table.Counts {
		free *= 2
		if length < shortest {
			continue
		}
		n := min(random.IntN(free), (len(table.Symbols)-count)/2)
		table.Counts[length], free = uint8(n), free-n
		for range n {
			run, size := random.IntN(longestRun+1), 1+random.IntN(15)
			switch {
			case random.IntN(rare) == 0:
				run, size = random.IntN(16), random.IntN(16)>>random.IntN(5)
			case random.IntN(6) == 0:
				run, size = []int{0, 0, 1, 2, 15}[random.IntN(5)], 0
			case refines:
				size = 1
			}
			table.Symbols[count] = uint8(run<<4 | size)
			count++
		}
	}
	return table
}

func TestBandKernelsEqualTheirTwins(t *testing.T) {
	kerneltest.Run(t, func(t *testing.T, tier asm.Tier, buffer kerneltest.Buffer) {
		k, random := kernelsOf(tier), rand.New(rand.NewPCG(29, 29))
		got, want := &kerneltest.View[strip](buffer(0, int(unsafe.Sizeof(strip{}))))[0], new(strip)
		b, sound := &kerneltest.View[band](buffer(1, int(unsafe.Sizeof(band{}))))[0], 0
		const rounds = 3000
		for round := range rounds {
			scan := jfif.Scan{First: 1, Last: 63, HighBit: uint8(min(round%3, 1)), LowBit: uint8(random.IntN(14))}
			if round%2 == 0 {
				scan.First += uint8(random.IntN(63) >> random.IntN(4))
				scan.Last -= uint8(random.IntN(64-int(scan.First)) >> random.IntN(4))
			}
			b.open(&scan, randomBandCodes(random, scan.HighBit > 0))

			n := 1 + random.IntN(12)
			if round%500 == 1 {
				n = maxBandBlocks
			}
			blocks := kerneltest.View[int32](buffer(2, 4*n))
			got.coefs, got.nonzero = kerneltest.View[int16](buffer(3, 128*n)), kerneltest.View[uint64](buffer(4, 8*n))
			for i, number := range random.Perm(n) {
				blocks[i] = int32(number)
				x, y, z := random.Uint64(), random.Uint64(), random.Uint64()
				// The last ones put about as many correction bits behind a code as one load has.
				got.nonzero[i] = []uint64{0, x & y & z, x, x | y | z, ^(1 << (x % 64)), ^uint64(0) << (x % 24), ^uint64(0) << (14 + x%6)}[random.IntN(7)] >> 1
				for at := range 64 {
					got.coefs[64*i+at] = int16(random.Uint32()) >> (at % 16) * int16(got.nonzero[i]>>(63-at)&1)
				}
			}
			want.coefs, want.nonzero = slices.Clone(got.coefs), slices.Clone(got.nonzero)

			size := random.IntN(40 * n)
			data := kerneltest.Randomize(random, buffer(5, size+barrierBytes+slackBytes))
			copy(data[size:], slices.Repeat([]byte{0xFF}, barrierBytes))
			b.pos, b.end, b.run = random.IntN(min(8*size, 16)+1), 8*size, random.IntN(2)*random.IntN(n+2)
			kernel, twin, wantBand := k.readBand, readBandGeneric, *b
			if scan.HighBit > 0 {
				kernel, twin = k.refineBand, refineBandGeneric
			}
			good, wantGood := kernel(b, data, got, blocks), twin(&wantBand, data, want, blocks)
			if good != wantGood || good == n && *b != wantBand {
				t.Fatalf("round %d: %d blocks to bit %d with a run of %d, want %d, %d and %d", round, good, b.pos, b.run, wantGood, wantBand.pos, wantBand.run)
			}
			if !slices.Equal(got.coefs, want.coefs) || !slices.Equal(got.nonzero, want.nonzero) {
				t.Fatalf("round %d: other coefficients or masks than the twin's", round)
			}
			sound += good / n
		}
		if sound < rounds/5 || sound > rounds*4/5 {
			t.Errorf("%d of %d rounds were sound, which tests too little", sound, rounds)
		}
	})
}
