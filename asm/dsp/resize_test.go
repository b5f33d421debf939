package dsp

import (
	"bytes"
	"image"
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/testkit"
)

// endOf returns a copy of list that ends where page does.
func endOf[T byte | int16 | int32 | column | weight](page []byte, list []T) []T {
	moved := unsafe.Slice((*T)(unsafe.Pointer(&page[len(page)-len(list)*int(unsafe.Sizeof(list[0]))])), len(list))
	copy(moved, list)
	return moved
}

// resizeOnGuardPages returns all of the result, from a Resizer whose memory ends at guard pages.
func resizeOnGuardPages(pages *[7][]byte, tier asm.Tier, pixel func(i int) byte, crop image.Rectangle, scale int, size image.Point, pixelBytes int) (result []byte) {
	var r Resizer
	source := r.Reset(Kernels{tier}, crop, scale, size, pixelBytes)
	r.columns, r.ring, r.offsets, r.row.pix = endOf(pages[0], r.columns), endOf(pages[1], r.ring), endOf(pages[2], r.offsets), endOf(pages[3], r.row.pix)
	r.x.first, r.x.weights = endOf(pages[4], r.x.first), endOf(pages[5], r.x.weights)
	stride := 4 * source.Dx()
	strip := endOf(pages[6], make([]byte, StripRows*stride+StripSlack))
	for y := 0; y < source.Dy(); y += StripRows {
		for i := range strip {
			strip[i] = pixel(y*stride + i)
		}
		r.Take(strip, stride)
		for row, _ := r.Next(); row != nil; row, _ = r.Next() {
			result = append(result, row...)
		}
	}
	return result
}

func TestResizeKernels(t *testing.T) {
	var pages [7][]byte
	for i := range pages {
		pages[i] = testkit.Guarded(t, 1<<17)
	}
	r, noise := rand.New(rand.NewPCG(27, 1)), make([]byte, 1009)
	for range 60 {
		for i, extreme := 0, r.IntN(2) == 0; i < len(noise); i++ {
			if noise[i] = byte(r.Uint32()); extreme {
				noise[i] = noise[i] & 1 * 255
			}
		}
		scale, size := 1<<r.IntN(4), image.Pt(1+r.IntN(40), 1+r.IntN(40))
		crop := image.Rect(0, 0, 1+r.IntN(70*scale), 1+r.IntN(70*scale)).Add(image.Pt(r.IntN(20), r.IntN(20)))
		pixelBytes := []int{1, 3, 4}[r.IntN(3)]
		pixel := func(i int) byte { return noise[i%len(noise)] }
		want := resizeOnGuardPages(&pages, asm.Generic, pixel, crop, scale, size, pixelBytes)
		for _, tier := range asm.SupportedTiers() {
			if got := resizeOnGuardPages(&pages, tier, pixel, crop, scale, size, pixelBytes); len(got) != pixelBytes*size.X*size.Y || !bytes.Equal(got, want) {
				t.Fatalf("%v: %v at 1/%d to %v gives %d bytes, or others than plain Go", tier, crop, scale, size, len(got))
			}
		}
		colour := []byte{0, noise[0], 255, 255}
		flat := resizeOnGuardPages(&pages, asm.ActiveTier(), func(i int) byte { return colour[i%4] }, crop, scale, size, pixelBytes)
		if !bytes.Equal(flat, slices.Repeat(colour[:pixelBytes], size.X*size.Y)) {
			t.Fatalf("%v at 1/%d to %v changes a flat colour", crop, scale, size)
		}
	}
}
