package codec

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

var (
	allFormats = []PixelFormat{FormatRGBA, FormatBGRA, FormatRGB, FormatBGR, FormatGray}
	allScales  = []int{1, 2, 4, 8}
)

// packedBytes returns the bytes that a format should hold for a picture, without gaps.
func packedBytes(img *image.RGBA, format PixelFormat) (pix []byte) {
	channels := [...][]int{FormatRGBA: {0, 1, 2, 3}, FormatBGRA: {2, 1, 0, 3}, FormatRGB: {0, 1, 2}, FormatBGR: {2, 1, 0}, FormatGray: {0}}[format]
	pix = make([]byte, 0, len(img.Pix))
	for pixel := range slices.Chunk(img.Pix, 4) {
		for _, channel := range channels {
			pix = append(pix, pixel[channel])
		}
	}
	return pix
}

const untouched = 0xA5

// checkCell has write fill the last cell of a larger picture that ends with
// memory, and compares all of that picture.
func checkCell(t *testing.T, memory []byte, format PixelFormat, size image.Point, want []byte, write func(*Packed) error) {
	t.Helper()
	corner := image.Pt(3, 1)
	whole := Packed{Stride: format.BytesPerPixel() * (corner.X + size.X), Rect: image.Rectangle{Max: corner.Add(size)}, Format: format}
	whole.Pix = memory[len(memory)-whole.Stride*whole.Rect.Dy():]
	pixels.Fill(whole.Pix, untouched)
	expected, row := slices.Clone(whole.Pix), len(want)/size.Y
	for y := range size.Y {
		copy(expected[whole.PixOffset(corner.X, corner.Y+y):], want[y*row:][:row])
	}
	cell := whole.SubImage(image.Rectangle{Min: corner, Max: whole.Rect.Max}).(*Packed)
	if err := write(cell); err != nil {
		t.Fatalf("%v: %v", format, err)
	}
	if !bytes.Equal(whole.Pix, expected) || cell.Rect.Min != corner || cell.Stride != whole.Stride {
		t.Fatalf("%v: the cell at %v has the wrong pixels, or others were written", format, cell.Rect)
	}
}

// meanOfChroma returns the mean of the samples that the 2x2 pixels from x, y on have.
func meanOfChroma(img image.Image, x, y int) (cb, cr int) {
	last := img.Bounds().Max.Sub(image.Pt(1, 1))
	for i := range 4 {
		c := color.YCbCrModel.Convert(img.At(min(x+i%2, last.X), min(y+i/2, last.Y))).(color.YCbCr)
		cb, cr = cb+int(c.Cb), cr+int(c.Cr)
	}
	return (cb + 2) / 4, (cr + 2) / 4
}

// check420 compares I420 and NV12 with a picture in any sampling.
func check420(t *testing.T, d *Decoder, file []byte, want image.Image, tolerance int) {
	t.Helper()
	var i420 image.YCbCr
	var nv12 NV12
	if err := errors.Join(d.DecodeI420(&i420, file), d.DecodeNV12(&nv12, file)); err != nil {
		t.Fatal(err)
	}
	r := want.Bounds()
	if i420.Rect != r || nv12.Bounds() != r || i420.SubsampleRatio != image.YCbCrSubsampleRatio420 {
		t.Fatalf("I420 is %v in %v and NV12 %v, want %v", i420.Rect, i420.SubsampleRatio, nv12.Bounds(), r)
	}
	for y := 0; y < r.Dy(); y += 1 + r.Dy()/64*2 { // odd steps through large pictures
		for x := range r.Dx() {
			got, luma := i420.YCbCrAt(x, y), color.YCbCrModel.Convert(want.At(x, y)).(color.YCbCr).Y
			cb, cr := meanOfChroma(want, x&^1, y&^1)
			off := []int{int(got.Y) - int(luma), int(got.Cb) - cb, int(got.Cr) - cr}
			if max(slices.Max(off), -slices.Min(off)) > tolerance || nv12.YCbCrAt(x, y) != got {
				t.Fatalf("at %d,%d I420 has %v and NV12 %v, want %d %d %d", x, y, got, nv12.YCbCrAt(x, y), luma, cb, cr)
			}
		}
	}
}

