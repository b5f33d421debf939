package codec

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"maps"
	"math/rand/v2"
	"path/filepath"
	"runtime"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/asm/encode"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

func randomCrop(r *rand.Rand, size image.Point) image.Rectangle {
	corner := image.Pt(r.IntN(size.X), r.IntN(size.Y))
	room := size.Sub(corner)
	if r.IntN(3) == 0 {
		room = image.Pt(min(room.X, 3), min(room.Y, 3))
	}
	return image.Rectangle{corner, corner.Add(image.Pt(1+r.IntN(room.X), 1+r.IntN(room.Y)))}
}

// isCropOf reports whether got has the bytes of a part of whole.
func isCropOf(got, whole *Packed, crop image.Rectangle) bool {
	same, length := got.Rect.Size() == crop.Size(), crop.Dx()*got.Format.BytesPerPixel()
	for y := 0; same && y < crop.Dy(); y++ {
		same = bytes.Equal(got.Pix[y*got.Stride:][:length], whole.Pix[whole.PixOffset(crop.Min.X, crop.Min.Y+y):][:length])
	}
	return same
}

func inFormat(src *Packed, format PixelFormat) *Packed {
	dst := NewPacked(src.Rect, format)
	draw.Draw(dst, dst.Rect, src, image.Point{}, draw.Src)
	return dst
}

func TestACropHasThePixelsOfAFullDecode(t *testing.T) {
	for _, size := range []image.Point{{83, 70}, {36, 17}} {
		files := kindsOfFile(t, size.X, size.Y)
		for _, backend := range withTurbo("") {
			d, r := newDecoder(t, DecoderOptions{Backend: backend}), rand.New(rand.NewPCG(27, 2))
			for _, name := range slices.Sorted(maps.Keys(files)) {
				for _, format := range allFormats {
					whole := &Packed{Format: format}
					if err := d.DecodePacked(whole, files[name]); err != nil {
						t.Fatal(err)
					}
					for range 20 {
						if crop := randomCrop(r, size); !isCropOf(decodeView(t, d, files[name], format, View{Crop: crop}), whole, crop) {
							t.Fatalf("backend %q, cjpeg %s, %v: the crop %v of %v differs", backend, name, format, crop, size)
						}
					}
				}
			}
		}
	}
}

func TestViewsOfAllOrientationsAreImageMagicks(t *testing.T) {
	d, r := newDecoder(t, DecoderOptions{Scale: 2}), rand.New(rand.NewPCG(27, 3))
	stored := testkit.Cjpeg(t, testkit.Photo(t, 331, 149, 0), "-quality", "90")
	for orientation := 1; orientation <= 8; orientation++ {
		file := withOrientation(stored, orientation)
		upright := magick(t, file, "-auto-orient")
		for _, crop := range []image.Rectangle{upright.Rect, randomCrop(r, upright.Rect.Size())} {
			for _, format := range []PixelFormat{FormatRGB, FormatBGRA} {
				if !isCropOf(decodeView(t, d, file, format, View{Crop: crop}), inFormat(upright, format), crop) {
					t.Errorf("orientation %d, %v: the crop %v differs", orientation, format, crop)
				}
			}
		}
		for _, size := range []image.Point{{23, 19}, {150, 61}} {
			v := View{Crop: image.Rect(11, 5, 140, 126), Size: size}
			want := magick(t, file, fmt.Sprintf("-auto-orient +repage -crop 129x121+11+5 +repage -filter Catrom -resize %dx%d!", size.X, size.Y))
			for _, format := range allFormats {
				if apart := decibelsApart(decodeView(t, d, file, format, v), inFormat(want, format)); apart < 40 {
					t.Errorf("orientation %d, %v at %v: %.1f dB from ImageMagick", orientation, format, size, apart)
				}
			}
		}
		if got := decodeView(t, d, file, FormatRGB, View{AsStored: true}); got.Rect.Size() != image.Pt(331, 149) {
			t.Errorf("orientation %d: as stored it has %v", orientation, got.Rect)
		}
	}
	if got := decodeRGBA(t, d, stored); got.Rect.Size() != image.Pt(166, 75) {
		t.Errorf("after views, Scale gives %v", got.Rect)
	}
}

func TestThumbnailsOfPublicFilesAreCloseToCatmullRom(t *testing.T) {
	if testing.Short() {
		t.Skip("ImageMagick takes seconds for it")
	}
	d := newDecoder(t, DecoderOptions{})
	for i, path := range append(testkit.Corpus(t, "jpegs/*.jpg"), testkit.Corpus(t, "frames/s*420.jpg")...) {
		file, whole := testkit.Read(t, path), &Packed{Format: FormatRGB}
		if d.DecodePacked(whole, file) != nil || whole.Rect.Dy() < 64 {
			continue
		}
		// ImageMagick gets our pixels, as it has its own idea of CMYK.
		ppm := append(fmt.Appendf(nil, "P6\n%d %d\n255\n", whole.Rect.Dx(), whole.Rect.Dy()), whole.Pix...)
		for _, divisor := range []int{3 + 2*(i%2), 10 + 10*(i%2)} {
			got := decodeView(t, d, file, FormatRGB, View{Size: image.Pt(max(whole.Rect.Dx()/divisor, 1), 0), AsStored: true})
			want := magick(t, ppm, fmt.Sprintf("-filter Catrom -resize %dx%d!", got.Rect.Dx(), got.Rect.Dy()))
			if apart := decibelsApart(got, want); apart < 40 {
				t.Errorf("%s at %v: %.1f dB from ImageMagick", filepath.Base(path), got.Rect.Size(), apart)
			}
		}
	}
}

