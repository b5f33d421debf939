package decode

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// These scans hold what no encoder writes, but libjpeg-turbo reads.

// A scanWriter writes symbols as T.81 F.1.2 does.
type scanWriter struct {
	data    []byte
	current byte
	used    int
}

func (w *scanWriter) bits(value, n int) {
	for n--; n >= 0; n-- {
		w.current = w.current<<1 | byte(value>>n&1)
		if w.used++; w.used == 8 {
			w.data, w.used = append(w.data, w.current), 0
			if w.current == 0xFF {
				w.data = append(w.data, 0)
			}
		}
	}
}

func (w *scanWriter) code(t *jfif.HuffmanTable, symbol uint8) {
	code, symbols := 0, t.Symbols[:]
	for i, count := range t.Counts {
		for j, s := range symbols[:count] {
			if s == symbol {
				w.bits(code+j, i+1)
				return
			}
		}
		code, symbols = 2*(code+int(count)), symbols[count:]
	}
	panic(fmt.Sprintf("no code for symbol %02X", symbol))
}

// coefficient writes a value behind a run of zeros.
func (w *scanWriter) coefficient(t *jfif.HuffmanTable, run, value int) {
	size := 0
	for max(value, -value)>>size != 0 {
		size++
	}
	w.code(t, uint8(run<<4|size))
	w.bits(value+min(max(value, -1), 0), size)
}

// synthesize builds a file whose blocks come from the given function, and
// whose intervals are padded with the low bits of padding.
func synthesize(tb testing.TB, h jfif.Header, padding int, block func(w *scanWriter, dc, ac *jfif.HuffmanTable, predictor *int)) *frame {
	var f format
	if err := f.set(&h, 0); err != nil {
		tb.Fatal(err)
	}
	w := scanWriter{data: h.Append(nil)}
	for interval := range f.intervals {
		if interval > 0 {
			w.data = append(w.data, 0xFF, marker.Restart(interval-1+1))
		}
		var predictors [4]int
		for i := range f.mcusIn(interval) * f.mcuCoefs / 64 {
			c := f.component(i % (f.mcuCoefs / 64))
			block(&w, &h.DC[h.Components[c].DC], &h.AC[h.Components[c].AC], &predictors[c])
		}
		w.bits(padding, -w.used&7)
	}
	return parse(tb, append(w.data, 0xFF, 0xD9))
}

func unitHeader(width, height int, s jfif.Sampling) jfif.Header {
	steps, _ := jfif.QualityTables(100)
	return jfif.NewHeader(width, height, s, &steps, &steps)
}

// randomTable gives the first n symbols codes of random lengths.
func randomTable(random *rand.Rand, n int) (t jfif.HuffmanTable) {
	room, shortest := 1<<16-1-n, 1+random.IntN(16) // in 16-bit codes, beyond one a symbol
	symbols := random.Perm(n)
	if random.IntN(2) == 0 { // short codes for short runs and small values, so that a lookup holds many
		shortest = 1 + random.IntN(3)
		slices.SortStableFunc(symbols, func(a, b int) int { return (a>>4+a&15)/3 - (b>>4+b&15)/3 })
	}
	for i, symbol := range symbols {
		length := shortest + random.IntN(17-shortest)
		for 1<<(16-length)-1 > room {
			length++
		}
		if t.Counts[length-1] == 255 {
			length--
		}
		room -= 1<<(16-length) - 1
		t.Counts[length-1]++
		t.Symbols[i] = uint8(symbol)
	}
	return t
}

// randomBlock uses every kind of symbol, and runs that overshoot the block, but
// keeps within what 8-bit samples can give.
func randomBlock(random *rand.Rand) func(w *scanWriter, dc, ac *jfif.HuffmanTable, predictor *int) {
	return func(w *scanWriter, dc, ac *jfif.HuffmanTable, predictor *int) {
		value := (random.IntN(1200) - 600) >> random.IntN(10)
		w.coefficient(dc, 0, value-*predictor)
		*predictor = value
		for k, budget := 1, 600; k < 64; k++ {
			run := random.IntN(16) >> random.IntN(6)
			value := (random.IntN(2*budget+1) - budget) >> random.IntN(10)
			budget = max(budget-max(value, -value), 3)
			w.coefficient(ac, run, value)
			if value == 0 && run != 15 {
				break
			}
			k += run
		}
	}
}