// checkFormats holds every format to djpeg, or to the backend's own RGBA and
// planes where those are not libjpeg-turbo's.
func checkFormats(t *testing.T, memory, file []byte, scale int, backends ...Backend) {
	h, _ := parse(t, file)
	flags := []string{"-scale", fmt.Sprint("1/", scale)}
	var colours, grey *image.RGBA
	if h.NumComponents < 4 {
		reference := file
		if h.Progressive { // djpeg would smooth one that is unfinished
			reference = testkit.Run(t, file, "jpegtran")
		}
		colours, grey = testkit.Djpeg(t, reference, flags...), testkit.Djpeg(t, reference, append(flags, "-grayscale")...)
	}
	for _, backend := range backends {
		d := newDecoder(t, DecoderOptions{Backend: backend, Scale: scale})
		own := new(image.RGBA)
		if err := d.DecodeRGBA(own, file); lacksTurbo(t, file, err) {
			continue
		}
		t.Log("backend", d.Backend(), "at scale", scale)
		exact := colours != nil && (d.Backend() == BackendSIMD || d.Backend() == BackendTurbo)
		for _, format := range allFormats {
			want := own
			switch {
			case format == FormatGray && !exact:
				continue // the luma of the planes, below
			case format == FormatGray:
				want = grey
			case exact:
				want = colours
			}
			checkCell(t, memory, format, want.Rect.Size(), packedBytes(want, format), func(dst *Packed) error { return d.DecodePacked(dst, file) })
		}
		if h.Color > jfif.ColorGray {
			check420(t, d, file, own, 1)
			continue
		}
		if !pixels.FitsYCbCr(h) { // its RGB is clamped and interpolated, so only the means agree
			var i420, fromRGB image.YCbCr
			var converter detour
			target, _ := planarTarget(&fromRGB, own.Rect.Size(), own.Rect.Size(), image.YCbCrSubsampleRatio420)
			converter.writeRGBA(&target, own)
			if err := d.DecodeI420(&i420, file); err != nil || scale == 1 && testkit.MeanDifference(&i420, &fromRGB) > 6 {
				t.Fatalf("I420 is off by %.1f on average, or %v", testkit.MeanDifference(&i420, &fromRGB), err)
			}
			if exact && testkit.MaxDifference(&image.Gray{Pix: i420.Y, Stride: i420.YStride, Rect: i420.Rect}, grey) > 0 {
				t.Fatal("I420 does not have the luma")
			}
			check420(t, d, file, &i420, 0)
			continue
		}
		planes := decodeYCbCr(t, d, file)
		luma := &image.Gray{Pix: planes.Y, Stride: planes.YStride, Rect: planes.Rect}
		if got := (&Packed{Format: FormatGray}); d.DecodePacked(got, file) != nil || !exact && testkit.MaxDifference(got, luma) > 0 {
			t.Fatal("grey is not the luma")
		}
		check420(t, d, file, planes, 0)
	}
}

func TestFormatsEqualDjpegAtOddSizes(t *testing.T) {
	memory := testkit.Guarded(t, 1<<18)
	kinds, sizes := []string{"-sample 2x2", "-sample 2x1 -progressive", "-rgb"}, []image.Point{{149, 27}}
	if !testing.Short() {
		kinds = append(kinds, "-sample 2x1", "-sample 1x2", "-sample 1x1", "-grayscale", "-sample 4x1", "-sample 4x2", "-sample 3x1")
		sizes = append(sizes, image.Pt(1, 1))
	}
	for _, size := range sizes {
		for _, kind := range kinds {
			t.Run(fmt.Sprint(size, kind), func(t *testing.T) {
				file := testkit.Cjpeg(t, testkit.Photo(t, size.X, size.Y, 0), strings.Fields(kind)...)
				for _, scale := range allScales {
					checkFormats(t, memory, file, scale, withTurbo("")...)
				}
			})
		}
	}
}

