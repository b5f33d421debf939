//go:build cgo

package turbo

import (
	"bytes"
	"errors"
	"image"
	"image/draw"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

func encode(t *testing.T, e *Encoder, src image.Image) []byte {
	t.Helper()
	file, err := e.Append(nil, src)
	if err != nil {
		t.Fatal(err)
	}
	return file
}

func TestEncodeRGBAEqualsCjpeg(t *testing.T) {
	photo := testkit.Photo(t, 101, 67, 0)
	luma, chroma := jfif.QualityTables(93)
	e := open(t, NewEncoder)
	for _, c := range []struct {
		cjpeg   string
		options EncoderOptions
	}{
		{"-optimize", EncoderOptions{Optimize: true}},
		{"", EncoderOptions{}}, // the standard tables must be back
		{"-progressive", EncoderOptions{Progressive: true}},
		{"-quality 93", EncoderOptions{Luma: luma, Chroma: chroma}},
		{"-sample 2x1 -restart 5B", EncoderOptions{Sampling: jfif.Sampling422, RestartInterval: 5}},
		{"-sample 1x2 -dct fast", EncoderOptions{Sampling: jfif.Sampling440, DCT: DCTFast}},
		{"-sample 1x1 -dct float", EncoderOptions{Sampling: jfif.Sampling444, DCT: DCTFloat}},
		{"-grayscale", EncoderOptions{Sampling: jfif.SamplingGray}},
	} {
		if testkit.Incomparable(c.cjpeg) {
			continue
		}
		e.Options = c.options
		if !bytes.Equal(encode(t, e, photo), testkit.Cjpeg(t, photo, strings.Fields(c.cjpeg)...)) {
			t.Errorf("the file differs from that of cjpeg %s", c.cjpeg)
		}
	}
}

func TestEncodeNRGBAOverBlack(t *testing.T) {
	img := (*image.NRGBA)(testkit.Photo(t, 70, 40, 0))
	for i := 3; i < len(img.Pix)/2; i += 4 {
		img.Pix[i] = uint8(i / 4)
	}
	flat := image.NewRGBA(img.Rect)
	draw.Draw(flat, flat.Rect, img, image.Point{}, draw.Src)
	if !bytes.Equal(encode(t, open(t, NewEncoder), img), testkit.Cjpeg(t, flat)) {
		t.Error("the file differs from cjpeg's of the flattened picture")
	}
}

func noise(rng *rand.Rand, r image.Rectangle, ratio image.YCbCrSubsampleRatio) *image.YCbCr {
	img := image.NewYCbCr(r, ratio)
	for _, plane := range [][]byte{img.Y, img.Cb, img.Cr} {
		for i := range plane {
			plane[i] = uint8(rng.Uint32())
		}
	}
	return img
}

// At quality 100 every sample survives within 2, so even on noise a sample
// taken from the wrong place shows.
func TestEncodePlanesOfAnyShape(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	e, d := open(t, NewEncoder), open(t, NewDecoder)
	e.Options.Luma, e.Options.Chroma = jfif.QualityTables(100)
	var got image.YCbCr
	for range 400 {
		corner := image.Pt(rng.IntN(30)-10, rng.IntN(30)-10)
		rect := image.Rectangle{corner, corner.Add(image.Pt(1+rng.IntN(40), 1+rng.IntN(40)))}
		// image.NewYCbCr makes its planes too small unless they reach positive coordinates.
		parent := rect.Inset(-rng.IntN(4)).Union(image.Rect(0, 0, 1, 1))
		img := noise(rng, parent, image.YCbCrSubsampleRatio(rng.IntN(6))).SubImage(rect).(*image.YCbCr)
		e.Options.Sampling = jfif.Sampling(rng.IntN(5))
		if err := d.DecodeYCbCr(&got, encode(t, e, img)); err != nil || got.Rect.Size() != rect.Size() {
			t.Fatalf("%v came back as %v: %v", rect, got.Rect, err)
		}
		cell := image.Pt(1<<pixels.ChromaShift(got.SubsampleRatio).X, 1<<pixels.ChromaShift(got.SubsampleRatio).Y)
		for i := range rect.Dx() * rect.Dy() {
			x, y := i%rect.Dx(), i/rect.Dx()
			var cb, cr int
			for k := range 4 {
				p := corner.Add(image.Pt(x&-cell.X+k%2*(cell.X-1), y&-cell.Y+k/2*(cell.Y-1)))
				c := img.YCbCrAt(min(p.X, rect.Max.X-1), min(p.Y, rect.Max.Y-1))
				cb, cr = cb+int(c.Cb), cr+int(c.Cr)
			}
			c := got.YCbCrAt(x, y)
			for _, diff := range []int{int(c.Y) - int(img.YCbCrAt(corner.X+x, corner.Y+y).Y), int(c.Cb) - (cb+2)/4, int(c.Cr) - (cr+2)/4} {
				if diff < -2 || diff > 2 {
					t.Fatalf("%v %v as %v: pixel %d,%d is off by %d", img.SubsampleRatio, rect, got.SubsampleRatio, x, y, diff)
				}
			}
		}
	}
}

func TestEncodeGrayAsColour(t *testing.T) {
	img := noise(rand.New(rand.NewPCG(3, 4)), image.Rect(0, 0, 37, 21), image.YCbCrSubsampleRatio420)
	img.Cb = bytes.Repeat([]byte{128}, len(img.Cb))
	img.Cr = img.Cb
	e := open(t, NewEncoder)
	e.Options.Sampling = jfif.Sampling420
	if !bytes.Equal(encode(t, e, &image.Gray{Pix: img.Y, Stride: img.YStride, Rect: img.Rect}), encode(t, e, img)) {
		t.Error("grey differs from planes with neutral chroma")
	}
}

func TestEncoderRefusesBadSources(t *testing.T) {
	rect := image.Rect(0, 0, 16, 16)
	short := image.NewYCbCr(rect, image.YCbCrSubsampleRatio420)
	short.Cr = short.Cr[:len(short.Cr)-1]
	e := open(t, NewEncoder)
	for name, c := range map[string]struct {
		src  image.Image
		kind error
	}{
		"nil":             {nil, jfif.ErrMalformed},
		"short chroma":    {short, jfif.ErrMalformed},
		"short pixel":     {&image.RGBA{Pix: make([]byte, 1023), Stride: 64, Rect: rect}, jfif.ErrMalformed},
		"negative stride": {&image.Gray{Pix: make([]byte, 256), Stride: -16, Rect: rect}, jfif.ErrMalformed},
		"too wide":        {image.NewGray(image.Rect(0, 0, 65501, 1)), jfif.ErrTooLarge},
		"unknown ratio":   {&image.YCbCr{SubsampleRatio: 9, Rect: rect}, jfif.ErrUnsupported},
	} {
		if out, err := e.Append([]byte("kept"), c.src); !errors.Is(err, c.kind) || string(out) != "kept" {
			t.Errorf("%s: got %q and %v, want %v", name, out, err, c.kind)
		}
	}
}

func TestRecodeEqualsJpegtran(t *testing.T) {
	photo := testkit.Photo(t, 101, 67, 0)
	r := open(t, NewRecoder)
	for _, flags := range []string{"-optimize", "-progressive", "-arithmetic -sample 2x1", "-grayscale", "-restart 1", "-quality 3"} {
		file := testkit.Cjpeg(t, photo, strings.Fields(flags)...)
		got, err := r.Append([]byte("kept"), file, 3)
		if want := testkit.Run(t, file, "jpegtran", "-restart", "3B"); err != nil || string(got) != "kept"+string(want) {
			t.Errorf("%s: the file differs from jpegtran's (%v)", flags, err)
		}
	}
}

func TestRecodeRefusesCoefficientsBeyondTheStandardTables(t *testing.T) {
	luma, _ := jfif.QualityTables(50)
	h := jfif.NewHeader(8, 8, jfif.SamplingGray, &luma, nil)
	h.AC[0] = jfif.HuffmanTable{Counts: [16]uint8{0, 2}, Symbols: [256]uint8{0x0C, 0x00}}
	file := append(h.Append(nil), 0b00_00_1000, 0b00000000, 0b01_111111, 0xFF, 0xD9) // DC 0, AC 2048, end of block
	if out, err := open(t, NewRecoder).Append(nil, file, 0); !errors.Is(err, jfif.ErrMalformed) || len(out) > 0 {
		t.Errorf("got %d bytes and %v", len(out), err)
	}
}

// Unlike decoding, jpeg_read_coefficients goes on to EOI, through whatever
// follows the last scan.
func TestRecodeTakesWhatDecodes(t *testing.T) {
	photo := testkit.Photo(t, 48, 40, 0)
	r, d := open(t, NewRecoder), open(t, NewDecoder)
	d.Options.NoBlockSmoothing = true
	for _, flags := range []string{"", "-restart 1", "-progressive"} {
		whole := testkit.Cjpeg(t, photo, strings.Fields(flags)...)
		body, scans := whole[:len(whole)-2], testkit.Scans(whole)
		last := scans[len(scans)-1]
		type outcome struct {
			file []byte
			kind error
		}
		cases := map[string]outcome{
			"trailing bytes, no EOI":   {slices.Concat(body, []byte("\xFF\xC4 and so on")), nil},
			"next frame, no EOI":       {slices.Concat(body, whole), nil},
			"cut, then the next frame": {slices.Concat(whole[:(last+len(whole))/2], whole), jfif.ErrDamaged},
		}
		if len(scans) > 1 {
			cases["cut in a scan header"] = outcome{whole[:last+4], jfif.ErrDamaged}
		}
		for name, c := range cases {
			var want image.RGBA
			out, err := r.Append([]byte("kept"), c.file, 2)
			if decodeErr := d.DecodeRGBA(&want, c.file); !errors.Is(err, c.kind) || !errors.Is(decodeErr, c.kind) {
				t.Errorf("%q, %s: recoding gives %v and decoding %v, want %v", flags, name, err, decodeErr, c.kind)
			} else if !bytes.Equal(testkit.Djpeg(t, out[len("kept"):]).Pix, want.Pix) {
				t.Errorf("%q, %s: the pixels differ", flags, name)
			}
		}
	}
}

func TestRecodeNumbersComponentsAsJFIFDoes(t *testing.T) {
	want := testkit.Cjpeg(t, testkit.Photo(t, 48, 40, 0))
	frame, scan := bytes.Index(want, []byte{0xFF, 0xC0}), testkit.Scans(want)[0]+14
	r := open(t, NewRecoder)
	for _, ids := range []string{"\x00\x01\x02", "\x01\x01\x01"} {
		file := bytes.Clone(want)
		for i, id := range []byte(ids) {
			file[frame+10+3*i], file[scan-9+2*i] = id, id
		}
		if got, err := r.Append(nil, file, 0); err != nil || !bytes.Equal(got, want) {
			t.Errorf("the ids %q are kept, or %v", ids, err)
		}
	}
}
