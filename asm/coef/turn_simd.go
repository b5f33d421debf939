//go:build (amd64 || arm64) && !noasm && !purego

package coef

import "github.com/tilecast/tilecast/asm"

func (t *blockTurn) apply(tier asm.Tier, dst, src *Block) {
	if tier == asm.Generic {
		t.applyGeneric(dst, src)
		return
	}
	turnBlockSIMD(dst, src, t)
}

//go:noescape
func turnBlockSIMD(dst, src *Block, t *blockTurn)