func TestFormatsOnANamedDevice(t *testing.T) {
	device := newFakeDevice()
	useDevices(t, device)
	file := testkit.Cjpeg(t, testkit.Photo(t, 149, 27, 0), "-sample", "2x1")
	for _, scale := range []int{1, 4} {
		checkFormats(t, testkit.Guarded(t, 1<<16), file, scale, BackendVAAPI)
	}
	if device.frames == 0 {
		t.Error("the device got no frame")
	}
}

// Package baseline takes the files that it decodes through every scale and tier.
func TestFormatsOfPublicFilesEqualDjpeg(t *testing.T) {
	if testing.Short() {
		t.Skip("djpeg runs many times for each file")
	}
	const maxPixels = 1 << 16
	memory := testkit.Guarded(t, 5*maxPixels)
	for _, path := range testkit.Corpus(t, "jpegs/*.jpg") {
		file := testkit.Read(t, path)
		h, _ := parse(t, file)
		t.Run(filepath.Base(path), func(t *testing.T) {
			for _, scale := range allScales {
				if h.Width*h.Height <= maxPixels*scale*scale {
					checkFormats(t, memory, file, scale, "")
				}
			}
		})
	}
}

func TestCellsOfPlanesKeepTheirNeighbours(t *testing.T) {
	size, cell := image.Pt(100, 60), image.Rect(10, 6, 81, 39)
	for _, sampling := range []string{"2x2", "2x1", "4x1"} {
		file := testkit.Cjpeg(t, testkit.Photo(t, cell.Dx(), cell.Dy(), 0), "-sample", sampling)
		for _, backend := range withTurbo("") {
			d, alone := newDecoder(t, DecoderOptions{Backend: backend}), new(image.YCbCr)
			i420 := image.NewYCbCr(image.Rectangle{Max: size}, image.YCbCrSubsampleRatio420)
			nv12 := NV12{make([]byte, size.X*size.Y), make([]byte, size.X*size.Y/2), size.X, size.X, size.X, size.Y}
			part := NV12{nv12.Y[cell.Min.Y*size.X+cell.Min.X:], nv12.CbCr[cell.Min.Y/2*size.X+cell.Min.X:], size.X, size.X, cell.Dx(), cell.Dy()}
			if err := errors.Join(d.DecodeI420(alone, file), d.DecodeI420(i420.SubImage(cell).(*image.YCbCr), file), d.DecodeNV12(&part, file)); err != nil {
				t.Fatal(err)
			}
			for i := range size.X * size.Y {
				x, y := i%size.X, i/size.X
				want := alone.YCbCrAt(x&^1-cell.Min.X, y&^1-cell.Min.Y)
				want.Y = alone.YCbCrAt(x-cell.Min.X, y-cell.Min.Y).Y
				if i420.YCbCrAt(x, y) != want || nv12.YCbCrAt(x, y) != want {
					t.Fatalf("%s, %q: at %d,%d I420 has %v and NV12 %v, want %v", sampling, backend, x, y, i420.YCbCrAt(x, y), nv12.YCbCrAt(x, y), want)
				}
			}
		}
	}
}

