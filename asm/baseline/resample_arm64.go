//go:build !noasm && !purego

package baseline

import "github.com/tilecast/tilecast/asm"

var resampleTiers = []asm.Tier{asm.NEON}

func meanOfTwoSIMD(dst, a, b *byte, n int) {
	meanOfTwoNEON(dst, a, b, n)
}

func meanOfFourSIMD(dst, a, b *byte, n int) {
	meanOfFourNEON(dst, a, b, n)
}

func interleaveSIMD(dst, a, b *byte, n int) {
	interleaveNEON(dst, a, b, n)
}

//go:noescape
func meanOfTwoNEON(dst, a, b *byte, n int)

//go:noescape
func meanOfFourNEON(dst, a, b *byte, n int)

//go:noescape
func interleaveNEON(dst, a, b *byte, n int)
