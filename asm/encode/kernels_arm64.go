//go:build !noasm && !purego

package encode

import (
	"math/bits"
	"sync"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/jfif"
)

// useAssembly installs the NEON kernels. Each function here checks the bounds
// that its assembly relies on.
func (k *kernels) useAssembly(limit asm.Tier) {
	if limit < asm.NEON {
		return
	}
	k.convert, k.blend, k.halve, k.transform = convertVectors, blendVectors, halveVectors, transformVectors
	k.flat, k.stuff, k.mask = entropyKernels{compactVectors, classifyNEON, packVectors}, stuffVectors, maskVectors
}

// colorWeights are for a pixel's first and third byte, less its green: what each
// adds to luma, and what it takes from the chroma that the other one gives.
type colorWeights struct{ luma, chroma [2]int16 }

var (
	redFirst  = colorWeights{[2]int16{19595, 7471}, [2]int16{11059, 5329}}
	blueFirst = colorWeights{[2]int16{7471, 19595}, [2]int16{5329, 11059}}
)

// convertKernels is indexed by the bytes in a pixel, and then by sampling.
var convertKernels = [...][jfif.SamplingGray + 1]func(y0, y1, first, third, row0, row1 *byte, pixels int, weights *colorWeights){
	3: {
		jfif.Sampling420: convert420Step3NEON, jfif.Sampling422: convert422Step3NEON, jfif.Sampling444: convert444Step3NEON,
		jfif.Sampling440: convert440Step3NEON, jfif.SamplingGray: convertGrayStep3NEON,
	},
	4: {
		jfif.Sampling420: convert420Step4NEON, jfif.Sampling422: convert422Step4NEON, jfif.Sampling444: convert444Step4NEON,
		jfif.Sampling440: convert440Step4NEON, jfif.SamplingGray: convertGrayStep4NEON,
	},
}

func convertVectors(r *rgbRows, order *channelOrder, s jfif.Sampling, pixels int) {
	if order.green != 1 {
		convertGeneric(r, order, s, pixels)
		return
	}
	lastByte, lastChroma := pixels*order.step-1, pixels>>chromaShift(s).X-1
	_, _, _, _, _, _ = &r.pixels[0][lastByte], &r.pixels[1][lastByte], &r.y[0][pixels-1], &r.y[1][pixels-1], &r.cb[lastChroma], &r.cr[lastChroma]
	first, third, weights := &r.cr[0], &r.cb[0], &redFirst
	if order.blue == 0 {
		first, third, weights = third, first, &blueFirst
	}
	convertKernels[order.step][s](&r.y[0][0], &r.y[1][0], first, third, &r.pixels[0][0], &r.pixels[1][0], pixels, weights)
}

var (
	blendKernels = [...]func(dst, a, b *byte, n int){1: blend1NEON, 2: blend2NEON, 4: blend4NEON}
	halveKernel  = halveNEON
)

func transformVectors(dst []int16, src []byte, run blockRun, q *quantizer) {
	_, _ = &dst[(run.groups*groupBlocks/2-1)*run.step+run.second+63], &src[7*run.stride+8*groupBlocks*run.groups-1]
	transformNEON(&dst[0], run.second, run.step, run.groups, &src[0], run.stride, q)
}

// A blockSurvey says, for each eight coefficients of a block, which of them get
// an entry and how many bytes those entries take.
//
//lint:ignore U1000 only assembly uses it
type blockSurvey struct{ masks, sizes [8]uint8 }

// compactions has, for every mask, the byte shuffle that moves those of eight
// 16-bit elements to the front.
var compactions = sync.OnceValue(func() *[256][8][2]uint8 {
	table := new([256][8][2]uint8)
	for mask := range table {
		for n, left := 0, uint8(mask); left != 0; n, left = n+1, left&(left-1) {
			place := uint8(bits.TrailingZeros8(left))
			table[mask][n] = [2]uint8{2 * place, 2*place + 1}
		}
	}
	return table
})

func compactVectors(l *symbolList, coefs []int16) {
	var surveys [batchBlocks]blockSurvey // an even number, as they are made in pairs
	blocks := len(coefs) / 64
	_ = &surveys[blocks-1]
	surveyNEON(&surveys[0], &coefs[0], blocks)
	compactNEON(l, &coefs[0], blocks, &surveys[0], compactions())
}

func packVectors(dst []byte, used int, l *symbolList, codes *codeTable) int {
	_ = &dst[l.packedSize()-1]
	if bits := packNEON(&dst[0], used, l, codes); bits >= 0 {
		return bits
	}
	return packGeneric(dst, used, l, codes) // only it takes a kind that is tooLong
}

func stuffVectors(dst, src []byte, n, shift int) int {
	_, _ = &dst[2*n+vectorBytes-1], &src[n+vectorBytes-1]
	return stuffNEON(&dst[0], &src[0], n, shift)
}

func maskVectors(dst []blockMasks, blocks []coef.Block, lowBit int) {
	_ = &dst[len(blocks)-1]
	maskNEON(&dst[0], &blocks[0][0], len(blocks), lowBit)
}

func convert420Step3NEON(y0, y1, first, third, row0, row1 *byte, pixels int, weights *colorWeights)
func convert422Step3NEON(y0, y1, first, third, row0, row1 *byte, pixels int, weights *colorWeights)
func convert444Step3NEON(y0, y1, first, third, row0, row1 *byte, pixels int, weights *colorWeights)
func convert440Step3NEON(y0, y1, first, third, row0, row1 *byte, pixels int, weights *colorWeights)
func convertGrayStep3NEON(y0, y1, first, third, row0, row1 *byte, pixels int, weights *colorWeights)
func convert420Step4NEON(y0, y1, first, third, row0, row1 *byte, pixels int, weights *colorWeights)
func convert422Step4NEON(y0, y1, first, third, row0, row1 *byte, pixels int, weights *colorWeights)
func convert444Step4NEON(y0, y1, first, third, row0, row1 *byte, pixels int, weights *colorWeights)
func convert440Step4NEON(y0, y1, first, third, row0, row1 *byte, pixels int, weights *colorWeights)
func convertGrayStep4NEON(y0, y1, first, third, row0, row1 *byte, pixels int, weights *colorWeights)
func blend1NEON(dst, a, b *byte, n int)
func blend2NEON(dst, a, b *byte, n int)
func blend4NEON(dst, a, b *byte, n int)
func halveNEON(dst, a, b *byte, n int)
func transformNEON(dst *int16, second, step, groups int, src *byte, stride int, q *quantizer)
func classifyNEON(l *symbolList)
func packNEON(dst *byte, used int, l *symbolList, codes *codeTable) (bits int)
func maskNEON(dst *blockMasks, coefs *int16, blocks, lowBit int)
func stuffNEON(dst, src *byte, n, shift int) (written int)

//go:noescape
func surveyNEON(dst *blockSurvey, coefs *int16, blocks int)

//go:noescape
func compactNEON(l *symbolList, coefs *int16, blocks int, surveys *blockSurvey, table *[256][8][2]uint8)