func randomSyntheticFrame(tb testing.TB, random *rand.Rand, size int) *frame {
	h := unitHeader(1+random.IntN(size), 1+random.IntN(size), jfif.Sampling420+jfif.Sampling(random.IntN(5)))
	h.RestartInterval = random.IntN(2) * random.IntN(30)
	for i := range 4 {
		h.DC[i], h.AC[i] = randomTable(random, 16), randomTable(random, 256)
	}
	for i := range h.NumComponents {
		h.Components[i].DC, h.Components[i].AC = uint8(random.IntN(4)), uint8(random.IntN(4))
	}
	return synthesize(tb, h, []int{-1, 0, 0x55}[random.IntN(3)], randomBlock(random))
}

func TestAnyHuffmanTablesAndPadding(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 3))
	rounds := 100
	if testing.Short() {
		rounds = 10
	}
	for round := range rounds {
		f := randomSyntheticFrame(t, random, 300)
		t.Run(fmt.Sprint(round), func(t *testing.T) { checkRGBA(t, f, testkit.Djpeg(t, f.file)) })
	}
}

// worstCases returns legal frames that are as hard on the lanes as can be.
func worstCases(tb testing.TB, width, height int) map[string]*frame {
	single := func(length int, symbols ...uint8) (t jfif.HuffmanTable) {
		t.Counts[length-1] = uint8(copy(t.Symbols[:], symbols))
		return t
	}
	with := func(interval int, dc, ac jfif.HuffmanTable) jfif.Header {
		h := unitHeader(width, height, jfif.Sampling420)
		h.RestartInterval, h.DC[0], h.DC[1], h.AC[0], h.AC[1] = interval, dc, dc, ac, ac
		return h
	}
	empty := func(w *scanWriter, _, _ *jfif.HuffmanTable, _ *int) { w.bits(0, 2) }
	random := rand.New(rand.NewPCG(4, 4))
	full := func(w *scanWriter, dc, ac *jfif.HuffmanTable, predictor *int) {
		value := 64 + random.IntN(64)
		if *predictor > 0 {
			value = -value
		}
		w.coefficient(dc, 0, value)
		*predictor += value
		for range 63 {
			w.coefficient(ac, 0, (64+random.IntN(64))*(random.IntN(2)*2-1))
		}
	}
	return map[string]*frame{
		"sparsest":              synthesize(tb, with(0, single(1, 0), single(1, 0)), -1, empty),
		"sparsest with markers": synthesize(tb, with(1, single(1, 0), single(1, 0)), -1, empty),
		"densest":               synthesize(tb, with(0, single(16, 7), single(16, 7)), -1, full),
		// All codes have one length and no block ends early, so a lane out of step stays so.
		"never in step": synthesize(tb, with(0, single(2, 7, 7, 7), single(2, 7, 7, 7)), -1, full),
	}
}

func TestWorstCaseScans(t *testing.T) {
	size := 640
	if testing.Short() {
		size = 128
	}
	for name, f := range worstCases(t, size, size) {
		t.Run(name, func(t *testing.T) {
			checkRGBA(t, f, testkit.Djpeg(t, f.file))
			d := NewDecoder(1)
			if err := d.DecodeYCbCr(plain(f, 0), &f.Header, f.scan); err != nil {
				t.Fatal(err)
			}
			if size := cap(d.pass.job.stream.data); size > 5*len(f.scan) {
				t.Errorf("%d bytes of bitstream for a scan of %d", size, len(f.scan))
			}
		})
	}
}

// BenchmarkWorstCases shows that time grows with the work, and no faster.
func BenchmarkWorstCases(b *testing.B) {
	for _, height := range []int{256, 2560} {
		for name, f := range worstCases(b, 1024, height) {
			b.Run(fmt.Sprint(name, "/1024x", height), func(b *testing.B) {
				d, dst := NewDecoder(1), plain(f, 0)
				for b.Loop() {
					if err := d.DecodeYCbCr(dst, &f.Header, f.scan); err != nil {
						b.Fatal(err)
					}
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*f.Grid().MCUs()), "ns/MCU")
			})
		}
	}
}
