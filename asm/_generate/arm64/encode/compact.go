package encode

import . "github.com/tilecast/tilecast/asm/_generate/arm64"

func entropyCoder(file *File) {
	survey(file)
	compact(file)
	classify(file)
	pack(file)
	stuff(file)
	mask(file)
}

// survey fills in a blockSurvey for each block, two at a time. It is a pass of
// its own because a result is slow to get from a vector to a general register.
func survey(file *File) {
	f := file.Function("surveyNEON", "func(dst *struct{}, coefs *int16, blocks int)")
	k := kernel{f}
	dst, coefs, blocks := f.Argument("dst"), f.Argument("coefs"), f.Argument("blocks")
	evenBits, pairBits := f.Vec(B16), k.halfwords("pairBits", 0x0C03, 0xC030-1<<16)
	f.VMOVI(evenBits, 0x55)
	ends := f.Load(B16, Constant[uint64](f, "firstAndLast", 1<<63|1, 1<<63|1))[0]
	// Each has the low and the high bytes of 16 even coefficients, and of 16 odd ones.
	halves := [][]Vec{f.Vecs(B16, 4), f.Vecs(B16, 4), f.Vecs(B16, 4), f.Vecs(B16, 4)}
	each := func(do func(even, evenHigh, odd, oddHigh Vec)) {
		for _, h := range halves {
			do(h[0], h[1], h[2], h[3])
		}
	}
	again := f.Reg()

	f.Label("loop")
	f.CMP(blocks, Imm(1))
	f.MOV(again, coefs)
	for i, h := range halves {
		if i == 2 {
			f.Comment("A last block that is alone is read twice.")
			f.CSEL(coefs, again, coefs, EQ)
		}
		f.VLDn(h, Post(coefs, 64))
	}
	each(func(even, evenHigh, odd, oddHigh Vec) {
		f.VORR(even, even, evenHigh)
		f.VORR(odd, odd, oddHigh)
	})
	each(func(even, _, odd, _ Vec) {
		f.VCMTST(even, even, even)
		f.VCMTST(odd, odd, odd)
	})
	each(func(even, _, odd, _ Vec) { f.VBIF(even, odd, evenBits) })
	each(func(both, _, _, _ Vec) { f.VAND(both, both, pairBits) })
	masks, sizes := halves[0][0], halves[0][1]
	f.VADDP(masks, masks, halves[1][0])
	f.VADDP(sizes, halves[2][0], halves[3][0])
	f.VADDP(masks, masks, sizes)
	f.VORR(masks, masks, ends)
	f.VCNT(sizes, masks)
	f.VSHL(sizes, sizes, 2) // an entry has four bytes
	f.VSTn(Shaped(D2, masks, sizes), Post(dst, 32))
	k.repeat("loop", blocks, 2)
	f.RET()
}

// A compactor makes entries of one block.
type compactor struct {
	kernel
	coefs, table, out Reg
	mask, sizes       Reg // the block's survey
	places, eights    Vec // places are those of the next eight coefficients
}

func compact(file *File) {
	f := file.Function("compactNEON", "func(l *struct{}, coefs *int16, blocks int, surveys, table *struct{})")
	k := kernel{f}
	list, blocks, surveys := f.Argument("l"), f.Argument("blocks"), f.Argument("surveys")
	c := compactor{k, f.Argument("coefs"), f.Argument("table"), k.fieldAddress(list, "symbolList_entries"), f.Reg(), f.Reg(), f.Vec(H8), k.halfwords("eights", 8)}
	components, predictors := k.fieldAddress(list, "symbolList_components"), k.fieldAddress(list, "symbolList_predictors")
	firstPlaces, lastPlace := f.Reg(), f.Reg()
	var places []uint16
	for _, first := range []uint16{0, 64, 64, 64} { // by component
		for i := range uint16(8) {
			places = append(places, first+i)
		}
	}
	f.Address(firstPlaces, Constant(f, "firstPlaces", places...))
	onlyLast := f.Reg()
	f.MOV(onlyLast, Imm(1<<31))
	component, dc, previous, first := f.Reg(), f.Reg(), f.Reg(), f.Reg()

	f.Label("block")
	f.LDRB(component, Post(components, 1))
	f.LDP(c.mask, c.sizes, Post(surveys, 16))
	f.LDRSH(dc, At(c.coefs, 0))
	f.MOV(first, c.out)
	f.VLDRIndexed(c.places, firstPlaces, component)
	f.LDR(previous.W(), Indexed(predictors, component, 2))
	f.STR(dc.W(), Indexed(predictors, component, 2))
	c.half(0)
	f.Comment("DC is coded as a difference.")
	f.SUB(dc, dc, previous)
	f.CMP(onlyLast, c.mask.LSR(32))
	f.STRH(dc, At(first, 0))
	f.BIf(EQ, "short")
	c.half(1)
	f.ADD(c.coefs, c.coefs, Imm(128))
	k.repeat("block", blocks, 1)
	f.B("done")

	f.Label("short")
	f.Comment("The second half has only its last entry.")
	f.LDRH(dc, At(c.coefs, 2*63))
	f.CMP(component, Imm(0))
	f.MOV(lastPlace, Imm(63<<16))
	f.ORR(first, lastPlace, Imm(64<<16))
	f.CSEL(lastPlace, lastPlace, first, EQ)
	f.ADD(c.coefs, c.coefs, Imm(128))
	f.ORR(dc, dc, lastPlace)
	f.STR(dc.W(), Post(c.out, 4))
	k.repeat("block", blocks, 1)

	f.Label("done")
	f.SUB(c.out, c.out, k.fieldAddress(list, "symbolList_entries"))
	f.LSR(c.out, c.out, Imm(2))
	f.STR(c.out, Field(list, "symbolList_count"))
	f.RET()
}

