package encode

import (
	"bytes"
	"image/color"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// A bench compares one tier's kernels with their twins, in memory that ends at
// guard pages.
type bench struct {
	*testing.T
	*rand.Rand
	kernels
	tier  asm.Tier
	pages [][]byte
	taken int
}

func eachTier(t *testing.T, round func(b *bench)) {
	rounds := 400
	if testing.Short() {
		rounds = 40
	}
	for _, tier := range asm.SupportedTiers() {
		t.Run(tier.String(), func(t *testing.T) {
			b := &bench{T: t, Rand: rand.New(rand.NewPCG(2, 2)), kernels: chooseKernels(tier), tier: tier}
			for range rounds {
				b.taken = 0
				round(b)
			}
		})
	}
}

// guarded returns n elements of any content that end at a guard page.
func guarded[T byte | int16 | symbolList | coef.Block | blockMasks](b *bench, n int) []T {
	if b.taken == len(b.pages) {
		b.pages = append(b.pages, testkit.Guarded(b, 1<<17))
	}
	page := b.pages[b.taken]
	b.taken++
	var element T
	return unsafe.Slice((*T)(unsafe.Pointer(&page[len(page)-n*int(unsafe.Sizeof(element))])), n)
}

// noise returns guarded bytes, at times only the extremes.
func (b *bench) noise(n int) []byte {
	data, extreme := guarded[byte](b, n), b.IntN(2) == 0
	for i := range data {
		data[i] = byte(b.Uint32())
		if extreme {
			data[i] = data[i] & 1 * 255
		}
	}
	return data
}

func TestQuantizerDividesExactly(t *testing.T) {
	const largest = 8 * 1024 // the transform's
	var q quantizer
	for step := int32(1); step <= 255; step++ {
		q.set((*jfif.QuantTable)(slices.Repeat([]uint16{uint16(step)}, 64)), false)
		for coef := range int32(largest + 1) {
			if want := int16((coef + 4*step) / (8 * step)); q.divide(0, coef) != want || q.divide(0, -coef) != -want {
				t.Fatalf("±%d by step %d gives %d and %d, want ±%d", coef, step, q.divide(0, coef), q.divide(0, -coef), want)
			}
		}
	}
}

func TestTheDeadZoneRoundsACUpFrom65Percent(t *testing.T) {
	var q quantizer
	q.set((*jfif.QuantTable)(slices.Repeat([]uint16{25}, 64)), true) // a step of 200, with the transform's gain
	for _, c := range []struct {
		k          uint8
		coef, want int32
	}{{0, 99, 0}, {0, 100, 1}, {1, 1, 0}, {1, 129, 0}, {1, 130, 1}, {63, 529, 2}, {63, 530, 3}} {
		if got, negative := q.divide(c.k, c.coef), q.divide(c.k, -c.coef); int32(got) != c.want || negative != -got {
			t.Errorf("±%d at place %d gives %d and %d, want ±%d", c.coef, c.k, got, negative, c.want)
		}
	}
}

func TestTransformKernel(t *testing.T) {
	eachTier(t, func(b *bench) {
		var q quantizer
		steps, _ := jfif.QualityTables(1 + b.IntN(200))
		q.set(&steps, b.IntN(2) == 0)
		run := []blockRun{{second: 64, step: 128}, {second: 64, step: 384}, {second: 192, step: 384}}[b.IntN(3)]
		run.groups = 1 + b.IntN(3)
		run.stride = 64*run.groups + b.IntN(9)
		src := b.noise(7*run.stride + 64*run.groups)
		for k := range 8 { // the first blocks each give one coefficient its extreme
			u, v, flip := b.IntN(8), b.IntN(8), b.IntN(2)
			for i := range 64 * b.IntN(2) {
				negative := func(frequency, at int) int { return (frequency*(2*at+1) + 8) / 16 }
				src[i/8*run.stride+8*k+i%8] = byte((negative(u, i%8) + negative(v, i/8) + flip) & 1 * 255)
			}
		}
		got := guarded[int16](b, (4*run.groups-1)*run.step+run.second+64)
		want := slices.Clone(got)
		b.transform(got, src, run, &q)
		transformGeneric(want, src, run, &q)
		if !slices.Equal(got, want) {
			b.Fatalf("%+v: the coefficients differ", run)
		}
	})
}

func TestConvertKernel(t *testing.T) {
	orders := []*channelOrder{newChannelOrder(4, 0, 1, 2), newChannelOrder(4, 2, 1, 0), newChannelOrder(4, 1, 2, 3), newChannelOrder(3, 0, 1, 2), newChannelOrder(3, 2, 1, 0)}
	eachTier(t, func(b *bench) {
		order, sampling, n := orders[b.IntN(len(orders))], jfif.Sampling420+jfif.Sampling(b.IntN(5)), vectorBytes*(1+b.IntN(4))
		shift := chromaShift(sampling)
		got := rgbRows{cb: b.noise(n >> shift.X), cr: b.noise(n >> shift.X)}
		for i := range 2 {
			got.pixels[i], got.y[i] = b.noise(n*order.step+order.slack()), b.noise(n)
		}
		want := rgbRows{got.pixels, [2][]byte{bytes.Clone(got.y[0]), bytes.Clone(got.y[1])}, bytes.Clone(got.cb), bytes.Clone(got.cr)}
		b.convert(&got, order, sampling, n)
		convertGeneric(&want, order, sampling, n)
		if !bytes.Equal(slices.Concat(got.y[0], got.y[1], got.cb, got.cr), slices.Concat(want.y[0], want.y[1], want.cb, want.cr)) {
			b.Fatalf("%d pixels in the order %+v as %v: the samples differ", n, order, sampling)
		}
	})
}

func TestOverBlackAgreesWithImageColor(t *testing.T) {
	for i := range 1 << 16 {
		c := color.NRGBA{R: byte(i), G: byte(i + 1), B: byte(i + 2), A: byte(i >> 8)}
		got, want := overBlack([]byte{c.R, c.G, c.B, c.A}, make([]byte, 4), 1), color.RGBAModel.Convert(c).(color.RGBA)
		if [3]byte(got) != [3]byte{want.R, want.G, want.B} {
			t.Fatalf("%v gives %v, want %v", c, got[:3], want)
		}
	}
}

func TestRowKernels(t *testing.T) {
	eachTier(t, func(b *bench) {
		n, step, spare := 1+b.IntN(130), 1<<b.IntN(3), b.IntN(2)*b.IntN(130)
		got, want := guarded[byte](b, n+b.IntN(40))[:n], make([]byte, n)
		upper, lower := b.noise((n-1)*step+1+spare), b.noise((n-1)*step+1+spare)
		b.blend(got, upper, lower, step)
		blendGeneric(want, upper, lower, step)
		if !bytes.Equal(got, want) {
			b.Fatalf("blending %d samples with step %d: got %v, want %v", n, step, got, want)
		}
		upper, lower = b.noise(2*n+spare), b.noise(2*n+spare)
		b.halve(got, upper, lower)
		halveGeneric(want, upper, lower)
		if !bytes.Equal(got, want) {
			b.Fatalf("halving to %d samples: got %v, want %v", n, got, want)
		}
	})
}

// codes returns the standard codes, or random ones from 1 to 16 bits long.
func (b *bench) codes() *codeTable {
	h := jfif.NewHeader(1, 1, jfif.Sampling420, nil, nil)
	tables, style := tablesOf(&h), b.IntN(4)
	for _, t := range []*jfif.HuffmanTable{&tables.dc[0], &tables.dc[1], &tables.ac[0], &tables.ac[1]} {
		var counts [256]uint64
		var size uint8
		for symbol := range entropy.Codes(t) {
			counts[symbol], size = 1<<b.IntN(30), size+1
		}
		switch style {
		case 1: // blank blocks have two bits, and long runs up to 74
			counts[0], counts[entropy.ZRL] = 1<<40, 1
			fallthrough
		case 2:
			*t = entropy.Fit(&counts)
		case 3: // most codes are unused
			t.Counts = [16]uint8{11: size}
		}
	}
	codes := new(codeTable)
	codes.set(&tables)
	return codes
}

func TestEntropyKernels(t *testing.T) {
	eachTier(t, func(b *bench) {
		coefs, got := guarded[int16](b, 64*min(1+b.IntN(2*batchBlocks), batchBlocks)), &guarded[symbolList](b, 1)[0]
		sparseness, bits := 1<<b.IntN(11), []int{2, 6, 10, 10, 16}[b.IntN(5)]
		for i := range coefs {
			coefs[i] = 0
			if b.IntN(sparseness) == 0 {
				coefs[i] = int16(b.IntN(1<<bits) * (2*b.IntN(2) - 1))
			}
		}
		if b.IntN(4) == 0 { // as in a flat picture
			clear(coefs[:b.IntN(len(coefs))])
		}
		for i := range got.components {
			got.components[i], got.predictors[i%4] = uint8(b.IntN(4)), b.Int32N(2048)-1024
		}
		want, codes, k, isWide := *got, b.codes(), b.flat, false
		if codes.bytes.usable && b.IntN(4) > 0 {
			k, isWide = b.wide, b.tier == asm.AVX512
		}
		same := func(kernel string) {
			n := want.count
			if got.predictors != want.predictors {
				b.Fatalf("the predictors are %v, want %v", got.predictors, want.predictors)
			}
			if isWide { // it has a wideList, and only the bits are the same
				return
			}
			if got.count != n || !slices.Equal(got.entries[:n], want.entries[:n]) ||
				!slices.Equal(got.valueBits[:n], want.valueBits[:n]) || !slices.Equal(got.kinds[:n], want.kinds[:n]) {
				b.Fatalf("%d blocks of %d-bit values: the lists differ after %s", len(coefs)/64, bits, kernel)
			}
		}
		k.compact(got, coefs)
		compactGeneric(&want, coefs)
		same("compact")
		k.classify(got)
		classifyGeneric(&want)
		same("classify")

		got.terminate()
		want.terminate()
		packed, used := guarded[byte](b, got.packedSize()), b.IntN(8)
		packed[0] = byte(b.Uint32())
		wantPacked := bytes.Clone(packed)
		length, wantLength := k.pack(packed, used, got, codes), packGeneric(wantPacked, used, &want, codes)
		if end := (length + 7) / 8; length != wantLength || !bytes.Equal(packed[:end], wantPacked[:end]) || length < 0 && bits <= 10 {
			b.Fatalf("packing gives %d bits, want %d, or other bits", length, wantLength)
		}
	})
}

func TestStuffKernel(t *testing.T) {
	eachTier(t, func(b *bench) {
		n, shift := 1+b.IntN(200), b.IntN(8)
		src, got, want := b.noise(n+vectorBytes), guarded[byte](b, 2*n+vectorBytes), make([]byte, 2*n+vectorBytes)
		for i := range src[:b.IntN(2)*len(src)] {
			src[i] = 0xFF
		}
		got, want = got[:b.stuff(got, src, n, shift)], want[:stuffGeneric(want, src, n, shift)]
		if !bytes.Equal(got, want) {
			b.Fatalf("%d bytes shifted by %d: got % X, want % X", n, shift, got, want)
		}
	})
}

func TestMaskKernel(t *testing.T) {
	eachTier(t, func(b *bench) {
		n, lowBit, bits := 1+b.IntN(5), b.IntN(3), 1+b.IntN(15)
		blocks, got, want := guarded[coef.Block](b, n), guarded[blockMasks](b, n), make([]blockMasks, n)
		for i := range 64 * n {
			blocks[i/64][i%64] = int16(b.IntN(1<<bits) * (b.IntN(3) - 1))
		}
		b.mask(got, blocks, lowBit)
		maskGeneric(want, blocks, lowBit)
		if !slices.Equal(got, want) {
			b.Fatalf("%d-bit values from bit %d: got %x, want %x", bits, lowBit, got, want)
		}
	})
}