// A cell as wide as its picture, such as one image of a batch, cannot be told
// from a picture with memory of its own.
func TestAFrameOfAnotherSizeLeavesTheLargerPictureAlone(t *testing.T) {
	d, whole := newDecoder(t, DecoderOptions{}), image.Rect(0, 0, 64, 64)
	for _, side := range []int{16, 50} {
		file := testkit.Cjpeg(t, testkit.Photo(t, side, side, 0))
		for _, cell := range []image.Rectangle{image.Rect(0, 0, 32, 32), image.Rect(0, 0, 64, 32), image.Rect(0, 32, 64, 64)} {
			packed, planes := NewPacked(whole, FormatBGR), image.NewYCbCr(whole, image.YCbCrSubsampleRatio420)
			packedCell, planesCell := packed.SubImage(cell).(*Packed), planes.SubImage(cell).(*image.YCbCr)
			sliced := Packed{packed.Pix[:32*packed.Stride], packed.Stride, cell, FormatBGR}
			nv12 := NV12{planes.Y[:64*16], planes.Cb[:64*8], 64, 64, cell.Dx(), 16}
			rgba := image.NewRGBA(whole)
			rgbaCell, ownCell := rgba.SubImage(cell).(*image.RGBA), planes.SubImage(cell).(*image.YCbCr)
			if err := errors.Join(d.DecodeRGBA(rgbaCell, file), d.DecodeYCbCr(ownCell, file), d.DecodePacked(packedCell, file), d.DecodeI420(planesCell, file), d.DecodeNV12(&nv12, file), Convert(&sliced, planesCell)); err != nil {
				t.Fatal(err)
			}
			for _, got := range []image.Image{rgbaCell, ownCell, packedCell, planesCell, &nv12, &sliced} {
				if want := image.Rect(0, 0, side, side); got.Bounds() != want {
					t.Errorf("the %T is %v, want %v", got, got.Bounds(), want)
				}
			}
			if slices.Max(slices.Concat(rgba.Pix, packed.Pix, planes.Y, planes.Cb, planes.Cr)) > 0 {
				t.Errorf("a frame of %d pixels a side, in the cell %v, was written to the larger picture", side, cell)
			}
		}
	}
}

func TestAnEmptyDestinationLendsItsMemory(t *testing.T) {
	d, file := newDecoder(t, DecoderOptions{}), testkit.Cjpeg(t, testkit.Photo(t, 15, 15, 0))
	memory := make([]byte, 2048)
	packed, nv12 := Packed{Pix: memory[1024:1024]}, NV12{Y: memory[512:], CbCr: memory[768:]}
	planes := image.YCbCr{Y: memory, Cb: memory[256:], Cr: memory[384:]}
	if err := errors.Join(d.DecodePacked(&packed, file), d.DecodeI420(&planes, file), d.DecodeNV12(&nv12, file)); err != nil {
		t.Fatal(err)
	}
	for at, plane := range map[int][]byte{0: planes.Y, 256: planes.Cb, 384: planes.Cr, 512: nv12.Y, 768: nv12.CbCr, 1024: packed.Pix} {
		if &plane[0] != &memory[at] {
			t.Errorf("the plane at %d got new memory", at)
		}
	}
}

func TestConvertGivesThePixelsOfDecodePacked(t *testing.T) {
	memory := testkit.Guarded(t, 1<<16)
	for _, sampling := range []string{"2x2", "2x1", "1x2", "1x1"} {
		file := testkit.Cjpeg(t, testkit.Photo(t, 151, 37, 0), "-sample", sampling)
		planes := decodeYCbCr(t, newDecoder(t, DecoderOptions{}), file)
		colours, grey := testkit.Djpeg(t, file), testkit.Djpeg(t, file, "-grayscale")
		for _, format := range allFormats {
			want := colours
			if format == FormatGray {
				want = grey
			}
			checkCell(t, memory, format, want.Rect.Size(), packedBytes(want, format), func(dst *Packed) error { return Convert(dst, planes) })
		}
	}
}

func TestConvertRepeatsChromaThatItCannotInterpolate(t *testing.T) {
	for ratio, r := range map[image.YCbCrSubsampleRatio]image.Rectangle{
		image.YCbCrSubsampleRatio411: image.Rect(0, 0, 601, 5), image.YCbCrSubsampleRatio410: image.Rect(2, 1, 45, 8),
		image.YCbCrSubsampleRatio420: image.Rect(1, 1, 70, 6), image.YCbCrSubsampleRatio422: image.Rect(-5, -3, 40, 3),
	} {
		src, noise := image.NewYCbCr(r, ratio), testkit.Photo(t, 900, 2, 0).Pix
		copy(src.Y, noise)
		copy(src.Cb, noise[1:])
		copy(src.Cr, noise[2:])
		got := Packed{Format: FormatBGR}
		if err := Convert(&got, src); err != nil || testkit.MaxDifference(&got, src) > 1 { // package image rounds otherwise
			t.Errorf("%v at %v: off by %d, or %v", ratio, r, testkit.MaxDifference(&got, src), err)
		}
	}
}