// half takes 32 coefficients, in groups of eight. One shuffle moves both the
// values and the places of a group's entries to the front.
func (c compactor) half(half int) {
	defer c.Scope()()
	c.Comment("Coefficients %d to %d.", 32*half, 32*half+31)
	var scalars [4]Reg
	var entries [4][]Vec
	shuffles := c.Vecs(B16, 4)
	for i := range entries {
		scalars[i], entries[i] = c.Reg(), c.Vecs(H8, 2)
		c.UBFX(scalars[i], c.mask, 8*(4*half+i), 8)
	}
	for i := 0; i < len(entries); i += 2 {
		c.VLDP(entries[i][0], entries[i+1][0], At(c.coefs, 16*(4*half+i)))
	}
	for i, shuffle := range shuffles {
		c.VLDRIndexed(shuffle, c.table, scalars[i])
		c.UBFX(scalars[i], c.sizes, 8*(4*half+i), 8)
	}
	for i, e := range entries {
		c.VTBL(e[1], []Vec{c.places}, shuffles[i])
		if 4*half+i < 7 {
			c.VADD(c.places, c.places, c.eights)
		}
		c.VTBL(e[0], e[:1], shuffles[i])
	}
	for i, e := range entries {
		c.VSTn(e, PostBy(c.out, scalars[i]))
	}
}

// A classified holds eight entries on their way to kinds.
type classified struct{ values, places, size, run, nonzero, isAC Vec }

// classify takes 24 entries at a time.
func classify(file *File) {
	f := file.Function("classifyNEON", "func(l *struct{})")
	k := kernel{f}
	list, count := f.Argument("l"), f.Reg()
	f.LDR(count, Field(list, "symbolList_count"))
	entries, valueBits, kinds := k.fieldAddress(list, "symbolList_entries"), k.fieldAddress(list, "symbolList_valueBits"), k.fieldAddress(list, "symbolList_kinds")
	ones, sixteen, oversize, lastPlace := k.halfwords("ones", -1), k.halfwords("sixteen", 16), k.halfwords("oversize", 12), k.halfwords("lastPlace", 63)
	previous := k.halfwords("lastPlace", 63)
	var groups [3]classified
	sizes := f.Vecs(H8, len(groups))
	for i := range groups {
		pair := f.Vecs(H8, 2)
		groups[i] = classified{pair[0], pair[1], sizes[i], f.Vec(H8), f.Vec(H8), f.Vec(H8)}
	}
	each := func(steps ...func(g classified)) {
		for _, step := range steps {
			for _, g := range groups {
				step(g)
			}
		}
	}

	f.Label("loop")
	each(func(g classified) { f.VLDn([]Vec{g.values, g.places}, Post(entries, 32)) })
	before := previous
	each(func(g classified) {
		f.VEXT(g.run, before, g.places, 14)
		f.VABS(g.size, g.values)
		before = g.places
	})
	f.VMOV(previous, before)
	each(func(g classified) {
		f.VSUB(g.run, g.places, g.run)
		f.VCLZ(g.size, g.size)
	}, func(g classified) {
		f.VCMTST(g.nonzero, g.values, g.values)
		f.VCMTST(g.isAC, g.places, lastPlace)
	}, func(g classified) {
		f.VADD(g.run, g.run, ones)
		f.VSUB(g.size, sixteen, g.size)
	})
	f.Comment("The run is 0 for an end of block, and 63 for DC. A negative value is coded less 1.")
	each(func(g classified) {
		f.VAND(g.run, g.run, g.nonzero)
		f.VUMIN(g.size, g.size, oversize)
		f.VSSRA(g.values, g.values, 15)
	}, func(g classified) {
		f.VBIF(g.run, ones, g.isAC)
		f.VUSHL(g.nonzero, ones, g.size)
	}, func(g classified) {
		f.VBIT(g.places, g.run, lastPlace) // which keeps chromaPlace
		f.VBIC(g.values, g.values, g.nonzero)
	}, func(g classified) {
		f.VSLI(g.size, g.places, 4)
	}, func(g classified) {
		f.VSTR(g.values, Post(valueBits, 16))
	})
	f.VST1(sizes, Post(kinds, 16*len(groups)))
	k.repeat("loop", count, 8*len(groups))
	f.RET()
}
