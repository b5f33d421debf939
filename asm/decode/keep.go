package decode

// KeptCoefs is memory in which blocks wait until their place is known. A frame's
// would not fit the cache, but most blocks end early. So the high coefficients are
// written and read only if any is not zero, which a flag below the DC value says.
type KeptCoefs struct {
	Low  []lowCoefs
	High []highCoefs // as many
}

type (
	lowCoefs  = [lowCount]int16 // the first in zigzag order
	highCoefs = [64 - lowCount]int16
)

const lowCount = 16

// From returns the blocks from the given one on.
func (c KeptCoefs) From(block int) KeptCoefs { return KeptCoefs{c.Low[block:], c.High[block:]} }

// keepBlock stores the i'th block of dst.
func keepBlock(dst KeptCoefs, i int, block *[64]int16) {
	dst.Low[i] = lowCoefs(block[:])
	dst.Low[i][0] *= 2
	if high := (*highCoefs)(block[lowCount:]); *high != (highCoefs{}) {
		dst.High[i] = *high
		dst.Low[i][0]++
	}
}

// restoreGeneric fills dst, which is zero, with whole blocks. It adds a level to the DC value of each.
// It is the twin of the assembly kernel.
func restoreGeneric(dst []int16, src KeptCoefs, levels []int16) {
	for i, level := range levels {
		block, dc := (*[64]int16)(dst[64*i:]), src.Low[i][0]
		*(*lowCoefs)(block[:]) = src.Low[i]
		block[0] = dc>>1 + level
		if dc&1 != 0 {
			*(*highCoefs)(block[lowCount:]) = src.High[i]
		}
	}
}
