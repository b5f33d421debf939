package encode

import (
	"bytes"
	"fmt"
	"image"
	"math/rand/v2"
	"testing"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// A trial makes random pictures, and has every encoder write them.
type trial struct {
	*rand.Rand
	encoders map[string]*Encoder
	memory   [3][]byte // each between guard pages
	photo    []byte
}

const maxTrialWidth, maxTrialHeight = 600, 70

func newTrial(tb testing.TB) *trial {
	tr := &trial{encoders: map[string]*Encoder{}, photo: testkit.Photo(tb, 256, 16, 0).Pix}
	for _, tier := range asm.SupportedTiers() {
		for _, threads := range []int{1, 3} {
			e := newEncoder(threads, tier)
			e.blocksPerThread = 1
			tb.Cleanup(e.Close)
			tr.encoders[fmt.Sprintf("%v on %d threads", tier, threads)] = e
		}
	}
	for i := range tr.memory {
		tr.memory[i] = testkit.Guarded(tb, 5*maxTrialWidth*maxTrialHeight)
	}
	return tr
}

// plane returns rows of random content that end or begin at a guard page.
func (tr *trial) plane(i, rowBytes, rows, stride int) []byte {
	size := (rows-1)*stride + rowBytes
	pix := tr.memory[i][:size:size]
	if tr.IntN(4) > 0 {
		pix = tr.memory[i][len(tr.memory[i])-size:]
	}
	content, period := tr.IntN(6), 1+tr.IntN(9)
	for at := range pix {
		x, y := at%stride, at/stride
		switch content {
		case 0:
			pix[at] = byte(tr.Uint32())
		case 1: // the extremes
			pix[at] = byte(tr.Uint32() & 1 * 255)
		case 2: // the largest coefficients
			pix[at] = byte((x/period + y/period) & 1 * 255)
		case 3: // long runs of zeros before a last coefficient
			pix[at] = byte(128 + (x+y)&1*period)
		default:
			pix[at] = tr.photo[(y%16*1024+4*x)%len(tr.photo)+i]
		}
	}
	return pix
}

func (tr *trial) source() pixels.Source {
	width, height, gap := 1+tr.IntN(70), 1+tr.IntN(maxTrialHeight), tr.IntN(2)*tr.IntN(70)
	switch tr.IntN(6) {
	case 0:
		width, height = 1+tr.IntN(maxTrialWidth), 1+tr.IntN(20)
	case 1:
		width, height = 8+8*tr.IntN(34), 8+8*tr.IntN(5)
	}
	bounds := image.Rect(0, 0, width, height).Add(image.Pt(tr.IntN(11)-5, tr.IntN(11)-5).Mul(tr.IntN(2)))
	pairs := (width + 1) / 2
	switch form := tr.IntN(9); form {
	case 0:
		return pixels.NV12(tr.plane(0, width, height, width+gap), width+gap, tr.plane(1, 2*pairs, (height+1)/2, 2*pairs+gap), 2*pairs+gap, width, height)
	case 1:
		return pixels.YUYV(tr.plane(0, 4*pairs, height, 4*pairs+gap), 4*pairs+gap, width, height)
	case 2, 3, 4, 5:
		layout, step := pixels.LayoutGray+pixels.Layout(form-2), []int{1, 3, 4, 4}[form-2]
		pix := tr.plane(0, step*width, height, step*width+gap)
		if layout == pixels.LayoutNRGBA { // all but one pixel of the first row are opaque
			for x, other := 0, tr.IntN(2*width); x < width; x++ {
				if x != other {
					pix[4*x+3] = 255
				}
			}
		}
		return pixels.OnePlane(layout, pix, step*width+gap, bounds)
	}
	img := &image.YCbCr{Rect: bounds, SubsampleRatio: image.YCbCrSubsampleRatio(tr.IntN(6))}
	chroma := pixels.PlanesOf(img)[1].Size
	img.YStride, img.CStride = width+gap, chroma.X+gap
	img.Y, img.Cb, img.Cr = tr.plane(0, width, height, img.YStride), tr.plane(1, chroma.X, chroma.Y, img.CStride), tr.plane(2, chroma.X, chroma.Y, img.CStride)
	return pixels.YCbCr(img)
}

func (tr *trial) header(src *pixels.Source) jfif.Header {
	luma, chroma := jfif.QualityTables(1 + tr.IntN(120))
	if tr.IntN(4) == 0 {
		for k := range luma {
			luma[k], chroma[k] = uint16(1+tr.IntN(255)), uint16(1+tr.IntN(4))
		}
	}
	sampling := jfif.Sampling420 + jfif.Sampling(tr.IntN(5))
	if tr.IntN(3) == 0 {
		sampling = src.Sampling()
	}
	h := jfif.NewHeader(src.Bounds().Dx(), src.Bounds().Dy(), sampling, &luma, &chroma)
	h.RestartInterval = []int{0, 0, 1, h.Grid().Columns, tr.IntN(40)}[tr.IntN(5)]
	return h
}

// run compares the encoders with libjpeg-turbo or, without cgo, with each other.
func (tr *trial) run(t *testing.T, seed uint64) {
	tr.Rand = rand.New(rand.NewPCG(seed, 14))
	src := tr.source()
	if err := src.Check(); err != nil {
		t.Fatal(err)
	}
	h := tr.header(&src)
	want := appendFile(nil, tr.encoders["generic on 1 threads"], &h, &src)
	if turbo.Available {
		want = turboFile(t, &h, &src)
	}
	for name, e := range tr.encoders {
		if got := appendFile(nil, e, &h, &src); !bytes.Equal(got, want) {
			t.Fatalf("seed %d, %s: layout %d at %v as %v with interval %d gives other bytes: %d, want %d",
				seed, name, src.Layout(), src.Bounds(), h.Sampling(), h.RestartInterval, len(got), len(want))
		}
	}
}

func appendFile(dst []byte, e *Encoder, h *jfif.Header, src *pixels.Source) []byte {
	file, _ := e.Append(dst, h, src) // an error leaves dst as it was
	return file
}

func turboFile(tb testing.TB, h *jfif.Header, src *pixels.Source) []byte {
	e, err := turbo.NewEncoder()
	if err != nil {
		tb.Fatal(err)
	}
	defer e.Close()
	e.Options = turbo.EncoderOptions{Luma: h.Quant[0], Chroma: h.Quant[1], Sampling: h.Sampling(), RestartInterval: h.RestartInterval}
	file, err := e.Append(nil, src)
	if err != nil {
		tb.Fatal(err)
	}
	return file
}

func TestBytesAreLibjpegTurbos(t *testing.T) {
	tr, seeds := newTrial(t), uint64(2500)
	if testing.Short() {
		seeds = 150
	}
	for seed := range seeds {
		tr.run(t, seed)
	}
}

func FuzzEncoder(f *testing.F) {
	f.Add(uint64(1 << 40))
	tr := newTrial(f)
	f.Fuzz(tr.run)
}

// Noise at quality 100 makes a file that is larger than its picture.
func TestNoiseStaysInsideItsBuffer(t *testing.T) {
	tr, img := newTrial(t), image.NewYCbCr(image.Rect(0, 0, 320, 48), image.YCbCrSubsampleRatio444)
	random := rand.New(rand.NewPCG(1, 1))
	for i := range img.Y {
		img.Y[i], img.Cb[i], img.Cr[i] = byte(random.IntN(2)*255), byte(random.IntN(2)*255), byte(random.IntN(2)*255)
	}
	steps, _ := jfif.QualityTables(100)
	h, src := jfif.NewHeader(320, 48, jfif.Sampling444, &steps, &steps), pixels.YCbCr(img)
	want := testkit.Run(t, appendFile(nil, tr.encoders["generic on 1 threads"], &h, &src), "jpegtran")
	for name, e := range tr.encoders {
		for _, room := range []int{1000, len(want) - 3, len(want), len(want) + 40} {
			dst := tr.memory[0][len(tr.memory[0])-room:]
			got := appendFile(dst[:0], e, &h, &src)
			if inPlace := &got[0] == &dst[0]; !bytes.Equal(got, want) || inPlace != (room >= len(want)) {
				t.Errorf("%s with room for %d of %d bytes: got %d, in place: %v", name, room, len(want), len(got), inPlace)
			}
		}
	}
}

func TestWidestAndTallestPictures(t *testing.T) {
	if testing.Short() || !turbo.Available {
		t.Skip("this is slow, and needs libjpeg-turbo")
	}
	e := newEncoder(2, asm.ActiveTier())
	defer e.Close()
	luma, chroma := jfif.QualityTables(75)
	for _, size := range []image.Point{{pixels.MaxSide, 17}, {17, pixels.MaxSide}} {
		img := testkit.Photo(t, size.X, size.Y, 0)
		h, src := jfif.NewHeader(size.X, size.Y, jfif.Sampling420, &luma, &chroma), pixels.OnePlane(pixels.LayoutRGBA, img.Pix, img.Stride, img.Rect)
		if !bytes.Equal(appendFile(nil, e, &h, &src), turboFile(t, &h, &src)) {
			t.Errorf("%v: the bytes differ", size)
		}
	}
}
