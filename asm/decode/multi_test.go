package decode

import (
	"math/rand/v2"
	"testing"

	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/jfif"
)

// Every lane trusts the lookups and the codebooks, the Go twin included.

func TestCodebooksDecodeEveryCode(t *testing.T) {
	random := rand.New(rand.NewPCG(11, 11))
	var book codebook
	for range 50 {
		source := &randomSyntheticFrame(t, random, 16).AC[0]
		book.set(source, true)
		for symbol, c := range entropy.Codes(source) {
			size := int(symbol & 15)
			want := (1<<size>>1 | random.IntN(1<<size)) * (1 - 2*random.IntN(2))
			number := c.Bits<<size | entropy.Magnitude(want).Bits
			value, advance, length := book.decode(uint64(number)<<(64-c.Length-size) | random.Uint64()>>(c.Length+size))
			if int(value) != want || int(length) != c.Length+size || (size > 0 || symbol == entropy.ZRL) != (advance == uint(symbol>>4)+1) {
				t.Fatalf("symbol %02X with %d gives %d, an advance of %d and %d bits", symbol, want, value, advance, length)
			}
		}
		if _, _, length := book.decode(1<<64 - 1); length != 0 {
			t.Fatal("a barrier is a code")
		}
	}
}

func TestMultiCodesEqualTheirSingleCodes(t *testing.T) {
	random := rand.New(rand.NewPCG(12, 12))
	var books [2]codebook
	var mostCodes int
	for round := range 120 {
		h, width := &randomSyntheticFrame(t, random, 16).Header, 1+round%maxLookupBits
		books[0].set(&h.DC[h.Components[0].DC], false)
		books[1].set(&h.AC[h.Components[0].AC], true)
		for first := range books {
			entries := make([]multiCode, 1<<width)
			buildLookup(entries, &books[first], &books[1])
			for i, m := range entries {
				bits := uint64(i)<<(64-width) | random.Uint64()>>width
				if m == tooFar {
					if _, _, length := books[first].decode(bits); length > 0 && length <= uint(width) {
						t.Fatalf("entry %d of %d lacks a code of %d bits", i, len(entries), length)
					}
					continue
				}
				got, want := [64]int16{m.lead(0), m.lead(1), m.lead(2), m.lead(3)}, [64]int16{}
				got[m.advance()-1] = m.value(bits)
				var k, length uint
				for codes := 0; length < m.length() && k < 64; codes++ {
					value, advance, n := books[max(first, min(codes, 1))].decode(bits << length)
					if n == 0 {
						t.Fatalf("entry %d of %d holds an invalid code", i, len(entries))
					}
					k, length, mostCodes = min(k+advance, 64), length+n, max(mostCodes, codes+1)
					want[k-1] = value
				}
				if got != want || length != m.length() || length > maxStepBits || k != (m.advance()-1)|m.endMask()+1 {
					t.Fatalf("entry %d of %d is %016X, but its codes take %d bits and give %v", i, len(entries), m, length, want[:k])
				}
			}
		}
	}
	if mostCodes <= maxLeads {
		t.Errorf("no entry has more than %d codes", mostCodes)
	}
}

func TestLookupsWidenAsTheirTablesServe(t *testing.T) {
	luma, chroma := jfif.QualityTables(75)
	h, w := jfif.NewHeader(16, 16, jfif.Sampling420, &luma, &chroma), new(workspace)
	shiftAfter := func(scans, bytes int) uint8 {
		var f format
		if err := f.set(&h, 0); err != nil {
			t.Fatal(err)
		}
		for range scans {
			w.useTables(&f, bytes)
		}
		return w.tables[1].shift
	}
	first, later := shiftAfter(1, 500), shiftAfter(2000, 500)
	h.AC[0] = h.AC[1]
	if other := shiftAfter(1, 500); later >= first || other != first || shiftAfter(1, 1<<20) != later {
		t.Errorf("a small scan gets %d bits, many get %d, and one with other tables %d", 64-first, 64-later, 64-other)
	}
}
