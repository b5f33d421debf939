package wire

import (
	"encoding/binary"
	"slices"

	"github.com/tilecast/tilecast/jfif"
)

const tableHeaderSize = 4

// A TableHeader precedes the data at offset 0 when Q is 128 or more (RFC 2435
// section 3.1.8).
type TableHeader struct {
	Precision uint8  // bit i is set if table i has 16-bit steps
	Data      []byte // empty if the tables were sent before
}

// Parse reads the header with its tables, which h then refers to, and returns
// what follows them.
func (h *TableHeader) Parse(b []byte) (rest []byte, err error) {
	if len(b) < tableHeaderSize {
		return nil, errShortTableHeader
	}
	end := tableHeaderSize + int(binary.BigEndian.Uint16(b[2:]))
	if len(b) < end {
		return nil, errShortTableHeader
	}
	*h = TableHeader{Precision: b[1], Data: b[tableHeaderSize:end]}
	return b[end:], nil
}

// Tables decodes as many tables as h holds and dst has room for, and returns
// their number.
func (h *TableHeader) Tables(dst []jfif.QuantTable) (n int, err error) {
	for data := h.Data; len(data) > 0 && n < len(dst); n++ {
		width := 1 + int(h.Precision>>n&1)
		if len(data) < width*len(dst[n]) {
			return 0, errPartialTable
		}
		for k := range dst[n] {
			if width == 1 {
				dst[n][k] = uint16(data[k])
			} else {
				dst[n][k] = binary.BigEndian.Uint16(data[2*k:])
			}
		}
		data = data[width*len(dst[n]):]
	}
	return n, nil
}

// AppendTableHeader appends a table header with the given tables, each in the
// lowest precision that holds it.
func AppendTableHeader(dst []byte, tables ...*jfif.QuantTable) []byte {
	start := len(dst)
	dst = append(dst, 0, 0, 0, 0)
	for i, table := range tables {
		wide := needsWideSteps(table)
		if wide {
			dst[start+1] |= 1 << i
		}
		for _, step := range table {
			if wide {
				dst = append(dst, byte(step>>8))
			}
			dst = append(dst, byte(step))
		}
	}
	binary.BigEndian.PutUint16(dst[start+2:], uint16(len(dst)-start-tableHeaderSize))
	return dst
}

func needsWideSteps(table *jfif.QuantTable) bool { return slices.Max(table[:]) > 0xFF }

var (
	errShortTableHeader = malformed("the payload ends inside its quantization tables")
	errPartialTable     = malformed("the table header's length is not that of whole tables")
)
