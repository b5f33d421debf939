package decode

import (
	"bytes"
	"errors"
	"flag"
	"fmt"
	"image"
	"image/color"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// These tests are of the files that are no baseline frames.

// randomGroups divides components among scans, as many in one as an MCU has room for.
func randomGroups(random *rand.Rand, h *jfif.Header) (groups []string) {
	blocks := 0
	for i, c := range h.Components[:h.NumComponents] {
		if blocks += int(c.H * c.V); i == 0 || blocks > maxMCUBlocks || random.IntN(3) == 0 {
			groups, blocks = append(groups, ""), int(c.H*c.V)
		}
		groups[len(groups)-1] += fmt.Sprint(i, " ")
	}
	random.Shuffle(len(groups), func(i, j int) { groups[i], groups[j] = groups[j], groups[i] })
	return groups
}

// randomProgression returns the lines of a complete script for cjpeg and jpegtran.
func randomProgression(random *rand.Rand, h *jfif.Header) (lines []string) {
	var chains [][]string // each must keep its order
	chain := func(components string, first, last int) {
		low := random.IntN(4)
		scans := []string{fmt.Sprintf("%s: %d %d 0 %d;", components, first, last, low)}
		for ; low > 0; low-- {
			scans = append(scans, fmt.Sprintf("%s: %d %d %d %d;", components, first, last, low, low-1))
		}
		chains = append(chains, scans)
	}
	for _, group := range randomGroups(random, h) {
		chain(group, 0, 0)
	}
	for i := range chains {
		lines, chains[i] = append(lines, chains[i][0]), chains[i][1:]
	}
	for c := range h.NumComponents {
		for first, bands := 1, 1+random.IntN(4); first < 64; bands-- {
			last := 63
			if bands > 1 {
				last = first + random.IntN(64-first)>>random.IntN(4)
			}
			chain(fmt.Sprint(c), first, last)
			first = last + 1
		}
	}
	for {
		if chains = slices.DeleteFunc(chains, func(c []string) bool { return len(c) == 0 }); len(chains) == 0 {
			return lines
		}
		c := &chains[random.IntN(len(chains))]
		lines, *c = append(lines, (*c)[0]), (*c)[1:]
	}
}

func scriptFlags(tb testing.TB, lines []string) []string {
	path := filepath.Join(tb.TempDir(), "script")
	if err := os.WriteFile(path, []byte(strings.Join(lines, "\n")), 0o644); err != nil {
		tb.Fatal(err)
	}
	return []string{"-scans", path}
}

func restartFlags(random *rand.Rand) []string {
	return []string{"-restart", []string{"0", "0", "0", "1", "2", "1B", "7B"}[random.IntN(7)]}
}

// randomScans returns flags for a progression or for sequential scans.
func randomScans(tb testing.TB, random *rand.Rand, h *jfif.Header) []string {
	lines := randomProgression(random, h)
	if random.IntN(3) == 0 {
		lines = nil
		for _, group := range randomGroups(random, h) {
			lines = append(lines, group+";")
		}
	}
	tb.Log(lines)
	return append(scriptFlags(tb, lines), restartFlags(random)...)
}

// randomFactors gives components sampling factors that libjpeg can upsample.
func randomFactors(random *rand.Rand, h *jfif.Header, maxBlocks int) {
	for {
		most, whole, blocks := jfif.Component{}, true, 0
		components := h.Components[:h.NumComponents]
		for i := range components {
			c := &components[i]
			c.H, c.V = uint8(1+random.IntN(4)>>random.IntN(2+i)), uint8(1+random.IntN(4)>>random.IntN(2+i))
			most.H, most.V, blocks = max(most.H, c.H), max(most.V, c.V), blocks+int(c.H*c.V)
		}
		for _, c := range components {
			whole = whole && most.H%c.H == 0 && most.V%c.V == 0
		}
		if whole && blocks <= maxBlocks {
			return
		}
	}
}

// noiseFrame returns a frame in one scan, which cjpeg could not write in four components.
func noiseFrame(tb testing.TB, random *rand.Rand, h jfif.Header, space jfif.ColorSpace) *frame {
	body := h
	body.Color = jfif.ColorYCbCr
	if h.NumComponents == 4 {
		body.Color = jfif.ColorCMYK
	}
	f := synthesize(tb, body, -1, func(w *scanWriter, dc, ac *jfif.HuffmanTable, predictor *int) {
		value := random.IntN(1600) - 800
		w.coefficient(dc, 0, value-*predictor)
		*predictor = value
		for range random.IntN(9) {
			w.coefficient(ac, random.IntN(6), (1+random.IntN(40))*(random.IntN(2)*2-1))
		}
		w.code(ac, 0)
	})
	file := []byte{0xFF, marker.SOI}
	if space != jfif.ColorCMYK || random.IntN(2) == 0 {
		transform := map[jfif.ColorSpace]byte{jfif.ColorYCbCr: 1, jfif.ColorYCCK: 2}[space]
		file = append(append(file, "\xFF\xEE\x00\x0EAdobe\x00\x64\x00\x00\x00\x00"...), transform)
	}
	for s := range jfif.HeaderSegments(f.file) {
		if s.Code == marker.DQT {
			return parse(tb, append(file, f.file[s.Start:]...))
		}
	}
	panic("no DQT")
}

// randomFile returns a file of any colour space, sampling and script.
func randomFile(tb testing.TB, random *rand.Rand, size int) *frame {
	space := jfif.ColorSpace(random.IntN(7) % 5)
	h := unitHeader(1+random.IntN(size)>>random.IntN(3), 1+random.IntN(size)>>random.IntN(3), jfif.Sampling420)
	if space >= jfif.ColorCMYK {
		h.NumComponents, h.Components[3] = 4, jfif.Component{ID: 4, H: 2, V: 2}
		if random.IntN(3) > 0 {
			randomFactors(random, &h, maxMCUBlocks)
		}
		f := noiseFrame(tb, random, h, space)
		tb.Logf("%dx%d %v %v", h.Width, h.Height, f.Color, h.Components)
		if random.IntN(3) == 0 {
			return f
		}
		return parse(tb, testkit.Run(tb, f.file, "jpegtran", randomScans(tb, random, &h)...))
	}
	flags := []string{"-quality", fmt.Sprint([]int{20, 75, 90, 100}[random.IntN(4)])}
	if space == jfif.ColorGray {
		h.NumComponents, flags = 1, append(flags, "-grayscale")
	} else if space == jfif.ColorRGB {
		flags = append(flags, "-rgb")
	}
	if random.IntN(4) > 0 {
		randomFactors(random, &h, 48)
	}
	var factors []string
	for _, c := range h.Components[:h.NumComponents] {
		factors = append(factors, fmt.Sprintf("%dx%d", c.H, c.V))
	}
	flags = slices.Concat(flags, []string{"-sample", strings.Join(factors, ",")}, randomScans(tb, random, &h))
	tb.Logf("%dx%d %v", h.Width, h.Height, flags)
	return parse(tb, testkit.Cjpeg(tb, testkit.Photo(tb, h.Width, h.Height, random.IntN(100)), flags...))
}

// anyLayoutCases works out every layout of a file from djpeg's pixels.
func anyLayoutCases(t *testing.T, memory []byte, f *frame, scale int) []layoutCase {
	flags := []string{"-scale", fmt.Sprint("1/", scale)}
	rgba := testkit.Djpeg(t, f.file, flags...)
	if pixels.FitsYCbCr(&f.Header) {
		return layoutCases(memory, scaledPlanes(t, f, scale), rgba)
	}
	source := pixels.OnePlane(pixels.LayoutRGBA, rgba.Pix, rgba.Stride, rgba.Rect)
	planes := source.Planar(new(image.YCbCr), jfif.Sampling420)
	if f.Color != jfif.ColorYCbCr {
		return layoutCases(memory, &planes, rgba)
	}
	// Luma is djpeg's. No program gives such a frame's chroma as 4:2:0, so that is only held near the colours.
	grey := testkit.Djpeg(t, f.file, append(flags, "-grayscale")...)
	var got image.YCbCr
	pixels.ShapeYCbCr(&got, planes.Rect.Max, planes.Rect.Max, planes.SubsampleRatio)
	if err := variants()[0].DecodeInto(&pixels.Target{Planes: pixels.PlanesOf(&got)}, &f.Header, f.scan); err != nil {
		t.Fatal(err)
	}
	miss := 0
	for i := range got.Y {
		got.Y[i] = grey.Pix[4*i]
	}
	for i := range got.Cb {
		miss += max(int(got.Cb[i])-int(planes.Cb[i]), int(planes.Cb[i])-int(got.Cb[i]), int(got.Cr[i])-int(planes.Cr[i]), int(planes.Cr[i])-int(got.Cr[i]))
	}
	if miss > 3*len(got.Cb)+10 {
		t.Fatalf("%d samples of chroma are off by %d in all", len(got.Cb), miss)
	}
	return layoutCases(memory, &got, rgba)
}

func TestAnyFileEqualsDjpegInEveryLayoutAndScale(t *testing.T) {
	rounds, memory := *anyFiles, testkit.Guarded(t, 1<<20)
	if testing.Short() {
		rounds /= 10
	}
	for round := range rounds {
		t.Run(fmt.Sprint(round), func(t *testing.T) {
			f := randomFile(t, rand.New(rand.NewPCG(26, uint64(round))), 300)
			for _, scale := range []int{1, 2 << (round % 3)} {
				atScale(t, scale, func() {
					for _, c := range anyLayoutCases(t, memory, f, scale) {
						for _, v := range variants() {
							v.Strict = round%2 == 0
							c.check(t, fmt.Sprint(v.name, " at 1/", scale), func(dst *pixels.Target) error { return v.DecodeInto(dst, &f.Header, f.scan) })
							v.Strict = false
						}
					}
				})
			}
			if f.NumComponents == 4 {
				checkInks(t, f)
			}
		})
	}
}

var anyFiles = flag.Int("files", 120, "how many generated files to compare with djpeg")

// checkInks holds that the inks of a file give djpeg's colours.
func checkInks(t *testing.T, f *frame) {
	want := testkit.Djpeg(t, f.file)
	for _, v := range variants() {
		got := image.NewCMYK(want.Rect)
		target := pixels.PackedTarget(pixels.LayoutCMYK, got.Pix, got.Stride, got.Rect.Size())
		if err := v.DecodeInto(&target, &f.Header, f.scan); err != nil {
			t.Fatal(err)
		}
		for i, ink := range got.Pix {
			if left := (int(^ink)*int(^got.Pix[i|3]) + 127) / 255; i%4 < 3 && left != int(want.Pix[i]) {
				t.Fatalf("%s: byte %d of the inks leaves %d, want %d", v.name, i, left, want.Pix[i])
			}
		}
	}
}

func TestCoefficientsDoNotDependOnTheScans(t *testing.T) {
	random := rand.New(rand.NewPCG(27, 27))
	for _, sampling := range []string{"2x2", "4x1", "2x3,2x1,1x1"} {
		plain := parse(t, testkit.Cjpeg(t, testkit.Photo(t, 192, 96, 0), "-sample", sampling))
		var want, got coef.Frame
		if err := variants()[0].DecodeCoefs(&want, coef.Transform{}, &plain.Header, plain.scan); err != nil {
			t.Fatal(err)
		}
		// The mean of the last block of luma ties the coefficients to the pixels.
		luma, sum := testkit.Djpeg(t, plain.file, "-grayscale"), 0
		for i := range 64 {
			sum += int(luma.RGBAAt(184+i%8, 88+i/8).R) - pixels.MidGrey
		}
		if miss := 8*int(want.Planes[0].Row(11)[23][0])*int(plain.Quant[0][0]) - sum; miss < -32 || miss > 32 {
			t.Errorf("%s: the last DC value is off by %d", sampling, miss)
		}
		for range 3 {
			f := parse(t, testkit.Run(t, plain.file, "jpegtran", randomScans(t, random, &plain.Header)...))
			for _, v := range variants() {
				h := f.Header
				if err := v.DecodeCoefs(&got, coef.Transform{}, &h, f.scan); err != nil || h.Quant != plain.Quant {
					t.Fatalf("%s: other quantization tables, or %v", v.name, err)
				}
				for i, p := range got.Planes {
					if !slices.Equal(p.Blocks, want.Planes[i].Blocks) {
						t.Fatalf("%s, %s: component %d differs", sampling, v.name, i)
					}
					clear(p.Blocks)
				}
			}
		}
	}
}

// scanSegments returns a file's SOS segments.
func scanSegments(file []byte) (scans []jfif.Segment) {
	for s := range jfif.Segments(file) {
		if s.Code == marker.SOS {
			scans = append(scans, s)
		}
	}
	return scans
}

// endOfScan returns where the data of a scan ends.
func endOfScan(file []byte, scan int) int {
	s, _ := jfif.NextSegment(file, scanSegments(file)[scan].End)
	return s.Start
}

// unsmoothed returns djpeg's pixels of the coefficients that a file has.
func unsmoothed(t *testing.T, file []byte) *image.RGBA {
	return testkit.Djpeg(t, testkit.Run(t, file, "jpegtran"))
}

var eoi = []byte{0xFF, marker.EOI}

func TestAnUnfinishedProgressionGivesWhatHasCome(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 150, 100, 0), "-progressive")
	scans := scanSegments(file)
	for scan := range scans {
		cut := file[:endOfScan(file, scan)]
		want := unsmoothed(t, slices.Concat(cut, eoi))
		checkRGBA(t, parse(t, slices.Concat(cut, eoi)), want)
		for _, v := range variants() {
			// Without EOI, only the last scan says that nothing is lost.
			var got image.RGBA
			f := parse(t, cut)
			if err := v.decodeRGBA(&got, &f.Header, f.scan); errors.Is(err, jfif.ErrDamaged) == (scan == len(scans)-1) || !bytes.Equal(got.Pix, want.Pix) {
				t.Fatalf("%s, behind scan %d: other pixels, or the error %v", v.name, scan, err)
			}
			if scan == 0 {
				continue
			}
			// Within a scan, the top has it and the bottom does not.
			f = parse(t, cut[:(scans[scan].End+len(cut))/2])
			err := v.decodeRGBA(&got, &f.Header, f.scan)
			before, line := unsmoothed(t, slices.Concat(file[:endOfScan(file, scan-1)], eoi)), got.Stride
			if !errors.Is(err, jfif.ErrDamaged) || !bytes.Equal(got.Pix[:line], want.Pix[:line]) || !bytes.Equal(got.Pix[99*line:], before.Pix[99*line:]) {
				t.Fatalf("%s, within scan %d: other pixels, or the error %v", v.name, scan, err)
			}
		}
	}
}

