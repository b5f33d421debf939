package entropy

import (
	"bytes"
	"image"
	"image/jpeg"
	"testing"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

func newHeader(s jfif.Sampling) jfif.Header {
	luma, chroma := jfif.QualityTables(75)
	return jfif.NewHeader(32, 32, s, &luma, &chroma)
}

func TestCodesAreThoseOfAnnexK(t *testing.T) {
	h := newHeader(jfif.Sampling420)
	for symbol, want := range map[uint8]Code{ // T.81 table K.5
		EOB: {Bits: 0b1010, Length: 4}, 0x01: {Bits: 0b00, Length: 2}, ZRL: {Bits: 0b11111111001, Length: 11},
		0xFA: {Bits: 0xFFFE, Length: 16}, 0x0B: {},
	} {
		if got := CodeOf(&h.AC[0], symbol); got != want {
			t.Errorf("symbol %#x has the code %v, want %v", symbol, got, want)
		}
	}
}

func TestWriterStuffsAndPads(t *testing.T) {
	w := Resume([]byte{9}, []byte{0xFF, 0, 0b1110_0000}, 19)
	w.Put(Code{Bits: 0b11111_0, Length: 6})
	w.Put(Magnitude(-5))
	w.Put(Magnitude(1<<12 - 1))
	w.Put(Magnitude(1))
	if got, want := w.Finish(), []byte{9, 0xFF, 0, 0xFF, 0, 0b0_010_1111, 0xFF, 0, 0xFF, 0}; !bytes.Equal(got, want) {
		t.Errorf("wrote % X, want % X", got, want)
	}
}

func TestFillerReturnsToMidGrey(t *testing.T) {
	h := newHeader(jfif.SamplingGray)
	const level = 50
	w := NewWriter(nil)
	w.Put(CodeOf(&h.DC[0], uint8(Magnitude(level).Length)))
	w.Put(Magnitude(level))
	w.Put(CodeOf(&h.AC[0], EOB))
	length := 8*len(w.out) + w.count

	filler := NewFiller(&h)
	file := filler.FinishInterval(h.Append(nil), w.Finish(), length, [3]int{level}, h.Grid().MCUs()-1)
	img, err := jpeg.Decode(bytes.NewReader(append(file, 0xFF, marker.EOI)))
	if err != nil {
		t.Fatal(err)
	}
	for i, got := range img.(*image.Gray).Pix {
		want := byte(128)
		if i%32 < 8 && i/32 < 8 {
			want += level // the DC step is 8 at this quality
		}
		if got != want {
			t.Fatalf("sample %d is %d, want %d", i, got, want)
		}
	}
}

func TestFillerNeedsNeitherEOBNorAZeroDifference(t *testing.T) {
	for s := jfif.Sampling420; s <= jfif.SamplingGray; s++ {
		h := newHeader(s)
		for i := range 2 {
			h.DC[i] = jfif.HuffmanTable{Counts: [16]uint8{0, 2}, Symbols: [256]uint8{5, 2}}
			h.AC[i] = jfif.HuffmanTable{Counts: [16]uint8{0, 3}, Symbols: [256]uint8{0x11, 0x03, 0x01}}
		}
		var scan []byte
		allocations := testing.AllocsPerRun(2, func() {
			filler := NewFiller(&h)
			scan = filler.FinishInterval(scan[:0], nil, 0, [3]int{}, h.Grid().MCUs())
		})
		if allocations > 0 {
			t.Errorf("%v: %v allocations", s, allocations)
		}
		if _, err := jpeg.Decode(bytes.NewReader(append(append(h.Append(nil), scan...), 0xFF, marker.EOI))); err != nil {
			t.Errorf("%v: %v", s, err)
		}
	}
}
