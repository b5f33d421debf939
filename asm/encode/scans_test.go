package encode

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"math/rand/v2"
	"testing"

	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// likeJpegtran has every encoder write fitted tables and progressive scans, and
// compares them with what jpegtran makes of the plain file.
func (tr *trial) likeJpegtran(t *testing.T, restartInterval int, write func(e *Encoder) ([]byte, error)) {
	t.Helper()
	plain, err := write(tr.encoders["generic on 1 threads"])
	if err != nil {
		t.Fatal(err)
	}
	for _, flag := range []string{"-optimize", "-progressive"} {
		want := testkit.Run(t, plain, "jpegtran", flag, "-restart", fmt.Sprint(restartInterval, "B"))
		for name, e := range tr.encoders {
			e.FitHuffman, e.Progressive = flag == "-optimize", flag == "-progressive"
			got, err := write(e)
			e.FitHuffman, e.Progressive = false, false
			if err != nil || !bytes.Equal(got, want) {
				t.Fatalf("%s, %s: %d bytes and %v, want jpegtran's %d", name, flag, len(got), err, len(want))
			}
		}
	}
}

func TestFittedAndProgressiveBytesAreJpegtrans(t *testing.T) {
	tr, seeds := newTrial(t), uint64(150)
	if testing.Short() {
		seeds = 8
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			tr.Rand = rand.New(rand.NewPCG(seed, 27))
			src := tr.source()
			h := tr.header(&src)
			tr.likeJpegtran(t, h.RestartInterval, func(e *Encoder) ([]byte, error) { return e.Append(nil, &h, &src) })
		})
	}
}

// randomCoefs returns a frame of any sampling factors, whose blocks have the
// runs and the strings of correction bits that pictures seldom give.
func randomCoefs(r *rand.Rand) (*jfif.Header, *coef.Frame) {
	steps, _ := jfif.QualityTables(100)
	h := jfif.NewHeader(1+r.IntN(200), 1+r.IntN(100), []jfif.Sampling{jfif.Sampling444, jfif.SamplingGray}[r.IntN(4)/3], &steps, &steps)
	if h.NumComponents == 3 {
		factors := [][3][2]uint8{{{4, 1}, {1, 1}, {1, 1}}, {{4, 2}, {1, 1}, {1, 1}}, {{2, 2}, {2, 1}, {1, 2}}, {{1, 1}, {2, 2}, {2, 2}}, {{1, 3}, {1, 1}, {1, 3}}}[r.IntN(5)]
		for i, f := range factors {
			h.Components[i].H, h.Components[i].V = f[0], f[1]
		}
	}
	f := new(coef.Frame)
	f.Reset(&h)
	sparseness, least, spread := 1<<r.IntN(9), r.IntN(3)*r.IntN(3), 1<<r.IntN(10)
	for _, p := range f.Planes {
		for i := range p.Blocks {
			for k := range p.Blocks[i] {
				if r.IntN(sparseness) == 0 {
					p.Blocks[i][k] = int16((least + r.IntN(spread)) * (2*r.IntN(2) - 1))
				}
			}
			p.Blocks[i][r.IntN(64)] += int16(r.IntN(8) / 7)
		}
	}
	return &h, f
}

func TestAnyCoefficientsAreWrittenAsByJpegtran(t *testing.T) {
	tr, seeds := newTrial(t), uint64(120)
	if testing.Short() {
		seeds = 8
	}
	for seed := range seeds {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			r := rand.New(rand.NewPCG(seed, 28))
			h, f := randomCoefs(r)
			interval := r.IntN(2) * r.IntN(30)
			tr.likeJpegtran(t, interval, func(e *Encoder) ([]byte, error) { return e.AppendCoefs(nil, h, f, interval) })
		})
	}
}

// An end-of-band run has at most 32767 blocks.
func TestABlankPictureHasLongRuns(t *testing.T) {
	if testing.Short() {
		t.Skip("the picture is large")
	}
	steps, _ := jfif.QualityTables(75)
	h, img := jfif.NewHeader(2056, 1032, jfif.SamplingGray, &steps, nil), image.NewGray(image.Rect(0, 0, 2056, 1032))
	newTrial(t).likeJpegtran(t, 0, func(e *Encoder) ([]byte, error) { return e.Append(nil, &h, img) })
}

func TestCoefficientsOutOfRangeAreRefused(t *testing.T) {
	steps, _ := jfif.QualityTables(75)
	h, f := jfif.NewHeader(40, 24, jfif.Sampling420, &steps, &steps), new(coef.Frame)
	f.Reset(&h)
	for name, e := range newTrial(t).encoders {
		for mode := range 3 {
			e.FitHuffman, e.Progressive = mode == 1, mode == 2
			for _, block := range []coef.Block{{1024}, {-1025}, {5: 4096}, {63: -32768}} {
				f.Planes[0].Blocks[7] = block
				if out, err := e.AppendCoefs([]byte("kept"), &h, f, 0); string(out) != "kept" || !errors.Is(err, jfif.ErrMalformed) {
					t.Errorf("%s, mode %d: %v gives %d bytes and %v", name, mode, block, len(out), err)
				}
			}
			f.Planes[0].Blocks[7] = coef.Block{}
			out, err := e.AppendCoefs(nil, &h, f, 0)
			if err != nil || testkit.Djpeg(t, out).Pix[0] != 128 {
				t.Errorf("%s, mode %d: the next frame gives %v", name, mode, err)
			}
		}
	}
}
