package decode

import (
	"math/rand/v2"
	"testing"
)

// Every lane trusts multi, the Go twin included, so it is checked against short.
func TestMultiCodesEqualTheirSingleCodes(t *testing.T) {
	random := rand.New(rand.NewPCG(12, 12))
	w := new(workspace)
	var mostCodes int
	for range 30 {
		var shape format
		if err := shape.set(&randomSyntheticFrame(t, random, 16).Header, 0); err != nil {
			t.Fatal(err)
		}
		w.useTables(&shape)
		for i, m := range w.multi[:2*lookupSize] { // the first component's DC and AC
			if isLong := w.short[i].shift == 0; isLong != (m.advance == tooFar) {
				t.Fatalf("entry %d is %+v, but its first code is %+v", i, m, w.short[i])
			} else if isLong {
				continue
			}
			bits := uint64(i)<<(64-lookupBits) | random.Uint64()>>lookupBits
			var got, want [64]int16
			for k, lead := range m.leads {
				got[k] = int16(lead)
			}
			got[m.advance-1] = int16(bits>>m.shift) + int16(m.bias)

			table, k, length, codes := w.table(uint(i/lookupSize)), 0, 0, 0
			for ; length < 64-int(m.shift) && k < 64; codes++ {
				c := table[bits<<length>>(64-lookupBits)]
				k = min(k+int(c.advance), 64)
				want[k-1] = int16(bits<<length>>c.shift) + int16(c.bias)
				table, length = w.table(1), length+64-int(c.shift)
			}
			if got != want || length != 64-int(m.shift) || k != int((m.advance-1)|w.endMasks[i])+1 {
				t.Fatalf("entry %d is %+v, but its codes take %d bits and give %v", i, m, length, want[:k])
			}
			mostCodes = max(mostCodes, codes)
		}
	}
	if mostCodes < 3 {
		t.Errorf("no entry has more than %d codes", mostCodes)
	}
}

func (w *workspace) table(selector uint) *[lookupSize]shortCode {
	return (*[lookupSize]shortCode)(w.short[w.selectors[selector]:])
}
