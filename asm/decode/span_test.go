package decode

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// intervalStarts returns where each interval's data starts in the scan.
func (f *frame) intervalStarts() []int {
	starts, _ := asm.IndexRestarts([]int{-2}, f.scan)
	for i := range starts {
		starts[i] += 2
	}
	return starts
}

// wholeMCUs counts, with jfif's own Huffman reader, the MCUs in scan[starts[first]:end].
func (f *frame) wholeMCUs(t *testing.T, starts []int, first, end int) int {
	t.Helper()
	var walker jfif.Walker
	if err := walker.Reset(&f.Header); err != nil {
		t.Fatal(err)
	}
	total := 0
	for i := first; i < len(starts) && starts[i] <= end; i++ {
		limit := f.Grid().MCUs() - i*f.RestartInterval
		if f.RestartInterval > 0 {
			limit = min(limit, f.RestartInterval)
		}
		n, _ := walker.Walk(f.scan[starts[i]:end], limit)
		total += n
	}
	return total
}

// checkPainted fails unless exactly the count MCUs from first on are want's, and the rest are untouched's.
func checkPainted(t *testing.T, f *frame, got, want, untouched *image.YCbCr, first, count int) {
	t.Helper()
	grid := f.Grid()
	for mcu := range grid.MCUs() {
		expected := untouched
		if mcu >= first && mcu < first+count {
			expected = want
		}
		if diff := firstDifference(got, expected, grid.Bounds(mcu)); diff != "" {
			t.Fatalf("MCU %d, with %d painted from %d: %s", mcu, count, first, diff)
		}
	}
}

func TestSpansPaintTheirWholeMCUsAndNothingElse(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 2))
	rounds := 60
	if testing.Short() {
		rounds = 5
	}
	for round := range rounds {
		t.Run(fmt.Sprint(round), func(t *testing.T) {
			f := randomFrame(t, random, 20+random.IntN(700), 20+random.IntN(500), namedSamplings[round%len(namedSamplings)])
			want, untouched, starts := wantPlanes(t, f), plain(f, pixels.MidGrey), f.intervalStarts()
			for _, v := range variants() {
				first := random.IntN(len(starts)) * random.IntN(2)
				from, end := starts[first], len(f.scan)
				if random.IntN(4) > 0 {
					end = from + random.IntN(end-from)
				}
				if first > 0 && random.IntN(2) == 0 {
					from -= 2 // with its marker
				}
				got, spans := plain(f, pixels.MidGrey), []Span{{Interval: first}}
				span := &spans[0]
				// It grows in steps of one typical size, as packets arrive.
				for at, step := from, []int{3, 1400, 60_000}[random.IntN(3)]; ; {
					at = min(at+random.IntN(step+(end-from)/500), end)
					span.Data, span.More = f.scan[from:at], at < end && random.IntN(50) > 0
					if err := v.DecodeSpans(got, &f.Header, spans); err != nil {
						t.Fatalf("%s: %v", v.name, err)
					}
					if at == end {
						break
					}
					if random.IntN(100) == 0 || step > 1400 {
						checkPainted(t, f, got, want, untouched, first*f.RestartInterval, span.MCUs)
						if least := f.wholeMCUs(t, starts, first, at-2048); span.MCUs < least {
							t.Fatalf("%s: %d MCUs painted, but %d lie 2 KiB before the end", v.name, span.MCUs, least)
						}
					}
				}
				if whole := f.wholeMCUs(t, starts, first, end); span.MCUs != whole {
					t.Fatalf("%s: %d MCUs painted of bytes %d to %d, want %d", v.name, span.MCUs, from, end, whole)
				}
				checkPainted(t, f, got, want, untouched, first*f.RestartInterval, span.MCUs)
			}
		})
	}
}

func TestSpanStopsAtAFaultAndOthersGoOn(t *testing.T) {
	f := parse(t, testkit.Cjpeg(t, testkit.Photo(t, 160, 160, 0), "-restart", "1"))
	want, starts := wantPlanes(t, f), f.intervalStarts()
	head, tail := f.scan[:starts[2]-2], f.scan[starts[3]-2:starts[5]]
	for name, data := range map[string][]byte{
		"marker out of sequence": slices.Concat(head, tail),
		"invalid code":           slices.Concat(f.scan[:starts[2]], bytes.Repeat([]byte{0xFF, 0}, 4), f.scan[starts[2]:starts[5]]),
		"empty interval":         slices.Concat(f.scan[:starts[2]], tail),
	} {
		for _, v := range variants() {
			got := plain(f, 7)
			spans := []Span{{Interval: 0, Data: data}, {Interval: 9, Data: f.scan[starts[9]:]}}
			if err := v.DecodeSpans(got, &f.Header, spans); !errors.Is(err, jfif.ErrDamaged) || spans[0].MCUs != 20 || spans[1].MCUs != 10 {
				t.Fatalf("%s, %s: error %v with %d and %d MCUs", name, v.name, err, spans[0].MCUs, spans[1].MCUs)
			}
			for _, diff := range []string{
				firstDifference(got, want, image.Rect(0, 0, 160, 32)),
				firstDifference(got, plain(f, 7), image.Rect(0, 32, 160, 144)),
				firstDifference(got, want, image.Rect(0, 144, 160, 160)),
			} {
				if diff != "" {
					t.Errorf("%s, %s: %s", name, v.name, diff)
				}
			}
		}
	}
}

func TestSpansNeedAPlaceAndAShapedPicture(t *testing.T) {
	f := parse(t, testkit.Cjpeg(t, testkit.Photo(t, 40, 40, 0), "-restart", "1"))
	d := variants()[0]
	for name, err := range map[string]error{
		"negative interval": d.DecodeSpans(plain(f, 0), &f.Header, []Span{{Interval: -1}}),
		"interval too high": d.DecodeSpans(plain(f, 0), &f.Header, []Span{{Interval: 3}}),
		"unpadded picture":  d.DecodeSpans(image.NewYCbCr(image.Rect(0, 0, 40, 40), image.YCbCrSubsampleRatio420), &f.Header, []Span{{Data: f.scan}}),
	} {
		if !errors.Is(err, jfif.ErrMalformed) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestGrowingSpanNeverPassesAShortInterval(t *testing.T) {
	f := parse(t, testkit.Cjpeg(t, testkit.Photo(t, 160, 160, 0), "-restart", "1"))
	want, starts := wantPlanes(t, f), f.intervalStarts()
	data := slices.Concat(f.scan[:starts[2]], f.scan[starts[3]-2:]) // interval 2 is empty
	for _, v := range variants() {
		got, spans := plain(f, 7), []Span{{Data: data[:starts[2]+10], More: true}}
		first := v.DecodeSpans(got, &f.Header, spans)
		spans[0].Data, spans[0].More = data, false
		if err := errors.Join(first, v.DecodeSpans(got, &f.Header, spans)); !errors.Is(err, jfif.ErrDamaged) || spans[0].MCUs != 20 {
			t.Fatalf("%s: error %v with %d MCUs, want damage behind 20", v.name, err, spans[0].MCUs)
		}
		checkPainted(t, f, got, want, plain(f, 7), 0, 20)
	}
}
