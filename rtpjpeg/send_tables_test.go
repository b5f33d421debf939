package rtpjpeg

import (
	"bytes"
	"errors"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// sendSteps returns a file whose every luma and chroma step is the one given.
func sendSteps(tb testing.TB, luma, chroma uint16) ([]byte, Tables) {
	tb.Helper()
	var tables Tables
	for k := range tables.Luma {
		tables.Luma[k], tables.Chroma[k] = luma, chroma
	}
	return sendEdited(tb, sendFlat(2, 2), func(h *jfif.Header) { h.Quant[0], h.Quant[1] = tables.Luma, tables.Chroma }), tables
}

func TestPacketizeNamesEveryQuality(t *testing.T) {
	p := sendPacketizer(t, PacketizerOptions{})
	for q := 1; q <= 99; q++ {
		file := sendEdited(t, sendFlat(1, 1), func(h *jfif.Header) { h.Quant[0], h.Quant[1] = jfif.QualityTables(q) })
		if f := sendAndRead(t, p, file); int(f.q) != q {
			t.Errorf("quality %d went as Q %d", q, f.q)
		}
	}
}

func TestPacketizeTablesInBand(t *testing.T) {
	narrow, _ := sendSteps(t, 3, 5)
	wide, _ := sendSteps(t, 3, 0x105)
	one := sendEdited(t, narrow, func(h *jfif.Header) { h.Components[1].Quant, h.Components[2].Quant = 0, 0 })
	three := sendEdited(t, narrow, func(h *jfif.Header) { h.Quant[2], h.Components[2].Quant = h.Quant[1], 2 })
	table := func(step ...byte) []byte { return bytes.Repeat(step, 64) }
	for name, c := range map[string]struct{ file, want []byte }{
		"two":    {narrow, slices.Concat([]byte{0, 0, 0, 128}, table(3), table(5))},
		"one":    {one, slices.Concat([]byte{0, 0, 0, 128}, table(3), table(3))},
		"three":  {three, slices.Concat([]byte{0, 0, 0, 128}, table(3), table(5))},
		"16-bit": {wide, slices.Concat([]byte{0, 2, 0, 192}, table(3), table(1, 5))},
	} {
		if f := sendAndRead(t, sendPacketizer(t, PacketizerOptions{}), c.file); f.q != 255 || !bytes.Equal(f.tableHeader, c.want) {
			t.Errorf("%s: Q %d, table header % X", name, f.q, f.tableHeader)
		}
	}
}

func TestPacketizeCachedTables(t *testing.T) {
	_, known := sendSteps(t, 9, 9)
	p := sendPacketizer(t, PacketizerOptions{TableRefresh: 3, Tables: map[uint8]Tables{129: known}})
	send := func(step uint16, wantQ byte, wantLength int) {
		t.Helper()
		file, _ := sendSteps(t, step, 9)
		if err := p.Check(file); err != nil { // which must not count as sending
			t.Fatal(err)
		}
		if f := sendAndRead(t, p, file); f.q != wantQ || len(f.tableHeader) != 4+wantLength {
			t.Errorf("step %d: Q %d with %d table bytes, want %d with %d", step, f.q, len(f.tableHeader)-4, wantQ, wantLength)
		}
	}
	for _, length := range []int{128, 0, 0, 128, 0, 0, 128} {
		send(1, 128, length)
		send(9, 129, 0)
		send(2, 130, length)
	}
	for q := 131; q < 255; q++ {
		send(uint16(q), byte(q), 128)
	}
	send(3, 255, 128)
	send(3, 255, 128)
	send(1, 128, 0)
}

// A receiver computes the tables of the higher Qs once it has seen compact ones
// there, so a source must not mix them with others.
func TestPacketizeKeepsCompactTablesApart(t *testing.T) {
	compact := sendCompact(t, 40)
	for _, compactFirst := range []bool{true, false} {
		p := sendPacketizer(t, PacketizerOptions{TableRefresh: 3})
		for i := 0; compactFirst && i < 2; i++ {
			if f := sendAndRead(t, p, compact); f.q != 195 || len(f.tableHeader) != 4+128 {
				t.Errorf("Q %d with %d table bytes", f.q, len(f.tableHeader)-4)
			}
		}
		for q := 128; q < 160; q++ {
			file, _ := sendSteps(t, uint16(q), 9)
			want := byte(q)
			if compactFirst && q > 155 {
				want = 255
			}
			if f := sendAndRead(t, p, file); f.q != want {
				t.Errorf("compact first %v: Q %d, want %d", compactFirst, f.q, want)
			}
		}
		if f := sendAndRead(t, p, compact); f.q != map[bool]byte{true: 195, false: 160}[compactFirst] {
			t.Errorf("compact first %v: they go as Q %d in the end", compactFirst, f.q)
		}
	}
}

func sendCompact(t *testing.T, quality int) []byte {
	t.Helper()
	encoder, err := codec.NewEncoder(codec.EncoderOptions{Compact: true, Quality: quality})
	if err != nil {
		t.Fatal(err)
	}
	defer encoder.Close()
	file, err := encoder.Append(nil, testkit.Photo(t, 64, 48, 0))
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestPacketizeTablesOutOfBand(t *testing.T) {
	file, tables := sendSteps(t, 4, 6)
	_, scan := sendParts(t, file)
	for _, q := range []byte{100, 200, 255} {
		p := sendPacketizer(t, PacketizerOptions{Format: RFC2035, Tables: map[uint8]Tables{q: tables}})
		if f := sendAndRead(t, p, file); f.q != q || !bytes.Equal(f.scan, scan) {
			t.Errorf("Q %d went as %d", q, f.q)
		}
	}
	var unfit UnfitError
	if err := sendPacketizer(t, PacketizerOptions{Format: RFC2035}).Check(file); !errors.As(err, &unfit) || unfit.Lossless {
		t.Errorf("unknown tables in RFC 2035: %v", err)
	}
	// RFC 2435 reserves Q from 100 to 127, and Q=255 always has its tables with it.
	for _, q := range []byte{100, 127, 255} {
		p := sendPacketizer(t, PacketizerOptions{Tables: map[uint8]Tables{q: tables}})
		if f := sendAndRead(t, p, file); f.q != 255 || len(f.tableHeader) != 4+128 {
			t.Errorf("Q %d went as %d with table header % X", q, f.q, f.tableHeader)
		}
	}
}
