package decode

import (
	"image"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/kerneltest"
	"github.com/tilecast/tilecast/jfif"
)

func TestOutlineEqualsItsTwin(t *testing.T) {
	kerneltest.Run(t, func(t *testing.T, tier asm.Tier, buffer kerneltest.Buffer) {
		k := kernelsOf(tier)
		random := rand.New(rand.NewPCG(1, 1))
		for round := range 60 {
			blocks, step := 1+random.IntN(20), 1+random.IntN(6)
			coefs := kerneltest.View[int16](kerneltest.Randomize(random, buffer(0, 128*blocks)))
			weights := &kerneltest.View[outlineWeights](kerneltest.Randomize(random, buffer(1, 2*outlineCoefs*outlineFields)))[0]
			got := kerneltest.View[Outline](kerneltest.Randomize(random, buffer(2, 2*outlineFields*blocks)))
			for i := range coefs {
				coefs[i] >>= round % 16
			}
			for i := range blocks { // most end early, or have one late coefficient
				block := coefs[64*i:][:64]
				clear(block[min(random.IntN(lowCount+2)<<random.IntN(3), 64):])
				block[random.IntN(64)] |= int16(random.IntN(2) << random.IntN(16))
			}
			kept := randomCoefs(random, buffer(3, 32*blocks), buffer(4, 96*blocks))
			wantKept := KeptCoefs{Low: slices.Clone(kept.Low), High: slices.Clone(kept.High)}
			want, wantCoefs := slices.Clone(got), slices.Clone(coefs)
			outlineGeneric(want, wantKept, wantCoefs, step, weights)
			k.outline(got, kept.Low, kept.High, coefs, step, weights)
			if !slices.Equal(kept.Low, wantKept.Low) || !slices.Equal(kept.High, wantKept.High) {
				t.Fatalf("%d blocks in steps of %d: kept %v, want %v", blocks, step, kept, wantKept)
			}
			if !slices.Equal(got, want) || !slices.Equal(coefs, wantCoefs) {
				t.Fatalf("%d blocks in steps of %d: got %v, want %v", blocks, step, got, want)
			}
		}
	})
}

func randomCoefs(random *rand.Rand, low, high []byte) KeptCoefs {
	return KeptCoefs{Low: kerneltest.View[lowCoefs](kerneltest.Randomize(random, low)), High: kerneltest.View[highCoefs](kerneltest.Randomize(random, high))}
}

func newCoefs(blocks int) KeptCoefs {
	return KeptCoefs{Low: make([]lowCoefs, blocks), High: make([]highCoefs, blocks)}
}

func TestKeptCoefsComeBack(t *testing.T) {
	kerneltest.Run(t, func(t *testing.T, tier asm.Tier, buffer kerneltest.Buffer) {
		k := kernelsOf(tier)
		random := rand.New(rand.NewPCG(1, 1))
		for range 60 {
			blocks := 1 + random.IntN(20)
			coefs, levels := kerneltest.View[int16](kerneltest.Randomize(random, buffer(0, 128*blocks))), make([]int16, blocks)
			kept := randomCoefs(random, buffer(1, 32*blocks), buffer(2, 96*blocks))
			for i := range blocks {
				block := coefs[64*i:][:64]
				clear(block[random.IntN(lowCount+2):])
				block[random.IntN(32)+32*random.IntN(2)] = int16(random.IntN(2))
				block[0], levels[i] = block[0]>>1, int16(random.Uint32())
				keepBlock(kept, i, (*[64]int16)(block))
			}
			want, fromTwin := slices.Clone(coefs), make([]int16, len(coefs))
			for i, level := range levels {
				want[64*i] += level
			}
			clear(coefs)
			k.restore(coefs, kept, levels)
			restoreGeneric(fromTwin, kept, levels)
			if !slices.Equal(coefs, want) || !slices.Equal(fromTwin, want) {
				t.Fatalf("restored %v and %v, want %v", coefs, fromTwin, want)
			}
		}
	})
}

// photoFrames returns a photograph in each sampling of RTP/JPEG, without restart markers.
func photoFrames(t *testing.T) []*frame {
	photo := testkit.Photo(t, 480, 160, 0)
	return []*frame{parse(t, testkit.Cjpeg(t, photo, "-sample", "2x2")), parse(t, testkit.Cjpeg(t, photo, "-sample", "2x1", "-optimize"))}
}

