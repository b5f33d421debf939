package rtpjpeg

import (
	"fmt"
	"sync"

	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// This file holds what the two ends of a session agree on outside the packets.

// Format selects one of the two editions of the payload format.
type Format uint8

const (
	// RFC2435 is the format in use today. Restart markers go as types 64 and
	// 65, and a Q of 128 or more announces a table header.
	RFC2435 Format = iota
	// RFC2035 is its predecessor. Restart markers go as types 2 to 5, and a Q
	// of 100 or more names [Tables] agreed out of band, with no table header.
	// A sender keeps the type of its first frame.
	RFC2035
)

// String returns "RFC 2435" or "RFC 2035".
func (f Format) String() string {
	if f > RFC2035 {
		return fmt.Sprintf("Format(%d)", uint8(f))
	}
	return [...]string{"RFC 2435", "RFC 2035"}[f]
}

// Tables are the quantization tables that a Q of 100 or more stands for.
type Tables struct {
	Luma, Chroma jfif.QuantTable
}

func (t *Tables) apply(h *jfif.Header) { h.Quant[0], h.Quant[1] = t.Luma, t.Chroma }

// computedTables holds the tables of Q from 1 to 99.
var computedTables = sync.OnceValue(func() []Tables {
	tables := make([]Tables, wire.MaxComputedQ)
	for i := range tables {
		tables[i].Luma, tables[i].Chroma = jfif.QualityTables(1 + i)
	}
	return tables
})

// compactQ plus a quality from 1 to 99 is the Q of that quality's
// [jfif.CompactTable]. Any receiver finds the tables in the frame's first packet.
// Ours can compute them if that is lost.
const compactQ = 155

func inCompactRange(q uint8) bool { return q > compactQ && q != wire.VolatileQ }

// compactTables holds the tables of the qualities from 1 to 99.
var compactTables = sync.OnceValue(func() []Tables {
	tables := make([]Tables, wire.MaxComputedQ)
	for i := range tables {
		tables[i].Luma = jfif.CompactTable(1 + i)
		tables[i].Chroma = tables[i].Luma
	}
	return tables
})

// A CustomType gives a meaning to a type code from 128 to 255. Its frames are
// baseline JPEG whose size and quantization tables travel as those of type 0
// do. Its packets are cut anywhere and have no restart header.
type CustomType struct {
	// Sampling is any but jfif.SamplingOther.
	Sampling jfif.Sampling
	// RestartInterval is in MCUs; 0 means no restart markers.
	RestartInterval int
	// DC and AC are the Huffman tables of luma, then chroma. A zero table
	// stands for the standard one.
	DC, AC [2]jfif.HuffmanTable
}

// header returns the JPEG header of a frame of this type.
func (t *CustomType) header(width, height int, luma, chroma *jfif.QuantTable) jfif.Header {
	h := jfif.NewHeader(width, height, t.Sampling, luma, chroma)
	h.RestartInterval = t.RestartInterval
	for i := range t.DC {
		if t.DC[i] != (jfif.HuffmanTable{}) {
			h.DC[i] = t.DC[i]
		}
		if t.AC[i] != (jfif.HuffmanTable{}) {
			h.AC[i] = t.AC[i]
		}
	}
	return h
}

// checkSession validates the options that both directions have.
func checkSession(format Format, tables map[uint8]Tables, types map[uint8]CustomType) error {
	if format > RFC2035 {
		return errorf(ErrUnsupported, "%v: use RFC2435 or RFC2035", format)
	}
	for q, t := range tables {
		if q <= wire.MaxComputedQ {
			return errorf(ErrUnsupported, "tables for Q=%d: only a Q of 100 or more can be agreed out of band", q)
		}
		if t.Luma == (jfif.QuantTable{}) || t.Chroma == (jfif.QuantTable{}) {
			return errorf(ErrUnsupported, "tables for Q=%d: set both Luma and Chroma", q)
		}
	}
	luma, chroma := jfif.QualityTables(50)
	for code, t := range types {
		if code < wire.FirstDynamicType {
			return errorf(ErrUnsupported, "custom type %d: only types 128 to 255 can be registered", code)
		}
		h := t.header(8, 8, &luma, &chroma)
		if err := h.CheckBaseline(); err != nil {
			return fmt.Errorf("rtpjpeg: custom type %d: %w", code, err)
		}
	}
	return nil
}

// Field says what part of an interlaced picture a frame holds (RFC 2435
// section 4.1). A field's JPEG has half the picture's height.
type Field uint8

const (
	// FieldNone marks a whole, progressively scanned picture.
	FieldNone Field = iota
	// FieldOdd is the first field of a pair.
	FieldOdd
	// FieldEven is the second; each of its lines goes above the odd field's.
	FieldEven
	// FieldSingle has no partner, and is shown with each line doubled.
	FieldSingle
)

// String returns "none", "odd", "even" or "single".
func (f Field) String() string {
	if f > FieldSingle {
		return fmt.Sprintf("Field(%d)", uint8(f))
	}
	return [...]string{"none", "odd", "even", "single"}[f]
}