func TestEveryKindOfFileShrinksAlike(t *testing.T) {
	files := kindsOfFile(t, 403, 341)
	if turbo.Available {
		files["-arithmetic"] = testkit.Cjpeg(t, testkit.Photo(t, 403, 341, 0), "-arithmetic")
	}
	d := newDecoder(t, DecoderOptions{})
	for name, file := range files {
		size := image.Pt(16+len(name)%3*16, 16) // which takes scales of 8, 4 and 2
		want := magick(t, file, fmt.Sprintf("-crop 390x333+9+3 +repage -filter Catrom -resize %dx%d!", size.X, size.Y))
		if apart := decibelsApart(decodeView(t, d, file, FormatRGB, View{Crop: image.Rect(9, 3, 399, 336), Size: size}), want); apart < 40 {
			t.Errorf("cjpeg %s: %.1f dB from ImageMagick", name, apart)
		}
	}
}

func TestExtremeShrinkingKeepsAFlatColour(t *testing.T) {
	flat := NewPacked(image.Rect(0, 0, 8, 6000), FormatRGB)
	draw.Draw(flat, flat.Rect, image.NewUniform(color.RGBA{131, 120, 250, 255}), image.Point{}, draw.Src)
	d, stored := newDecoder(t, DecoderOptions{}), mustEncode(t, newEncoder(t, EncoderOptions{}), flat)
	want := decodeRGBA(t, d, stored).At(0, 0)
	sideways, err := newRecoder(t, RecoderOptions{}).AppendTransformed(nil, stored, Transform{Turn: Transpose})
	for _, file := range [][]byte{stored, sideways} {
		if got := decodeView(t, d, file, FormatRGB, View{Size: image.Pt(1, 1)}).At(0, 0); got != want || err != nil {
			t.Errorf("got %v, want %v (%v)", got, want, err)
		}
	}
}

func TestViewSizesAndRefusals(t *testing.T) {
	d, file := newDecoder(t, DecoderOptions{MaxPixels: 1 << 16}), withOrientation(testkit.Cjpeg(t, testkit.Photo(t, 300, 100, 0)), 6)
	for v, want := range map[View]image.Point{
		{}: {100, 300}, {Size: image.Pt(10, 0)}: {10, 30}, {Size: image.Pt(0, 50)}: {17, 50}, {Size: image.Pt(0, 1)}: {1, 1},
		{Crop: image.Rect(0, 280, 10, 300), Size: image.Pt(0, 200)}: {100, 200},
	} {
		if got := decodeView(t, d, file, FormatBGR, v).Rect; got != (image.Rectangle{Max: want}) {
			t.Errorf("%+v gives %v, want %v", v, got, want)
		}
	}
	for v, kind := range map[View]error{
		{Crop: image.Rect(0, 0, 101, 10)}: ErrUnsupported, {Crop: image.Rect(-1, 0, 5, 5)}: ErrUnsupported, {Size: image.Pt(-1, 5)}: ErrUnsupported,
		{Size: image.Pt(300, 300)}: ErrTooLarge, {Size: image.Pt(1<<31-1, 0)}: ErrTooLarge, {Size: image.Pt(1, 60000)}: ErrTooLarge,
	} {
		if err := d.DecodeView(new(Packed), file, v); !errors.Is(err, kind) {
			t.Errorf("%+v: got %v, want %v", v, err, kind)
		}
	}
}

func TestAViewFillsItsCellAndNothingElse(t *testing.T) {
	d, stored := newDecoder(t, DecoderOptions{}), testkit.Cjpeg(t, testkit.Photo(t, 50, 40, 0))
	for orientation := 1; orientation <= 8; orientation++ {
		for _, format := range allFormats {
			file, cell, v := withOrientation(stored, orientation), image.Rect(3, 2, 24, 15), View{Size: image.Pt(21, 13)}
			got, want := NewPacked(image.Rect(0, 0, 30, 20), format), NewPacked(image.Rect(0, 0, 30, 20), format)
			draw.Draw(want, cell, decodeView(t, d, file, format, v), image.Point{}, draw.Src)
			if err := d.DecodeView(got.SubImage(cell).(*Packed), file, v); err != nil || !bytes.Equal(got.Pix, want.Pix) {
				t.Errorf("orientation %d, %v: the picture around the cell differs (%v)", orientation, format, err)
			}
		}
	}
}

