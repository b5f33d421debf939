package recovery

import "encoding/binary"

// These are the plain Go twins of the kernels.

// correlate needs its shifts, and its pattern's length, to be multiples of these.
const (
	shiftsAtOnce = 4
	valuesAtOnce = 16
)

// correlateGeneric sets dst[i] to the dot product of pattern and the values from i*step on.
func correlateGeneric(dst []int32, pattern, values []int16, step int) {
	for i := 0; i < len(dst); i += shiftsAtOnce {
		a, b := values[i*step:][:len(pattern)], values[(i+1)*step:][:len(pattern)]
		c, d := values[(i+2)*step:][:len(pattern)], values[(i+3)*step:][:len(pattern)]
		var sumA, sumB, sumC, sumD int32
		for j, v := range pattern {
			sumA += int32(v) * int32(a[j])
			sumB += int32(v) * int32(b[j])
			sumC += int32(v) * int32(c[j])
			sumD += int32(v) * int32(d[j])
		}
		dst[i], dst[i+1], dst[i+2], dst[i+3] = sumA, sumB, sumC, sumD
	}
}

// sumBlocksGeneric sets dst to the sums of 8x8 blocks that lie side by side.
func sumBlocksGeneric(dst []int16, samples []byte, stride int) {
	for i := range dst {
		dst[i] = int16(sumRows(samples[8*i:], stride, 8))
	}
}

// sumRows returns the sum of up to eight rows of eight samples.
func sumRows(samples []byte, stride, rows int) int {
	const evenBytes = 0x00FF00FF00FF00FF
	var sums uint64
	for y := range rows {
		row := binary.LittleEndian.Uint64(samples[y*stride:])
		sums += row&evenBytes + row>>8&evenBytes
	}
	return int(sums * 0x0001000100010001 >> 48)
}

// addScaledGeneric adds values, times a factor, to the start of dst.
func addScaledGeneric(dst, values []float32, factor float32) {
	dst = dst[:len(values)]
	for i, v := range values {
		dst[i] += float32(v * factor) // rounded, as by the assembly
	}
}

// floatsAtOnce is the number of multiply's accumulators. It fixes the order of
// addition, so that every tier rounds alike.
const floatsAtOnce = 8

// multiplyGeneric sets dst to the products of a and b. It adds them round-robin to
// the accumulators in sums, and returns their total.
func multiplyGeneric(dst, a, b []float32, sums [floatsAtOnce]float32) float32 {
	a, b = a[:len(dst)], b[:len(dst)]
	for i := range dst {
		product := float32(a[i] * b[i]) // rounded, as by the assembly
		dst[i] = product
		sums[i%floatsAtOnce] += product
	}
	return sum(sums[:])
}

// rescaleGeneric multiplies values, which are not negative, by a factor. It raises
// the results to least, unless they are 0.
func rescaleGeneric(values []float32, factor, least float32) {
	for i, v := range values {
		if v *= factor; v < least && v > 0 {
			v = least
		}
		values[i] = v
	}
}