func TestEncoderTakesPacked(t *testing.T) {
	photo := testkit.Photo(t, 149, 37, 0)
	memory := testkit.Guarded(t, 1<<16)
	for _, backend := range withTurbo(BackendSIMD) {
		e := newEncoder(t, EncoderOptions{Backend: backend})
		for _, format := range allFormats {
			pix := packedBytes(photo, format)
			var same image.Image = photo
			if format == FormatGray {
				same = &image.Gray{Pix: pix, Stride: photo.Rect.Dx(), Rect: photo.Rect}
			}
			want := mustEncode(t, e, same)
			for i := 3; i < len(pix) && format.BytesPerPixel() == 4; i += 4 {
				pix[i] = byte(i) // alpha is ignored
			}
			checkCell(t, memory, format, photo.Rect.Size(), pix, func(cell *Packed) error {
				for y, row := range slices.Collect(slices.Chunk(pix, len(pix)/photo.Rect.Dy())) {
					copy(cell.Pix[y*cell.Stride:], row)
				}
				if testkit.MaxDifference(cell, same) > 0 || !bytes.Equal(mustEncode(t, e, cell), want) {
					return fmt.Errorf("%s does not treat it as the same picture in a %T", backend, same)
				}
				return nil
			})
		}
	}
}

func TestFormatRefusals(t *testing.T) {
	d, e, file := newDecoder(t, DecoderOptions{}), newEncoder(t, EncoderOptions{}), testkit.Cjpeg(t, testkit.Photo(t, 16, 16, 0))
	planes := image.NewYCbCr(image.Rect(1, 0, 17, 16), image.YCbCrSubsampleRatio420)
	encodeErr := func(p *Packed) error { _, err := e.Append(nil, p); return err }
	for name, c := range map[string]struct{ got, want error }{
		"nil Packed":           {d.DecodePacked(nil, file), errNilDst},
		"nil I420":             {d.DecodeI420(nil, file), errNilDst},
		"nil NV12":             {d.DecodeNV12(nil, file), errNilDst},
		"unknown format":       {d.DecodePacked(&Packed{Format: 9}, file), ErrUnsupported},
		"odd corner":           {d.DecodeI420(planes, file), ErrUnsupported},
		"no file":              {d.DecodeNV12(new(NV12), nil), ErrMalformed},
		"cut file":             {d.DecodePacked(new(Packed), file[:len(file)-20]), ErrDamaged},
		"too many pixels":      {newDecoder(t, DecoderOptions{MaxPixels: 255, Scale: 8}).DecodePacked(new(Packed), file), ErrTooLarge},
		"short Pix is remade":  {d.DecodePacked(&Packed{Pix: make([]byte, 9), Stride: 64, Rect: planes.Rect}, file), nil},
		"convert to nil":       {Convert(nil, planes), errNilDst},
		"convert nil":          {Convert(new(Packed), nil), ErrMalformed},
		"convert short planes": {Convert(new(Packed), &image.YCbCr{Rect: planes.Rect}), ErrMalformed},
		"convert to unknown":   {Convert(&Packed{Format: 9}, planes), ErrUnsupported},
		"encode nil":           {encodeErr(nil), ErrMalformed},
		"encode short Pix":     {encodeErr(&Packed{Pix: make([]byte, 9), Stride: 64, Rect: planes.Rect}), ErrMalformed},
		"encode unknown":       {encodeErr(&Packed{Rect: planes.Rect, Format: 9}), ErrUnsupported},
	} {
		if !errors.Is(c.got, c.want) {
			t.Errorf("%s: got %v, want %v", name, c.got, c.want)
		}
	}
}