func TestAProgressionPicksUpAtTheNextRestartMarker(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 160, 160, 0), "-progressive", "-restart", "1", "-sample", "1x1")
	want := testkit.Djpeg(t, file)
	for scan, s := range scanSegments(file) {
		from := s.End + bytes.Index(file[s.End:], []byte{0xFF, marker.Restart(2)})
		to := s.End + bytes.Index(file[s.End:], []byte{0xFF, marker.Restart(4)})
		f := parse(t, slices.Concat(file[:from], file[to:]))
		for _, v := range variants() {
			var got image.RGBA
			err := v.decodeRGBA(&got, &f.Header, f.scan)
			top, bottom := 16*got.Stride, 32*got.Stride
			if !errors.Is(err, jfif.ErrDamaged) || !bytes.Equal(got.Pix[:top], want.Pix[:top]) || !bytes.Equal(got.Pix[bottom:], want.Pix[bottom:]) {
				t.Fatalf("%s, without two rows of scan %d: other rows differ, or the error is %v", v.name, scan, err)
			}
		}
	}
}

// A table may be defined, or defined anew, between scans.
func TestAComponentKeepsTheTableOfItsFirstScan(t *testing.T) {
	for _, script := range [][]string{{"0;", "1;", "2;"}, {"0: 0 0 0 0;", "1: 0 0 0 0;", "2: 0 0 0 0;", "0: 1 63 0 0;", "1: 1 63 0 0;", "2: 1 63 0 0;"}} {
		file := testkit.Cjpeg(t, testkit.Photo(t, 70, 50, 0), scriptFlags(t, script)...)
		table := func(id, step byte) []byte {
			return append([]byte{0xFF, marker.DQT, 0, 67, id}, bytes.Repeat([]byte{step}, 64)...)
		}
		at := endOfScan(file, 1)
		f := parse(t, slices.Concat(file[:at], table(0, 2), table(1, 3), file[at:]))
		checkRGBA(t, f, testkit.Djpeg(t, f.file))
	}
}

