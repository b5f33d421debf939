package changes

import (
	"math"
	"sync"

	"github.com/tilecast/tilecast/jfif"
)

// This file has the tables that the format fixes, so that no packet carries any.

// MaxQ is the coarsest Q. The quantization steps double with every 8.
const MaxQ = 79

// unitQ is the Q whose base step is 1.
const unitQ = 16

// slope says by how much more than DC a coefficient is quantized.
func slope(k int) float64 {
	u, v := jfif.Zigzag(k)%8, jfif.Zigzag(k)/8
	return 1 + 0.4*math.Sqrt(float64(u*u+v*v))
}

// quantTables holds each Q's steps, for luma and chroma alike. No value lies near
// a half, so they round the same on every CPU.
var quantTables = sync.OnceValue(func() *[MaxQ + 1]jfif.QuantTable {
	tables := new([MaxQ + 1]jfif.QuantTable)
	for q := range tables {
		for k := range tables[q] {
			tables[q][k] = uint16(min(max(math.Round(math.Exp2(float64(q-unitQ)/8)*slope(k)), 1), 255))
		}
		tables[q][0] = min(tables[q][0], 8+tables[q][0]/3)
	}
	return tables
})

// squaredStep returns the square of a Q's DC step before rounding, for any q.
func squaredStep(q int) float64 {
	return math.Ldexp([4]float64{1, 1.1892, 1.4142, 1.6818}[q&3], q>>2-4)
}

// QOf returns the Q whose pictures look like those of a JPEG quality, from 1 to 100.
func QOf(quality int) int {
	step := 14 * float64(100-quality) / 50
	if quality < 50 {
		step = 14 * 50 / float64(quality)
	}
	q := 0
	for q < MaxQ && squaredStep(q)*1.09 < step*step {
		q++
	}
	return q
}

// QualityOf is the inverse of QOf, as near as it can be.
func QualityOf(q int) int {
	step := math.Sqrt(squaredStep(q))
	if step > 14 {
		return int(math.Round(14 * 50 / step))
	}
	return 100 - int(math.Round(50*step/14))
}

// describe sets h to the header by which the slice's scan is coded, were its
// tiles one row of a picture.
func (s *slice) describe(h *jfif.Header, sampling jfif.Sampling) {
	table, book := &quantTables()[s.q], codebookOf(s.q)
	*h = jfif.NewHeader(tileWidth*s.tiles, 1, sampling, table, table)
	h.Height = h.Grid().MCUHeight
	for i := range book {
		h.DC[i], h.AC[i] = book[i].dcTable, book[i].acTable
	}
}
