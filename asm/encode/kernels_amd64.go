//go:build !noasm && !purego

package encode

import (
	"sync"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/jfif"
)

// useAssembly installs the kernels of a tier. Each function here checks the
// bounds that its assembly relies on.
func (k *kernels) useAssembly(limit asm.Tier) {
	if limit < asm.AVX2 {
		return
	}
	k.convert, k.blend, k.halve, k.transform = convertKernelsAVX2.convert, blendVectors, halveVectors, transformKernel(transformAVX2).transform
	k.flat, k.stuff = entropyKernels{compactVectors, classifyAVX2, packVectors}, stuffKernel(stuffAVX2).stuff
	k.mask = maskKernel(maskAVX2).mask
	if limit >= asm.AVX512 { // blend and halve only wait for memory
		k.convert, k.transform = convertKernelsAVX512.convert, transformKernel(transformAVX512).transform
		k.wide, k.stuff = entropyKernels{compactWide, func(*symbolList) {}, packWide}, stuffKernel(stuffAVX512).stuff
		k.mask = maskKernel(maskAVX512).mask
	}
}

// convertKernels has a kernel for each sampling.
type convertKernels [jfif.SamplingGray + 1]func(y0, y1, cb, cr, row0, row1 *byte, pixels int, order *channelOrder)

var convertKernelsAVX512 = &convertKernels{
	jfif.Sampling420: convert420AVX512, jfif.Sampling422: convert422AVX512, jfif.Sampling444: convert444AVX512,
	jfif.Sampling440: convert440AVX512, jfif.SamplingGray: convertGrayAVX512,
}

var convertKernelsAVX2 = &convertKernels{
	jfif.Sampling420: convert420AVX2, jfif.Sampling422: convert422AVX2, jfif.Sampling444: convert444AVX2,
	jfif.Sampling440: convert440AVX2, jfif.SamplingGray: convertGrayAVX2,
}

func (kernels *convertKernels) convert(r *rgbRows, order *channelOrder, s jfif.Sampling, pixels int) {
	lastByte, lastChroma := pixels*order.step+order.slack()-1, pixels>>chromaShift(s).X-1
	_, _, _, _, _, _ = &r.pixels[0][lastByte], &r.pixels[1][lastByte], &r.y[0][pixels-1], &r.y[1][pixels-1], &r.cb[lastChroma], &r.cr[lastChroma]
	kernels[s](&r.y[0][0], &r.y[1][0], &r.cb[0], &r.cr[0], &r.pixels[0][0], &r.pixels[1][0], pixels, order)
}

var (
	blendKernels = [...]func(dst, a, b *byte, n int){1: blend1AVX2, 2: blend2AVX2, 4: blend4AVX2}
	halveKernel  = halveAVX2
)

type transformKernel func(dst *int16, second, step, groups int, src *byte, stride int, q *quantizer)

func (kernel transformKernel) transform(dst []int16, src []byte, run blockRun, q *quantizer) {
	_, _ = &dst[(run.groups*groupBlocks/2-1)*run.step+run.second+63], &src[7*run.stride+8*groupBlocks*run.groups-1]
	kernel(&dst[0], run.second, run.step, run.groups, &src[0], run.stride, q)
}

// A compaction is a byte shuffle that makes entries of the nonzero ones of eight
// coefficients. The half of an entry that needs no shuffle holds its place.
type compaction [8]struct {
	valueBytes [2]uint8
	place      uint16
}

// compactions has a compaction for every mask of nonzero coefficients.
var compactions = sync.OnceValue(func() *[256]compaction {
	table := new([256]compaction)
	for mask := range table {
		c, n := &table[mask], 0
		for place := range byte(8) {
			if mask>>place&1 != 0 {
				c[n].valueBytes, c[n].place = [2]uint8{2 * place, 2*place + 1}, uint16(place)
				n++
			}
		}
	}
	return table
})

func compactVectors(l *symbolList, coefs []int16) {
	blocks := len(coefs) / 64
	_ = &l.components[blocks-1]
	compactAVX2(l, &coefs[0], blocks, compactions())
}

func packVectors(dst []byte, used int, l *symbolList, codes *codeTable) int {
	_ = &dst[l.packedSize()-1]
	if bits := packAVX2(&dst[0], used, l, codes); bits >= 0 {
		return bits
	}
	return packGeneric(dst, used, l, codes) // only it takes a kind that is tooLong
}

func compactWide(l *symbolList, coefs []int16) {
	blocks := len(coefs) / 64
	_ = &l.components[blocks-1]
	compactAVX512(l, &coefs[0], blocks)
}

func packWide(dst []byte, used int, l *symbolList, codes *codeTable) int {
	_ = &dst[l.packedSize()-1]
	return packAVX512(&dst[0], used, l, &codes.bytes)
}

type stuffKernel func(dst, src *byte, n, shift int) (written int)

func (kernel stuffKernel) stuff(dst, src []byte, n, shift int) int {
	_, _ = &dst[2*n+vectorBytes-1], &src[n+vectorBytes-1]
	return kernel(&dst[0], &src[0], n, shift)
}

type maskKernel func(dst *blockMasks, coefs *int16, blocks, lowBit int)

func (kernel maskKernel) mask(dst []blockMasks, blocks []coef.Block, lowBit int) {
	_ = &dst[len(blocks)-1]
	kernel(&dst[0], &blocks[0][0], len(blocks), lowBit)
}

func convert420AVX2(y0, y1, cb, cr, row0, row1 *byte, pixels int, order *channelOrder)
func convert422AVX2(y0, y1, cb, cr, row0, row1 *byte, pixels int, order *channelOrder)
func convert444AVX2(y0, y1, cb, cr, row0, row1 *byte, pixels int, order *channelOrder)
func convert440AVX2(y0, y1, cb, cr, row0, row1 *byte, pixels int, order *channelOrder)
func convertGrayAVX2(y0, y1, cb, cr, row0, row1 *byte, pixels int, order *channelOrder)
func blend1AVX2(dst, a, b *byte, n int)
func blend2AVX2(dst, a, b *byte, n int)
func blend4AVX2(dst, a, b *byte, n int)
func halveAVX2(dst, a, b *byte, n int)
func transformAVX2(dst *int16, second, step, groups int, src *byte, stride int, q *quantizer)
func compactAVX2(l *symbolList, coefs *int16, blocks int, table *[256]compaction)
func classifyAVX2(l *symbolList)
func packAVX2(dst *byte, used int, l *symbolList, codes *codeTable) (bits int)
func maskAVX2(dst *blockMasks, coefs *int16, blocks, lowBit int)
func stuffAVX2(dst, src *byte, n, shift int) (written int)

func convert420AVX512(y0, y1, cb, cr, row0, row1 *byte, pixels int, order *channelOrder)
func convert422AVX512(y0, y1, cb, cr, row0, row1 *byte, pixels int, order *channelOrder)
func convert444AVX512(y0, y1, cb, cr, row0, row1 *byte, pixels int, order *channelOrder)
func convert440AVX512(y0, y1, cb, cr, row0, row1 *byte, pixels int, order *channelOrder)
func convertGrayAVX512(y0, y1, cb, cr, row0, row1 *byte, pixels int, order *channelOrder)
func transformAVX512(dst *int16, second, step, groups int, src *byte, stride int, q *quantizer)
func compactAVX512(l *symbolList, coefs *int16, blocks int)
func packAVX512(dst *byte, used int, l *symbolList, codes *byteCodes) (bits int)
func maskAVX512(dst *blockMasks, coefs *int16, blocks, lowBit int)
func stuffAVX512(dst, src *byte, n, shift int) (written int)
