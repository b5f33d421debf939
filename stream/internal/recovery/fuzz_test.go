package recovery

import (
	"bytes"
	"image"
	"math/rand/v2"
	"testing"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// FuzzPaint takes any bytes for any shape of frame, cut into any runs. The
// tiles that Paint reports must be in order, and it must change no others.
func FuzzPaint(f *testing.F) {
	samplings := []jfif.Sampling{jfif.Sampling420, jfif.Sampling422, jfif.Sampling444, jfif.Sampling440, jfif.SamplingGray}
	for i, flags := range [][]string{{"-sample", "2x2"}, {"-sample", "2x1", "-restart", "3B"}, {"-sample", "1x1"}, {"-sample", "1x2"}, {"-grayscale"}} {
		file := testkit.Cjpeg(f, testkit.Photo(f, 160, 96, i), flags...)
		at, err := new(jfif.Header).Parse(file)
		if err != nil {
			f.Fatal(err)
		}
		for seed := range uint64(4) {
			f.Add(file[at:], uint8(160/4), uint8(96/4), uint8(i), uint8(3*(len(flags)/4)), seed)
			f.Add(file[at:], uint8(1+seed*80), uint8(250-seed*80), uint8(i), uint8(3*(len(flags)/4)), seed)
		}
	}
	p, spans := New(1), decode.NewDecoder(1)
	f.Fuzz(func(t *testing.T, scan []byte, width, height, sampling, interval uint8, seed uint64) {
		random := rand.New(rand.NewPCG(seed, 0))
		luma, chroma := jfif.QualityTables([]int{75, 75, 1, 100}[random.IntN(4)])
		h := jfif.NewHeader(max(4*int(width), 1), max(4*int(height), 1), samplings[int(sampling)%len(samplings)], &luma, &chroma)
		h.RestartInterval = int(interval)
		grid := h.Grid()
		var dst, previous image.YCbCr
		scale := 1 << (seed % 4)
		if err := spans.SetScale(scale); err != nil {
			t.Fatal(err)
		}
		decode.Reshape(&dst, &h, scale)
		decode.Reshape(&previous, &h, scale)
		frame := Frame{Header: &h, Scale: scale, HasEnd: random.IntN(2) == 0, Surplus: random.IntN(4) / 3 * random.IntN(grid.MCUs())}
		if random.IntN(4) > 0 {
			_ = spans.DecodeYCbCr(&previous, &h, scan) // damaged or not
			frame.Previous, frame.PreviousStale = &previous, []Tiles{{0, random.IntN(grid.MCUs())}}
		}

		painted := 0
		for at, offset := 0, random.IntN(2)*random.IntN(1<<24); at < len(scan); {
			run := Run{Offset: offset + at, Data: scan[at:min(at+1+random.IntN(900), len(scan))]}
			// Claim a place for some of the runs that have a marker.
			span := []decode.Span{{Data: run.Data}}
			if marker := bytes.Index(run.Data, []byte{0xFF, 0xD0}); run.Offset > 0 && marker >= 0 && interval > 0 {
				run.PaintedAt, span[0] = marker, decode.Span{Interval: 1 + 8*random.IntN(3), Data: run.Data[marker:]}
			}
			first := span[0].Interval * h.RestartInterval
			if (run.Offset == 0 || first > painted) && spans.DecodeSpans(&dst, &h, span) == nil {
				run.Painted = Tiles{first, first + span[0].MCUs}
				painted = run.Painted.To
			}
			frame.Runs = append(frame.Runs, run)
			at += len(run.Data) + 1 + random.IntN(120)
		}

		before := bytes.Clone(dst.Y)
		estimated, end := make([]bool, grid.MCUs()), 0
		for _, tiles := range p.Paint(&dst, frame, nil) {
			if tiles.From < end || tiles.To <= tiles.From || tiles.To > grid.MCUs() {
				t.Fatalf("tiles %v behind %d, of %d", tiles, end, grid.MCUs())
			}
			for end = tiles.From; end < tiles.To; end++ {
				estimated[end] = true
			}
		}
		for _, run := range frame.Runs {
			for mcu := run.Painted.From; mcu < run.Painted.To; mcu++ {
				if estimated[mcu] {
					t.Fatalf("the exact tile %d was painted over", mcu)
				}
			}
		}
		for mcu := range estimated {
			corner, side := grid.Bounds(mcu).Min.Div(scale), 8/scale
			if at := corner.Y*dst.YStride + corner.X; !estimated[mcu] && !bytes.Equal(dst.Y[at:][:side], before[at:][:side]) {
				t.Fatalf("tile %d changed, and is not reported", mcu)
			}
		}
	})
}
