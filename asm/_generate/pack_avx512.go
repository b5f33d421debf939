package main

import (
	"fmt"
	"math/bits"

	. "github.com/mmcloughlin/avo/operand"
	"github.com/mmcloughlin/avo/reg"
)

// Packing with AVX-512 takes 64 symbols at a time, and has no scalar step. It
// looks their codes up in registers, joins each four into a 64-bit element,
// shifts all elements to where they start in a byte, and compresses the whole bytes.

// symbolWords holds 32 symbols. The bits above a code or a value may be anything.
type symbolWords struct {
	codes, values reg.VecVirtual
	lengths       reg.VecVirtual // the code's in the low byte, and the value's in the high
}

type packer512 struct {
	*generator
	list, codes, index, out reg.Register

	zero   reg.VecVirtual
	offset reg.VecVirtual // in every element, the bits so far; only the low three count
	recent reg.VecVirtual // its last element ends in the bits that are not a whole byte yet

	constants map[string]reg.VecVirtual
}

func (g *generator) packAVX512() {
	g.function("packAVX512", "func(dst *byte, used int, l, codes *struct{}) (bits int)")
	list, used, first, end := g.argument("l"), g.argument("used"), g.GP64(), g.GP64()
	p := &packer512{generator: g, list: g.wideList(list), codes: g.argument("codes"), index: g.zero(), out: g.argument("dst"), zero: g.ZMM()}
	g.VPXORD(p.zero, p.zero, p.zero)
	g.MOVBQZX(Mem{Base: p.out}, first)
	g.SHLXQ(used, first, first)
	g.SHRQ(Imm(8), first)
	p.offset, p.recent = g.wide(g.VPBROADCASTQ, used), g.wide(g.VPBROADCASTQ, first)
	g.Comment("Four symbols of padding push out the last byte.")
	g.MOVQ(field(list, "symbolList_count"), end)
	g.ADDQ(Imm(4), end)
	p.loadConstants()

	g.Label("loop")
	halves := p.lookUp()
	for half, symbols := range halves {
		p.put(symbols, 4, fmt.Sprint("pairs", half))
		g.Label(fmt.Sprint("packed", half))
	}
	g.ADDQ(Imm(64), p.index)
	g.CMPQ(p.index, end)
	g.JLT(LabelRef("loop"))

	g.Comment("Take back the padding, two bits for each symbol.")
	total := g.GP64()
	g.VMOVQ(p.offset.AsX(), total)
	g.ANDQ(Imm(7), total)
	g.SUBQ(g.argument("dst"), p.out)
	g.LEAQ(Mem{Base: total, Index: p.out, Scale: 8}, total)
	g.SUBQ(p.index, end)
	g.LEAQ(Mem{Base: total, Index: end, Scale: 2, Disp: -2 * 4}, total)
	g.Label("return")
	g.Store(total, g.Return("bits"))
	g.VZEROUPPER()
	g.RET()

	for half, symbols := range halves {
		g.Label(fmt.Sprint("pairs", half))
		g.Comment("Some four symbols exceed 63 bits. Two never do, if they have codes.")
		for quarter := range uint64(2) {
			spread := func(words reg.VecVirtual) reg.VecVirtual {
				return g.wide(g.VPMOVZXDQ, g.apply(g.VEXTRACTI64X4, Imm(quarter), words))
			}
			p.put(symbolWords{spread(symbols.codes), spread(symbols.values), spread(symbols.lengths)}, 2, "uncodable")
		}
		g.JMP(LabelRef(fmt.Sprint("packed", half)))
	}
	g.Label("uncodable")
	g.MOVQ(I32(-1), total)
	g.JMP(LabelRef("return"))
}

// loadConstants keeps those in registers that the loop needs twice or more.
func (p *packer512) loadConstants() {
	p.constants = map[string]reg.VecVirtual{}
	for _, c := range []struct {
		name string
		at   func(i int) int
	}{
		{"63s", func(int) int { return 63 }},
		{"64s", func(int) int { return 64 }},
		{"255s", func(int) int { return 255 }},
		{"sevens", func(i int) int { return []int{7, 0, 0, 0, 0, 0, 0, 0}[i%8] }},
		{"room", func(i int) int { return []int{63, 0, 0, 0, 0, 0, 0, 0}[i%8] }},
		{"packOrder", func(i int) int { return []int{i/16 + i/8%2*4, 0}[min(i%8, 1)] }},
		{"firstBytes", func(i int) int { return i & 8 }},
		{"byteEnds", func(i int) int { return i%8*8 + 8 }},
		{"bigEndian", func(i int) int { return i%16 ^ 7 }},
	} {
		p.constants[c.name] = p.zmm(p.table("bytes_"+c.name, c.at))
	}
}

func (p *packer512) table(name string, at func(i int) int) Mem {
	return vector(p.generator, name, 64, func(i int) uint8 { return uint8(at(i)) })
}

// The predicates of VPCMP instructions.
const (
	equal          = 0
	greaterOrEqual = 5
	greater        = 6
)

