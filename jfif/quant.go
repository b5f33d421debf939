package jfif

// A QuantTable holds quantization steps in zigzag order, as DQT segments and
// RTP table headers do.
type QuantTable [64]uint16

// Zigzag returns the row-order index (8*row + column) of the coefficient at
// zigzag position k, from 0 to 63 (T.81 figure A.6).
func Zigzag(k int) int { return int(zigzag[k]) }

var zigzag = func() (order [64]uint8) {
	k := 0
	for diagonal := range 15 {
		for i := max(0, diagonal-7); i <= min(diagonal, 7); i++ {
			row := i
			if diagonal%2 == 0 { // even diagonals run upwards
				row = diagonal - i
			}
			order[k] = uint8(8*row + diagonal - row)
			k++
		}
	}
	return order
}()

// T.81 tables K.1 and K.2, in row order.
var (
	lumaSteps = [64]uint8{
		16, 11, 10, 16, 24, 40, 51, 61,
		12, 12, 14, 19, 26, 58, 60, 55,
		14, 13, 16, 24, 40, 57, 69, 56,
		14, 17, 22, 29, 51, 87, 80, 62,
		18, 22, 37, 56, 68, 109, 103, 77,
		24, 35, 55, 64, 81, 104, 113, 92,
		49, 64, 78, 87, 103, 121, 120, 101,
		72, 92, 95, 98, 112, 100, 103, 99,
	}
	chromaSteps = [64]uint8{
		17, 18, 24, 47, 99, 99, 99, 99,
		18, 21, 26, 66, 99, 99, 99, 99,
		24, 26, 56, 99, 99, 99, 99, 99,
		47, 66, 99, 99, 99, 99, 99, 99,
		99, 99, 99, 99, 99, 99, 99, 99,
		99, 99, 99, 99, 99, 99, 99, 99,
		99, 99, 99, 99, 99, 99, 99, 99,
		99, 99, 99, 99, 99, 99, 99, 99,
	}
)

// compactSteps is CompactTable(50), in row order.
var compactSteps = [64]uint8{
	14, 20, 25, 31, 36, 42, 48, 53,
	20, 22, 27, 32, 37, 43, 48, 54,
	25, 27, 30, 34, 39, 44, 49, 55,
	31, 32, 34, 38, 42, 47, 52, 57,
	36, 37, 39, 42, 46, 50, 54, 59,
	42, 43, 44, 47, 50, 54, 58, 62,
	48, 48, 49, 52, 54, 58, 62, 66,
	53, 54, 55, 57, 59, 62, 66, 69,
}

// QualityTables returns the tables for quality q, which is clamped to 1..100.
// They are those of RFC 2435 section 4.2 and of libjpeg's baseline setting.
func QualityTables(q int) (luma, chroma QuantTable) {
	percent := qualityPercent(min(max(q, 1), 100))
	for k, i := range zigzag {
		luma[k] = scaleStep(lumaSteps[i], percent)
		chroma[k] = scaleStep(chromaSteps[i], percent)
	}
	return luma, chroma
}

// CompactTable returns a table for quality q, clamped to 1..100, that serves
// luma and chroma. It is flatter than those of [QualityTables], and needs fewer
// bytes for the same look. At quality 50 the step for the frequencies u and v is
// 14 * (1 + 0.4 * sqrt(u² + v²)), rounded; other qualities scale that as usual.
func CompactTable(q int) (t QuantTable) {
	percent := qualityPercent(min(max(q, 1), 100))
	for k, i := range zigzag {
		t[k] = scaleStep(compactSteps[i], percent)
	}
	return t
}

// Quality returns the q from 1 to 99, the range that RTP can name, for which
// QualityTables gives exactly these tables.
func Quality(luma, chroma *QuantTable) (q int, ok bool) {
	for q := 1; q <= 99; q++ {
		if percent := qualityPercent(q); isScaled(luma, &lumaSteps, percent) && isScaled(chroma, &chromaSteps, percent) {
			return q, true
		}
	}
	return 0, false
}

func isScaled(t *QuantTable, steps *[64]uint8, percent int) bool {
	for k, step := range t {
		if step != scaleStep(steps[zigzag[k]], percent) {
			return false
		}
	}
	return true
}

func qualityPercent(q int) int {
	if q < 50 {
		return 5000 / q
	}
	return 200 - 2*q
}

func scaleStep(step uint8, percent int) uint16 {
	return uint16(min(max((int(step)*percent+50)/100, 1), 255))
}

// wide reports whether the table needs 16-bit entries.
func (t *QuantTable) wide() bool {
	var all uint16
	for _, step := range t {
		all |= step
	}
	return all > 255
}
