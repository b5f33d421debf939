package main

import (
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/scenes"
)

func TestLikenessAgreesWithFFmpeg(t *testing.T) {
	testkit.Peer(t, "ffmpeg")
	size, random := image.Pt(320, 160), rand.New(rand.NewPCG(1, 1))
	want := scenes.Pages(size)[3].Frame(0)
	got := &image.Gray{Pix: slices.Clone(want.Y), Stride: size.X, Rect: want.Rect}
	for i := range got.Pix {
		got.Pix[i] += byte(random.IntN(21) - 10)
	}
	var l likeness
	l.add(got, want)
	for filter, ours := range map[string]float64{"psnr": l.psnr(), "ssim": l.ssim()} {
		_, log, err := runProgram(slices.Concat(got.Pix, want.Y), "ffmpeg", "-f", "rawvideo", "-pix_fmt", "gray", "-s", fmt.Sprintf("%dx%d", size.X, 2*size.Y), "-i", "-",
			"-filter_complex", "split[a][b];[a]crop=iw:ih/2:0:0[a];[b]crop=iw:ih/2:0:oh[b];[a][b]"+filter, "-f", "null", "-")
		figure := regexp.MustCompile(`(?:PSNR y|SSIM Y):([\d.]+)`).FindSubmatch(log)
		if err != nil || figure == nil {
			t.Fatalf("%v: %s", err, log)
		}
		if theirs, _ := strconv.ParseFloat(string(figure[1]), 64); math.Abs(ours-theirs) > 0.005 {
			t.Errorf("%s is %.4f, and FFmpeg's %.4f", filter, ours, theirs)
		}
	}
}

func TestBitsAtEqualPSNR(t *testing.T) {
	curve := []videoPoint{{1e6, 30}, {2e6, 33}, {8e6, 39}}
	if ratio, ok := bitsAtEqualPSNR(curve, []videoPoint{{1e6, 36}, {4e6, 42}}); !ok || math.Abs(ratio-4) > 1e-9 {
		t.Errorf("the ratio is %v, %v; want 4", ratio, ok)
	}
	if ratio, ok := bitsAtEqualPSNR(curve, []videoPoint{{1e6, 40}, {4e6, 46}}); ok {
		t.Errorf("curves that do not meet have the ratio %v", ratio)
	}
}
