package encode

import (
	"math/bits"

	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/internal/entropy"
)

// blockMasks have a bit for each coefficient of a block. They describe its
// magnitude without the bits that later scans send (T.81 G.1.1.1.2).
type blockMasks struct{ nonzero, aboveOne, odd, negative uint64 }

// maskGeneric sets the masks of each block, for a scan whose lowest bit is lowBit.
func maskGeneric(dst []blockMasks, blocks []coef.Block, lowBit int) {
	for i := range blocks {
		var m blockMasks
		for k, value := range &blocks[i] {
			if value != 0 {
				sign := int32(value) >> 15
				magnitude := uint32(int32(value)^sign-sign) >> lowBit
				m.nonzero |= uint64(-magnitude>>31) << k
				m.aboveOne |= uint64(-(magnitude>>1)>>31) << k
				m.odd |= uint64(magnitude&1) << k
				m.negative |= uint64(sign&1) << k
			}
		}
		dst[i] = m
	}
}

// A bandCoder turns the blocks of a progressive AC scan into tokens.
type bandCoder struct {
	tokens              tokenList
	first, last, lowBit uint
	band                uint64 // the mask of first to last

	// An end-of-band run is coded before the correction bits of its blocks, so
	// its token is added as it opens, and filled in as it closes.
	runChunk       *tokenChunk
	runToken       int
	runBlocks      uint // 0 if no run is open
	runCorrections uint
}

const (
	maxRunBlocks = 1<<15 - 1 // T.81 table G.1
	// maxRunCorrections is where libjpeg closes a run, as its buffer is full.
	maxRunCorrections = 1000 - 63
)

func (b *bandCoder) begin(first, last, lowBit uint8) {
	b.first, b.last, b.lowBit = uint(first), uint(last), uint(lowBit)
	b.band, b.runBlocks = 2<<last-1<<first, 0
}

// extendRun adds a block to the end-of-band run, with so many correction bits.
func (b *bandCoder) extendRun(c *tokenChunk, corrections uint) {
	if b.runBlocks == 0 {
		b.runChunk, b.runToken, b.runCorrections = c, c.count, 0
		c.add(runOnly, 0)
	}
	b.runBlocks, b.runCorrections = b.runBlocks+1, b.runCorrections+corrections
	if b.runBlocks == maxRunBlocks || b.runCorrections > maxRunCorrections {
		b.closeRun()
	}
}

func (b *bandCoder) closeRun() {
	if b.runBlocks > 1 { // the token is that of one block already
		n, at := kind(bits.Len(b.runBlocks)-1), b.runToken
		b.runChunk.kinds[at], b.runChunk.valueBits[at] = runOnly|n<<4|n, uint16(b.runBlocks-1<<n)
	}
	b.runBlocks = 0
}

// sizes gives the size of a magnitude (T.81 F.1.2.2.1), faster than BSR does on Zen 3.
var sizes = func() (sizes [1<<maxACSize + 1]uint8) {
	for magnitude := range sizes {
		sizes[magnitude] = uint8(bits.Len(uint(magnitude)))
	}
	return sizes
}()

// codeFirst takes blocks of a band's first scan (T.81 G.1.2.2).
func (b *bandCoder) codeFirst(blocks []coef.Block, masks []blockMasks) {
	for i := range blocks {
		c, nonzero := b.tokens.room(), masks[i].nonzero&b.band
		if nonzero != 0 {
			b.closeRun()
			c.addValues(&blocks[i], nonzero, b.first, b.lowBit)
		}
		if nonzero>>(b.last%64) == 0 {
			b.extendRun(c, 0)
		}
	}
}

func (c *tokenChunk) addValues(block *coef.Block, nonzero uint64, next, lowBit uint) {
	n := uint(c.count)
	for ; nonzero != 0; nonzero &= nonzero - 1 {
		k := uint(bits.TrailingZeros64(nonzero))
		run := k - next
		for ; run > 15; run, n = run-16, n+1 {
			c.kinds[n%chunkTokens], c.valueBits[n%chunkTokens] = runOnly|entropy.ZRL, 0
		}
		value := int32(block[k%64])
		sign := value >> 15
		magnitude := (value ^ sign - sign) >> (lowBit % 32)
		size := sizes[min(uint32(magnitude), 1<<maxACSize)]
		c.kinds[n%chunkTokens] = firstValue | kind(run<<4) | kind(size)
		c.valueBits[n%chunkTokens] = uint16((magnitude ^ sign) & (1<<(size%32) - 1))
		n, next = n+1, k+1
	}
	c.count = int(n)
}

// codeRefinement takes blocks of a scan that adds one bit to a band (T.81 G.1.2.3).
func (b *bandCoder) codeRefinement(masks []blockMasks) {
	for i := range masks {
		c, m := b.tokens.room(), &masks[i]
		known := m.aboveOne & b.band
		fresh := m.nonzero & b.band &^ known
		corrections, pending := gatherBits(m.odd, known)
		if fresh != 0 {
			b.closeRun()
			pending = c.addRefined(fresh, known, ^m.negative, corrections, pending, b.first)
		}
		if fresh>>(b.last%64) == 0 {
			b.extendRun(c, pending)
			if pending > 0 {
				c.addBits(rawBits, corrections, pending)
			}
		}
	}
}

// gatherBits returns the bits of value that a mask selects, the lowest one
// first, and how many they are.
func gatherBits(value, mask uint64) (gathered uint64, n uint) {
	for ; mask != 0; mask, n = mask&(mask-1), n+1 {
		gathered = gathered<<1 | -(value&mask&-mask)>>63
	}
	return gathered, n
}

// addRefined adds the coefficients that become nonzero, each followed by the
// correction bits of the known ones before it. Those bits are the low pending
// ones of corrections, and it returns how many remain.
func (c *tokenChunk) addRefined(fresh, known, positive, corrections uint64, pending, next uint) uint {
	for ; fresh != 0; fresh &= fresh - 1 {
		k := uint(bits.TrailingZeros64(fresh))
		behind := uint(bits.OnesCount64(known >> (k % 64)))
		n := pending - behind
		run := k - next - n
		if run > 15 {
			run, n = c.addZRLs(known, corrections, pending, next, k)
		}
		value := corrections>>(behind%64)&(1<<(n%64)-1) | positive>>(k%64)&1<<(n%64)
		if n < maxTokenBits {
			c.add(refinedValue|kind(run<<4+n+1), uint16(value))
		} else {
			c.addBits(refinedValue|kind(run<<4), value, n+1)
		}
		pending, next = behind, k+1
	}
	return pending
}

// addZRLs adds a ZRL for each 16 zeros from next to the coefficient at end, with
// the correction bits that it passes. It returns the zeros and bits left over.
func (c *tokenChunk) addZRLs(known, corrections uint64, pending, next, end uint) (run, n uint) {
	for stops := (known&(1<<end-1) | 1<<end) >> next << next; ; stops, n = stops&(stops-1), n+1 {
		k := uint(bits.TrailingZeros64(stops))
		for run += k - next; run > 15; run, n = run-16, 0 {
			pending -= n
			c.addBits(runOnly|entropy.ZRL, corrections>>pending, n)
		}
		if next = k + 1; k == end {
			return run, n
		}
	}
}