func TestComponentsMayShareANumber(t *testing.T) {
	for _, sampling := range []string{"2x2", "4x1"} {
		file := testkit.Cjpeg(t, testkit.Photo(t, 70, 50, 0), "-sample", sampling)
		want := testkit.Djpeg(t, file)
		for s := range jfif.Segments(file) {
			switch s.Code {
			case marker.SOF0:
				s.Body[9], s.Body[12] = 1, 1
			case marker.SOS:
				s.Body[3], s.Body[5] = 1, 1
			}
		}
		checkRGBA(t, parse(t, file), want)
	}
}

func TestAMissingComponentIsGrey(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 70, 50, 0), scriptFlags(t, []string{"0;", "1;", "2;"})...)
	f, want := parse(t, slices.Concat(file[:endOfScan(file, 0)], eoi)), testkit.Djpeg(t, file, "-grayscale")
	for _, v := range variants() {
		var got image.RGBA
		if err := v.decodeRGBA(&got, &f.Header, f.scan); !errors.Is(err, jfif.ErrDamaged) || !bytes.Equal(got.Pix, want.Pix) {
			t.Errorf("%s: other pixels, or the error %v", v.name, err)
		}
	}
}

// libjpeg refuses these. Each pixel gets the sample that covers its corner.
func TestSamplingInThirds(t *testing.T) {
	h := unitHeader(48, 8, jfif.Sampling444)
	h.Components[0].H, h.Components[1].H = 3, 2
	block := 0
	f := synthesize(t, h, -1, func(w *scanWriter, dc, ac *jfif.HuffmanTable, _ *int) {
		w.coefficient(dc, 0, []int{0, 0, 0, 160, 160, 0}[block%6])
		w.code(ac, 0)
		block++
	})
	want := image.NewRGBA(image.Rect(0, 0, 48, 8))
	for i := range 48 * 8 {
		r, g, b := color.YCbCrToRGB(128, uint8(148+i%48/12*20), 128)
		want.SetRGBA(i%48, i/48, color.RGBA{r, g, b, 255})
	}
	var got image.RGBA
	if err := NewDecoder(1).decodeRGBA(&got, &f.Header, f.scan); err != nil || testkit.MaxDifference(&got, want) > 1 {
		t.Errorf("other pixels, or %v", err)
	}
}