func TestFormatsDoNotAllocate(t *testing.T) {
	if testkit.Race {
		t.Skip("the race detector makes a sync.Pool drop what it is given")
	}
	file := testkit.Cjpeg(t, testkit.Photo(t, 200, 100, 0), "-sample", "2x1")
	for _, backend := range withTurbo(BackendSIMD) {
		for _, scale := range []int{1, 4} {
			d := newDecoder(t, DecoderOptions{Backend: backend, Scale: scale})
			packed, planes, nv12 := &Packed{Format: FormatBGR}, new(image.YCbCr), new(NV12)
			if n := testing.AllocsPerRun(3, func() {
				if err := errors.Join(d.DecodePacked(packed, file), d.DecodeI420(planes, file), d.DecodeNV12(nv12, file), Convert(packed, planes)); err != nil {
					t.Fatal(err)
				}
			}); n > 0 {
				t.Errorf("%s at scale %d: %v allocations", backend, scale, n)
			}
		}
	}
}

func TestScaledPlanesHaveLibjpegsShapeOnEveryBackend(t *testing.T) {
	useDevices(t, newFakeDevice())
	for sampling, ratio := range map[string]image.YCbCrSubsampleRatio{
		"2x2": image.YCbCrSubsampleRatio444, "2x1": image.YCbCrSubsampleRatio422, "1x2": image.YCbCrSubsampleRatio440,
	} {
		file := testkit.Cjpeg(t, testkit.Photo(t, 101, 53, 0), "-sample", sampling)
		for _, scale := range allScales[1:] {
			want := decodeYCbCr(t, newDecoder(t, DecoderOptions{Scale: scale}), file)
			for _, backend := range withTurbo(BackendSIMD, BackendVAAPI) {
				got := decodeYCbCr(t, newDecoder(t, DecoderOptions{Backend: backend, Scale: scale}), file)
				if got.SubsampleRatio != ratio || got.Rect != want.Rect || got.YStride != want.YStride || got.CStride != want.CStride || testkit.MeanDifference(got, want) > 3 {
					t.Errorf("%s at 1/%d on %s: %v in %v, off by %.1f", sampling, scale, backend, got.Rect, got.SubsampleRatio, testkit.MeanDifference(got, want))
				}
			}
		}
	}
}

// The picture around a cell may lie where a frame's last MCUs would reach.
func TestDecodeYCbCrAndRGBAFillOnlyTheirCell(t *testing.T) {
	useDevices(t, newFakeDevice())
	for _, flags := range []string{"-sample 2x2", "-sample 2x1", "-sample 1x1", "-grayscale", "-sample 4x2", "-progressive"} {
		for _, size := range []image.Point{{64, 40}, {71, 33}} {
			file := testkit.Cjpeg(t, testkit.Photo(t, size.X, size.Y, 0), strings.Fields(flags)...)
			h, _ := parse(t, file)
			backends := withTurbo("")
			if h.CheckBaseline() == nil {
				backends = append(backends, BackendVAAPI)
			}
			for _, backend := range backends {
				for _, scale := range []int{1, 2} {
					d := newDecoder(t, DecoderOptions{Backend: backend, Scale: scale})
					planes, rgba := decodeYCbCr(t, d, file), decodeRGBA(t, d, file)
					wall, cell := image.Rect(0, 0, 120, 80), planes.Rect.Add(image.Pt(8, 4))
					gotPlanes, wantPlanes := image.NewYCbCr(wall, planes.SubsampleRatio), image.NewYCbCr(wall, planes.SubsampleRatio)
					from := pixels.PlanesOf(planes)
					for i, p := range pixels.PlanesOf(wantPlanes.SubImage(cell).(*image.YCbCr)) {
						p.CopyRect(&from[i], planes.Rect)
					}
					gotRGBA, wantRGBA := image.NewRGBA(wall), image.NewRGBA(wall)
					draw.Draw(wantRGBA, cell, rgba, image.Point{}, draw.Src)
					err := errors.Join(d.DecodeYCbCr(gotPlanes.SubImage(cell).(*image.YCbCr), file), d.DecodeRGBA(gotRGBA.SubImage(cell).(*image.RGBA), file))
					if err != nil || planeDifference(gotPlanes, wantPlanes) > 0 || !bytes.Equal(gotRGBA.Pix, wantRGBA.Pix) {
						t.Errorf("%s, %v at 1/%d on %q: the wall is wrong, or %v", flags, size, scale, backend, err)
					}
				}
			}
		}
	}
}