func TestOutlinesAreCloseToThePixels(t *testing.T) {
	for _, f := range photoFrames(t) {
		d, grid := NewPartDecoder(1), f.Grid()
		step := grid.MCUHeight/4 + 2
		blocks := make([]Outline, grid.MCUs()*step)
		if _, _, ok := d.Outline(blocks[1:], newCoefs(len(blocks)), &f.Header, Part{Data: f.scan}); ok {
			t.Error("the outlines fit a slice that is too short")
		}
		if mcus, _, ok := d.Outline(blocks, newCoefs(len(blocks)), &f.Header, Part{Data: f.scan}); !ok || mcus != grid.MCUs() {
			t.Fatalf("outlined %d of %d MCUs (%v)", mcus, grid.MCUs(), ok)
		}
		want := wantPlanes(t, f)
		var misses [7]int
		for mcu := range grid.MCUs() {
			b := blocks[mcu*step]
			for i, field := range []struct {
				value int16
				area  image.Rectangle
			}{
				{b.Mean, image.Rect(0, 0, 8, 8)}, {b.Left, image.Rect(0, 0, 1, 8)}, {b.Right, image.Rect(7, 0, 8, 8)},
				{b.Top[0], image.Rect(0, 0, 4, 1)}, {b.Top[1], image.Rect(4, 0, 8, 1)},
				{b.Bottom[0], image.Rect(0, 7, 4, 8)}, {b.Bottom[1], image.Rect(4, 7, 8, 8)},
			} {
				r, sum := field.area.Add(grid.Bounds(mcu).Min), 0
				for at := range r.Dx() * r.Dy() {
					sum += int(want.Y[want.YOffset(r.Min.X+at%r.Dx(), r.Min.Y+at/r.Dx())]) - 128
				}
				miss := OutlineUnit*sum/(r.Dx()*r.Dy()) - int(field.value)
				misses[i] += max(miss, -miss)
			}
		}
		if slices.Max(misses[:]) > 2*OutlineUnit*grid.MCUs() {
			t.Errorf("%v: the fields miss by %v in all, over %d MCUs", f.Sampling(), misses, grid.MCUs())
		}
	}
}

// From wherever the data is cut, the MCUs that are found end with the picture's
// last, and give libjpeg-turbo's pixels once they have their predictors.
func TestPartsPaintFromAnyByte(t *testing.T) {
	for _, f := range photoFrames(t) {
		d, grid, want := NewPartDecoder(1), f.Grid(), wantPlanes(t, f)
		step := grid.MCUHeight/4 + 2
		blocks, coefs := make([]Outline, grid.MCUs()*step), newCoefs(grid.MCUs()*step)
		var walker jfif.Walker
		if err := walker.Reset(&f.Header); err != nil {
			t.Fatal(err)
		}
		tries, wrong, lost := 0, 0, 0
		for at := 1; at < len(f.scan)/2; at += len(f.scan) / 60 {
			bit, found := d.FindMCU(&f.Header, f.scan[at:])
			part := Part{Data: f.scan[at:], Bit: bit}
			mcus, _, ok := d.Outline(blocks, coefs, &f.Header, part)
			if !found || !ok {
				t.Fatalf("%v: no MCU was found behind byte %d", f.Sampling(), at)
			}
			part.MCU = grid.MCUs() - mcus
			cut, bits := walker.Walk(f.scan[:at], grid.MCUs())
			// The Walker counts stuffing, so compare only where there is none.
			if before, left, _ := d.Outline(blocks, newCoefs(len(blocks)), &f.Header, Part{Data: f.scan[:at]}); before != cut ||
				left != 8*at-bits && !slices.Contains(f.scan[max(bits/8-1, 0):at], 0xFF) {
				t.Fatalf("%d bytes hold %d MCUs and %d bits, not %d and %d", at, cut, 8*at-bits, before, left)
			}
			walker.Walk(f.scan, part.MCU)
			var dc [3]int16
			for i, predictor := range walker.Predictors() {
				dc[i] = int16(predictor)
			}
			got := plain(f, 0)
			d.Paint(got, &f.Header, coefs, part.MCU, mcus, dc)
			tries, lost = tries+1, lost+part.MCU-cut
			if firstDifference(got, plain(f, 0), grid.Bounds(part.MCU-1)) != "" {
				t.Fatalf("the MCU before a part that starts at %d was painted", part.MCU)
			}
			for mcu := part.MCU; mcu < grid.MCUs(); mcu++ {
				if firstDifference(got, want, grid.Bounds(mcu)) != "" {
					wrong++
					break
				}
			}
		}
		if wrong > tries/10 || lost > 10*tries {
			t.Errorf("%v: of %d searches, %d were wrong, and they passed over %d MCUs", f.Sampling(), tries, wrong, lost)
		}
	}
}
