package baseline

import "github.com/tilecast/tilecast/internal/outline"

// Coefficients wait in an outline.Coefs until their place is known. A frame's
// would not fit the cache, but most blocks end early. So the high ones are
// written and read only if any is not zero, which a flag below the DC value says.

// keepBlock stores the i'th block of dst.
func keepBlock(dst outline.Coefs, i int, block *[64]int16) {
	dst.Low[i] = outline.LowCoefs(block[:])
	dst.Low[i][0] *= 2
	if high := (*outline.HighCoefs)(block[outline.LowCount:]); *high != (outline.HighCoefs{}) {
		dst.High[i] = *high
		dst.Low[i][0]++
	}
}

// restoreGeneric fills dst, which is zero, with whole blocks. It adds a level to the DC value of each.
// It is the twin of the assembly kernel.
func restoreGeneric(dst []int16, src outline.Coefs, levels []int16) {
	for i, level := range levels {
		block, dc := (*[64]int16)(dst[64*i:]), src.Low[i][0]
		*(*outline.LowCoefs)(block[:]) = src.Low[i]
		block[0] = dc>>1 + level
		if dc&1 != 0 {
			*(*outline.HighCoefs)(block[outline.LowCount:]) = src.High[i]
		}
	}
}
