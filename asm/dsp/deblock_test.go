package dsp

import (
	"bytes"
	"image"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit/kerneltest"
)

func planeOf(pix []byte, width int) *pixels.Plane {
	return &pixels.Plane{Pix: pix, Stride: width, Step: 1, Size: image.Pt(width, len(pix)/width)}
}

func TestDeblockEqualsItsTwin(t *testing.T) {
	kerneltest.Run(t, func(t *testing.T, tier asm.Tier, buffer kerneltest.Buffer) {
		random := rand.New(rand.NewPCG(7, 7))
		for range 400 {
			width, height := 8+8*random.IntN(12), 8+8*random.IntN(3)
			src, got := buffer(0, width*height), kerneltest.Randomize(random, buffer(1, width*height))
			base, spread := random.IntN(256), 2<<random.IntN(8)
			for i := range src {
				src[i] = byte(base + random.IntN(spread))
			}
			strengths := buffer(2, width/8)
			for i := range strengths {
				strengths[i] = uint8(min(max(random.IntN(60)-15, 0), MaxStrength))
			}
			r := image.Rect(0, 0, width, height)
			if random.IntN(2) == 0 {
				r = image.Rect(random.IntN(width), random.IntN(height), 1+random.IntN(width), 1+random.IntN(height))
			}
			want, whole := slices.Clone(got), planeOf(make([]byte, len(src)), width)
			Kernels{asm.Generic}.Deblock(planeOf(want, width), planeOf(src, width), r, strengths)
			Kernels{tier}.Deblock(planeOf(got, width), planeOf(src, width), r, strengths)
			if !bytes.Equal(got, want) {
				t.Fatalf("%v of %dx%d with strengths %v:\n%v, want\n%v", r, width, height, strengths, got, want)
			}
			Kernels{tier}.Deblock(whole, planeOf(src, width), image.Rect(0, 0, width, height), strengths)
			for y := r.Min.Y; y < r.Max.Y; y++ {
				if !bytes.Equal(got[y*width:][r.Min.X:r.Max.X], whole.Row(y)[r.Min.X:r.Max.X]) {
					t.Fatalf("row %d of %v differs from that of all %dx%d", y, r, width, height)
				}
			}
		}
	})
}

func TestDeblockSoftensSmallStepsOnly(t *testing.T) {
	const width, height, strength = 32, 8, 20
	for _, c := range []struct {
		name      string
		strengths []uint8
		step      byte
		want      []byte // columns 13 to 18
	}{
		{"a step between blocks", []uint8{strength, strength, strength, strength}, 16, []byte{100, 101, 105, 111, 115, 116}},
		{"an edge", []uint8{strength, strength, strength, strength}, 2 * strength, []byte{100, 100, 100, 140, 140, 140}},
		{"beside a sharp block", []uint8{strength, strength, 0, 0}, 16, []byte{100, 101, 105, 116, 116, 116}},
	} {
		row := slices.Concat(bytes.Repeat([]byte{100}, width/2), bytes.Repeat([]byte{100 + c.step}, width/2))
		dst := planeOf(make([]byte, width*height), width)
		Kernels{asm.ActiveTier()}.Deblock(dst, planeOf(bytes.Repeat(row, height), width), image.Rect(0, 0, width, height), c.strengths)
		if got := dst.Row(height / 2); !slices.Equal(got, slices.Concat(row[:13], c.want, row[19:])) {
			t.Errorf("%s: %v, want %v in the middle", c.name, got, c.want)
		}
	}
}

func BenchmarkDeblock(b *testing.B) {
	const width, height = 1280, 720
	src := planeOf(kerneltest.Randomize(rand.New(rand.NewPCG(1, 1)), make([]byte, width*height)), width)
	dst, strengths := planeOf(make([]byte, width*height), width), bytes.Repeat([]byte{MaxStrength}, width/8)
	b.SetBytes(width * height)
	for b.Loop() {
		for y := 0; y < height; y += 16 {
			Kernels{asm.ActiveTier()}.Deblock(dst, src, image.Rect(0, y, width, y+16), strengths)
		}
	}
}
