package main

import (
	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// What the AVX-512 kernels share.

// wide emits an instruction whose destination is a new 64-byte register.
func (g *generator) wide(instruction func(...Op), sources ...Op) reg.VecVirtual {
	r := g.ZMM()
	instruction(append(sources, r)...)
	return r
}

// mask emits an instruction whose destination is a new mask register.
func (g *generator) mask(instruction func(...Op), sources ...Op) reg.OpmaskVirtual {
	k := g.K()
	instruction(append(sources, k)...)
	return k
}

// permute picks elements from two registers with a VPERMI2 instruction, and keeps the indexes.
func (g *generator) permute(instruction func(...Op), indexes Op, low, high reg.VecVirtual) reg.VecVirtual {
	r := g.zmm(indexes)
	instruction(high, low, r)
	return r
}

// A wordMerger does for 64-byte registers what highWords does, in one instruction.
type wordMerger struct {
	g        *generator
	shuffle  reg.VecVirtual
	lowWords reg.OpmaskVirtual
}

func (g *generator) newWordMerger() wordMerger {
	m := wordMerger{g, g.zmm(vector(g, "highWords", 64, func(i int) uint8 { return uint8(i%16 | 2) })), g.K()}
	g.KMOVQ(repeated[uint8](g, "lowWords", 8, 0b00110011), m.lowWords)
	return m
}

// mergeHighWords returns second, with the high words of first in its low ones.
func (m wordMerger) mergeHighWords(first, second reg.VecVirtual) reg.VecVirtual {
	m.g.VPSHUFB(m.shuffle, first, m.lowWords, second)
	return second
}

// compress emits a VPCOMPRESS instruction that works in place, as Zen CPUs wait
// for the destination's old value even when they zero it.
func (g *generator) compress(instruction func(src, kept, dst Op), v reg.VecVirtual, kept Op) reg.VecVirtual {
	instruction(v, kept, v)
	return v
}
