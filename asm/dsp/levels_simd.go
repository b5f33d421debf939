//go:build (amd64 || arm64) && !noasm && !purego

package dsp

import "github.com/tilecast/tilecast/asm"

// levelVector is the samples that the kernel does at once. A last vector cannot
// overlap the one before it, as the work may be done in place.
const levelVector = 32

func (k Kernels) mapLevels(dst, src []byte, m *levelMap) {
	n := 0
	if k.Tier != asm.Generic && len(src) >= levelVector {
		n = len(src) &^ (levelVector - 1)
		_ = dst[n-1]
		mapLevelsSIMD(&dst[0], &src[0], n, m)
	}
	mapLevelsGeneric(dst[n:], src[n:], m)
}

//go:noescape
func mapLevelsSIMD(dst, src *byte, n int, m *levelMap)