func TestStrictReportsWhatLibjpegWarnsOf(t *testing.T) {
	photo, junk := testkit.Photo(t, 150, 100, 0), bytes.Repeat([]byte{0x12}, 20)
	untidy := map[string][]byte{}
	for _, flags := range [][]string{{}, {"-progressive"}, scriptFlags(t, []string{"0;", "1 2;"})} {
		file := testkit.Cjpeg(t, photo, append(flags, "-restart", "1")...)
		restart, end := bytes.LastIndex(file, []byte{0xFF, marker.Restart(3)}), endOfScan(file, 0)
		untidy[fmt.Sprint("left over behind a scan ", flags)] = slices.Concat(file[:end], junk, file[end:])
		untidy[fmt.Sprint("left over in an interval ", flags)] = slices.Concat(file[:restart], junk[:1], file[restart:])
		untidy[fmt.Sprint("out of sequence ", flags)] = slices.Concat(file[:restart+1], []byte{marker.Restart(7)}, file[restart+2:])
	}
	file := testkit.Cjpeg(t, photo, "-progressive")
	untidy["does not follow from"] = slices.Concat(file[:endOfScan(file, 1)], file[endOfScan(file, 0):])
	for name, file := range untidy {
		f := parse(t, file)
		for _, v := range variants() {
			for _, v.Strict = range []bool{true, false} {
				err := v.decodeRGBA(new(image.RGBA), &f.Header, f.scan)
				if said := errors.Is(err, jfif.ErrDamaged) && strings.Contains(err.Error(), name[:9]); said != v.Strict || !v.Strict && err != nil {
					t.Errorf("%s, %s, Strict %v: %v", name, v.name, v.Strict, err)
				}
			}
		}
	}
}