func TestAViewEndsAtItsLastRow(t *testing.T) {
	photo, top := testkit.Photo(t, 200, 400, 0), View{Crop: image.Rect(20, 10, 150, 100)}
	d, strict := newDecoder(t, DecoderOptions{}), newDecoder(t, DecoderOptions{Strict: true})
	for _, flags := range [][]string{nil, {"-restart", "1"}} {
		file := testkit.Cjpeg(t, photo, flags...)
		half, got := file[:len(file)/2], new(Packed)
		if err := d.DecodeView(got, half, top); err != nil || !bytes.Equal(got.Pix, decodeView(t, strict, file, FormatRGBA, top).Pix) {
			t.Errorf("%v: the top of half a file differs (%v)", flags, err)
		}
		if err := d.DecodeView(got, half, View{Size: image.Pt(20, 40)}); !errors.Is(err, ErrDamaged) || got.At(19, 39) != (color.RGBA{128, 128, 128, 255}) {
			t.Errorf("%v: all of half a file ends in %v, with %v", flags, got.At(19, 39), err)
		}
		for _, damaged := range [][]byte{half, file[:len(file)-2]} {
			if err := strict.DecodeView(got, damaged, top); !errors.Is(err, ErrDamaged) {
				t.Errorf("%v: Strict gives %v", flags, err)
			}
		}
	}
}

func TestAHugePhotographGivesAThumbnailInLittleMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("it has 108 million pixels")
	}
	h := jfif.NewHeader(12000, 9000, jfif.Sampling420, new(jfif.QuantTable), new(jfif.QuantTable))
	h.Quant[0], h.Quant[1] = jfif.QualityTables(75)
	w := encode.NewWriter(0)
	if err := w.Begin(nil, &h, 4); err != nil {
		t.Fatal(err)
	}
	w.WriteGrey(h.Grid().MCUs())
	file, _ := w.Finish()

	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	got := decodeView(t, newDecoder(t, DecoderOptions{}), file, FormatRGB, View{Size: image.Pt(2400, 0)})
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; got.Rect.Dy() != 1800 || used > 50<<20 {
		t.Errorf("%v took %d MiB", got.Rect, used>>20)
	}
	for o, v := range map[*DecoderOptions]View{{}: {}, {MaxPixels: DefaultMaxPixels}: {Size: image.Pt(320, 0)}} {
		if err := newDecoder(t, *o).DecodeView(got, file, v); !errors.Is(err, ErrTooLarge) {
			t.Errorf("MaxPixels %d, %+v: got %v", o.MaxPixels, v, err)
		}
	}
}

func TestAViewHoldsOneCopyOfTheScans(t *testing.T) {
	if testkit.Race {
		t.Skip("the race detector allocates")
	}
	noise := NewPacked(image.Rect(0, 0, 1024, 1024), FormatRGB)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise.Pix)
	for _, o := range []EncoderOptions{{RestartInterval: 1}, {Progressive: true}, {Progressive: true, RestartInterval: 128}} {
		o.Quality, o.Sampling = 100, jfif.Sampling444
		file, d := mustEncode(t, newEncoder(t, o), noise), newDecoder(t, DecoderOptions{})
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		decodeView(t, d, file, FormatRGB, View{Crop: image.Rect(0, 1000, 24, 1024)})
		runtime.ReadMemStats(&after)
		if used := int(after.TotalAlloc - before.TotalAlloc); used > 2*len(file) {
			t.Errorf("progressive %t, restart interval %d: a file of %d KiB took %d", o.Progressive, o.RestartInterval, len(file)>>10, used>>10)
		}
	}
}

func TestPhotoJobsAllocateNothingOnceWarm(t *testing.T) {
	d, r := newDecoder(t, DecoderOptions{}), newRecoder(t, RecoderOptions{Progressive: true})
	encoders := []*Encoder{newEncoder(t, EncoderOptions{OptimizeHuffman: true, Compact: true}), newEncoder(t, EncoderOptions{Progressive: true})}
	files := [][]byte{
		withOrientation(testkit.Cjpeg(t, testkit.Photo(t, 320, 240, 0)), 6),
		withOrientation(testkit.Cjpeg(t, testkit.Photo(t, 128, 96, 1), "-progressive"), 3),
	}
	var out []byte
	thumbnail, transform := new(Packed), Transform{Upright: true}
	allocations := testing.AllocsPerRun(3, func() {
		for i, file := range files {
			thumbnail.Rect = image.Rectangle{}
			m, err := ReadMetadata(file)
			err = errors.Join(err, d.DecodeView(thumbnail, file, View{Size: image.Pt(40+i, 0)}), encoders[i].SetMetadata(m))
			if err == nil {
				out, err = encoders[i].Append(out[:0], thumbnail)
			}
			if err == nil {
				out, err = r.AppendTransformed(out[:0], file, transform)
			}
			if err != nil {
				t.Fatal(err)
			}
		}
	})
	if allocations > 0 {
		t.Errorf("%v allocations", allocations)
	}
}