// lookUp returns the next 64 symbols. It works on bytes in the order that VPACKUSWB leaves.
func (p *packer512) lookUp() (halves [2]symbolWords) {
	c := p.constants
	var magnitudes, upperBits [2]reg.VecVirtual
	for half := range halves {
		values := p.zmm(element(p.list, "wideList_values", p.index, 2).Offset(64 * half))
		magnitudes[half] = p.wide(p.VPABSW, values)
		upperBits[half] = p.wide(p.VPSRLW, Imm(6), magnitudes[half])
		p.Comment("A negative value is sent less 1.")
		halves[half].values = p.wide(p.VPADDW, p.wide(p.VPSRAW, Imm(15), values), values)
	}
	p.Comment("The size is the larger of what the low six bits and the rest give.")
	low := p.wide(p.VPACKUSWB, magnitudes[1], magnitudes[0])
	high := p.wide(p.VPMINUB, c["63s"], p.wide(p.VPACKUSWB, upperBits[1], upperBits[0]))
	sizes := p.wide(p.VPMAXUB,
		p.wide(p.VPERMB, p.table("lowSizes512", func(i int) int { return bits.Len(uint(i)) }), low),
		p.wide(p.VPERMB, p.table("highSizes512", func(i int) int { return bits.Len(uint(i) << 6) }), high))

	p.Comment("The symbol is the run and the size, but for an end of block and for DC.")
	place := element(p.list, "wideList_places", p.index, 1)
	places, previous := p.wide(p.VPERMQ, place, c["packOrder"]), p.wide(p.VPERMQ, place.Offset(-1), c["packOrder"])
	runs := p.wide(p.VPERMB, p.table("runs", func(distance int) int { return (distance - 1) << 4 }), p.wide(p.VPSUBB, previous, places))
	symbols := p.wide(p.VPORD, sizes, runs)
	isLast := p.mask(p.VPCMPUB, Imm(equal), c["63s"], p.wide(p.VPANDD, c["63s"], places))
	p.VMOVDQU8(p.zero, p.mask(p.VPTESTNMB, sizes, sizes, isLast), symbols)
	p.VPERMB(p.table("dcSymbols", func(size int) int { return size<<4 | 15 }), sizes, p.mask(p.VPTESTNMB, c["63s"], places), symbols)

	p.Comment("Each quarter of a table replaces the symbols that belong to it.")
	tails, lengths := symbols, p.zmm(symbols)
	shortRuns := p.mask(p.VPCMPB, Imm(greaterOrEqual), p.zero, symbols)
	longRuns := p.mask(p.VPCMPB, Imm(greater), symbols, p.zero)
	for quarter := range 4 {
		belongs := p.mask([]func(...Op){p.VPTESTNMB, p.VPTESTMB}[quarter/2], c["64s"], places, []Op{shortRuns, longRuns}[quarter%2])
		for i, name := range []string{"byteCodes_tails", "byteCodes_lengths"} {
			table := field(p.codes, name).Offset(128 * quarter)
			p.VPERMI2B(table.Offset(64), p.zmm(table), belongs, []Op{tails, lengths}[i])
		}
	}
	for half, unpack := range []func(...Op){p.VPUNPCKLBW, p.VPUNPCKHBW} {
		halves[half].codes, halves[half].lengths = p.wide(unpack, c["255s"], tails), p.wide(unpack, sizes, lengths)
	}
	return halves
}

// put appends the first n symbols of each element, or jumps if they do not fit one.
func (p *packer512) put(s symbolWords, n int, tooLong string) {
	c := p.constants
	lengths := p.ZMM()
	p.VPSADBW(p.zero, s.lengths, lengths)
	overflow := p.mask(p.VPCMPUQ, Imm(greater), c["room"], lengths)
	p.KORTESTW(overflow, overflow)
	p.JNZ(LabelRef(tooLong))

	p.Comment("Shift the symbols in from the top, the last one first.")
	joined := p.zmm(p.zero)
	for i := n - 1; i >= 0; i-- {
		p.VPSHRDVQ(p.fromByte(s.lengths, 2*i+1), p.fromByte(s.values, 2*i), joined)
		p.VPSHRDVQ(p.fromByte(s.lengths, 2*i), p.fromByte(s.codes, 2*i), joined)
	}

	p.Comment("A running sum of the lengths says where in a byte each element starts.")
	ends := lengths
	for distance := uint64(1); distance < 8; distance *= 2 {
		ends = p.wide(p.VPADDQ, p.wide(p.VALIGNQ, Imm(8-distance), p.zero, ends), ends)
	}
	p.VPADDQ(p.offset, ends, ends)
	p.VPERMQ(ends, c["sevens"], p.offset)
	starts := p.wide(p.VPANDQ, c["sevens"], p.wide(p.VPSUBQ, lengths, ends))

	p.Comment("The bits before that come from the element before.")
	recent := p.wide(p.VPROLVQ, lengths, joined)
	before := p.wide(p.VALIGNQ, Imm(7), p.recent, recent)
	p.Comment("As a symbol may have only one bit, they may come from the eight symbols before.")
	for range 8/n - 1 {
		p.VPSHLDVQ(lengths, joined, before)
		recent, before = before, p.wide(p.VALIGNQ, Imm(7), p.recent, before)
	}
	p.VMOVDQU64(recent, p.recent)
	p.VPSHRDVQ(starts, before, joined)

	filled := p.wide(p.VPSHUFB, c["firstBytes"], p.wide(p.VPADDQ, lengths, starts))
	whole, bytes := p.mask(p.VPCMPUB, Imm(greaterOrEqual), c["byteEnds"], filled), p.GP64()
	p.VMOVDQU64(p.compress(p.VPCOMPRESSB_Z, p.wide(p.VPSHUFB, c["bigEndian"], joined), whole), Mem{Base: p.out})
	p.KMOVQ(whole, bytes)
	p.POPCNTQ(bytes, bytes)
	p.ADDQ(bytes, p.out)
}

// fromByte returns elements that start with the given byte of v's.
func (p *packer512) fromByte(v reg.VecVirtual, i int) reg.VecVirtual {
	if i == 0 {
		return v
	}
	return p.wide(p.VPSRLQ, Imm(uint64(8*i)), v)
}