func TestOtherFilesDoNotAllocateOnceWarm(t *testing.T) {
	if testkit.Race {
		t.Skip("the race detector allocates")
	}
	random := rand.New(rand.NewPCG(28, 28))
	var files []*frame
	for range 8 {
		files = append(files, randomFile(t, random, 100))
	}
	memory, d := make([]byte, 4*100*100), NewDecoder(1)
	targets := make([]pixels.Target, len(files))
	decode := func() {
		for i, f := range files {
			targets[i] = pixels.PackedTarget(pixels.LayoutRGBA, memory, 400, image.Pt(f.Width, f.Height))
			if err := d.DecodeInto(&targets[i], &f.Header, f.scan); err != nil {
				t.Fatal(err)
			}
		}
	}
	if n := testing.AllocsPerRun(3, decode); n != 0 {
		t.Errorf("%v allocations for %d files", n, len(files))
	}
}

func TestAProgressionHoldsNoWholeFrame(t *testing.T) {
	f := parse(t, testkit.Cjpeg(t, testkit.Photo(t, 1024, 1024, 0), "-progressive"))
	rgba := image.NewRGBA(image.Rect(0, 0, f.Width, f.Height))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	if err := NewDecoder(1).decodeRGBA(rgba, &f.Header, f.scan); err != nil {
		t.Fatal(err)
	}
	runtime.ReadMemStats(&after)
	if used := int(after.TotalAlloc - before.TotalAlloc); used > 2*len(f.file)+1<<19 {
		t.Errorf("%d bytes for a file of %d, whose coefficients take 3 MB", used, len(f.file))
	}
}
