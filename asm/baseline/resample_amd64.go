//go:build !noasm && !purego

package baseline

import "github.com/tilecast/tilecast/asm"

var resampleTiers = []asm.Tier{asm.AVX2}

func meanOfTwoSIMD(dst, a, b *byte, n int) {
	meanOfTwoAVX2(dst, a, b, n)
}

func meanOfFourSIMD(dst, a, b *byte, n int) {
	meanOfFourAVX2(dst, a, b, n)
}

func interleaveSIMD(dst, a, b *byte, n int) {
	interleaveAVX2(dst, a, b, n)
}

//go:noescape
func meanOfTwoAVX2(dst, a, b *byte, n int)

//go:noescape
func meanOfFourAVX2(dst, a, b *byte, n int)

//go:noescape
func interleaveAVX2(dst, a, b *byte, n int)
