package encode

import (
	"encoding/binary"
	"slices"
)

// vectorBytes is how far the kernels may reach past the bytes that they need.
const vectorBytes = 32

// A bitBuffer holds a part of a scan before stuffing. It is cut into segments
// where restart markers belong. Each segment starts at a whole byte, behind one
// that the joiner may overwrite.
type bitBuffer struct {
	data     []byte
	segments []segment // those that a marker follows
	open     segment
}

// A segment starts at data[before+1], and has some whole bytes and further bits.
type segment struct{ before, bytes, bits int }

// end returns the index of the byte that the next bit goes into.
func (s segment) end() int { return s.before + 1 + s.bytes }

// room returns at least n bytes from the open segment's end on.
func (b *bitBuffer) room(n int) []byte {
	end := b.open.end()
	if need := end + n + vectorBytes; need > len(b.data) {
		b.data = slices.Grow(b.data, 2*need-len(b.data))[:2*need]
	}
	return b.data[end:]
}

// cut ends the open segment, and opens the next.
func (b *bitBuffer) cut() {
	b.segments = append(b.segments, b.open)
	b.open = segment{before: b.open.end()}
}

// A coder turns consecutive MCUs into bits.
type coder struct {
	list    symbolList
	bits    bitBuffer
	kernels *entropyKernels
	layout  *layout
	codes   *codeTable
	counts  *histogram // if not nil, it gets the symbols, and there are no bits
	left    int        // MCUs before the next restart marker
}

// begin prepares to code from the given MCU on, with all predictors zero.
func (c *coder) begin(k *kernels, l *layout, codes *codeTable, mcu int) {
	c.kernels, c.layout, c.codes, c.counts, c.list.predictors = &k.flat, l, codes, nil, [4]int32{}
	if codes.bytes.usable {
		c.kernels = &k.wide
	}
	c.left = max(roundUp(mcu, l.interval), l.interval) - mcu
	pattern := c.list.components[:]
	for i, component := range l.components[:l.componentCount] {
		for block := range component.across * component.down {
			pattern[component.firstBlock+block] = uint8(i)
		}
	}
	for n := l.mcuBlocks; n < len(pattern); {
		n += copy(pattern[n:], pattern[:n])
	}
}

// predictFrom sets the predictors as coding an MCU would.
func (c *coder) predictFrom(mcu []int16) {
	for block, component := range c.list.components[:len(mcu)/64] {
		c.list.predictors[component] = int32(mcu[64*block])
	}
}

// code appends whole MCUs, a batch at most. It reports false if one of their
// values has no code.
func (c *coder) code(coefs []int16) bool {
	l, k := &c.list, c.kernels
	mcuCoefs := 64 * c.layout.mcuBlocks
	for mcus := len(coefs) / mcuCoefs; mcus > 0; {
		if c.left == 0 {
			if c.counts == nil {
				c.bits.cut()
			}
			c.left, l.predictors = c.layout.interval, [4]int32{}
		}
		n := min(mcus, c.left)
		k.compact(l, coefs[:n*mcuCoefs])
		k.classify(l)
		if c.counts != nil {
			c.counts.add(l.kinds[:l.count])
		} else if !c.pack() {
			return false
		}
		coefs, mcus, c.left = coefs[n*mcuCoefs:], mcus-n, c.left-n
	}
	return true
}

// pack appends the list's symbols. It reports false if one has no code.
func (c *coder) pack() bool {
	c.list.terminate()
	open := &c.bits.open
	bits := c.kernels.pack(c.bits.room(c.list.packedSize()), open.bits, &c.list, c.codes)
	if bits >= 0 {
		open.bytes, open.bits = open.bytes+bits>>3, bits&7
	}
	return bits >= 0
}

// packGeneric writes a terminated list's codes and values behind the first used
// bits of dst, fewer than 8. It returns the bits that dst then holds, or -1 if a
// symbol has no code.
func packGeneric(dst []byte, used int, l *symbolList, codes *codeTable) int {
	written, pending, recent := 0, uint(used), uint64(dst[0])>>(8-used)
	put := func(code uint64, length uint) {
		recent, pending = recent<<(length&63)|code, pending+length
		binary.BigEndian.PutUint64(dst[written:], recent<<(-pending&63))
		written, pending = written+int(pending/8), pending%8
	}
	for i, k := range l.kinds[:l.count] {
		for ; codes.lengths[k%kinds] == tooLong; k -= kindOf(0, 16, 0) {
			zrl := codes.zrl[k.chroma()]
			put(uint64(zrl.Bits), uint(zrl.Length))
		}
		code, length := codes.codes[k%kinds]|uint64(l.valueBits[i]), uint(codes.lengths[k%kinds])
		if length > 56 {
			if length == noCode {
				return -1
			}
			put(code>>32, length-32)
			code, length = uint64(uint32(code)), 32
		}
		put(code, length)
	}
	return 8*written + int(pending)
}
