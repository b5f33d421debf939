package decode

import (
	"bytes"
	"fmt"
	"image"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/asm/coef"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// FuzzAnyFile holds that all tiers and threads agree on any file, in every layout
// and scale, and agree with libjpeg-turbo if neither has a complaint.
func FuzzAnyFile(f *testing.F) {
	const maxPixels = 1 << 13
	random := rand.New(rand.NewPCG(30, 30))
	for i := range uint8(24) {
		f.Add(randomFile(f, random, 48).file, i/3, i)
	}
	for _, flags := range [][]string{{"-progressive"}, {"-progressive", "-restart", "1"}, {"-progressive", "-quality", "100"}, {"-rgb"}} {
		f.Add(testkit.Cjpeg(f, testkit.Photo(f, 50, 40, 0), flags...), uint8(0), uint8(0))
	}
	input, output := testkit.Guarded(f, fuzzBytes), testkit.Guarded(f, 4*maxPixels)
	layouts := []pixels.Layout{pixels.LayoutRGBA, pixels.LayoutBGR, pixels.LayoutGray, pixels.LayoutYCbCr, pixels.LayoutCMYK}
	f.Fuzz(func(t *testing.T, file []byte, halvings, choice uint8) {
		var h jfif.Header
		offset, err := h.Parse(file)
		if err != nil || h.CheckScan() != nil || h.Width*h.Height > maxPixels || len(file) > fuzzBytes {
			return
		}
		rest, scale, layout := atEnd(input, file[offset:]), 1<<(halvings%4), layouts[int(choice)%len(layouts)]
		if layout == pixels.LayoutCMYK && h.NumComponents != 4 {
			layout = pixels.LayoutRGBA
		}
		target, memory := targetAtEnd(output, layout, pixels.Reduced(image.Pt(h.Width, h.Height), scale))
		atScale(t, scale, func() {
			var want []byte
			var wantErr error
			for i, v := range variants() {
				pixels.Fill(memory, byte(i)) // so that an unpainted pixel differs
				err := v.DecodeInto(&target, &h, rest)
				if i == 0 {
					want, wantErr = slices.Clone(memory), err
				}
				if !bytes.Equal(memory, want) || fmt.Sprint(err) != fmt.Sprint(wantErr) {
					t.Fatalf("%s: other pixels, or the error %v for %v", v.name, err, wantErr)
				}
			}
		})
		if isFlawless(t, h, rest) && layout == pixels.LayoutRGBA && turbo.Available {
			compareRGBAWithTurbo(t, file, scale, memory)
		}
	})
}

// targetAtEnd returns a target without padding that ends where guarded does, and its memory.
func targetAtEnd(guarded []byte, layout pixels.Layout, size image.Point) (pixels.Target, []byte) {
	if layout != pixels.LayoutYCbCr {
		memory := guarded[len(guarded)-layout.Step()*size.X*size.Y:]
		return pixels.PackedTarget(layout, memory, layout.Step()*size.X, size), memory
	}
	img := image.NewYCbCr(image.Rectangle{Max: size}, image.YCbCrSubsampleRatio420)
	memory := guarded[len(guarded)-len(img.Y)-2*len(img.Cb):]
	img.Y, img.Cb, img.Cr = memory[:len(img.Y)], memory[len(img.Y):][:len(img.Cb)], memory[len(img.Y)+len(img.Cb):]
	return pixels.Target{Planes: pixels.PlanesOf(img)}, memory
}

// isFlawless reports whether a file is whole, passes Strict, and is in the range
// of [inSampleRange]. libjpeg smooths a progression that is not whole.
func isFlawless(t *testing.T, h jfif.Header, rest []byte) bool {
	var frames [2]coef.Frame
	var errs [2]error
	var header jfif.Header
	d := variants()[0].Decoder
	for i, v := range []variant{variants()[0], variants()[len(variants())-2]} {
		v.Strict, header = true, h
		errs[i] = v.DecodeCoefs(&frames[i], coef.Transform{}, &header, rest)
		v.Strict = false
	}
	for c, p := range frames[0].Planes[:h.NumComponents] {
		if !slices.Equal(p.Blocks, frames[1].Planes[c].Blocks) || fmt.Sprint(errs[0]) != fmt.Sprint(errs[1]) {
			t.Fatalf("other coefficients in component %d, or the errors %v", c, errs)
		}
		steps := &header.Quant[header.Components[c].Quant]
		if slices.ContainsFunc(p.Blocks, func(b coef.Block) bool { return !isInRange(&b, steps) }) || h.Progressive && !d.script.isWhole(c) {
			return false
		}
	}
	return errs[0] == nil
}

func compareRGBAWithTurbo(t *testing.T, file []byte, scale int, got []byte) {
	peer, err := turbo.NewDecoder()
	if err != nil {
		t.Fatal(err)
	}
	defer peer.Close()
	peer.Options.Eighths = 8 / scale
	var want image.RGBA
	if peer.DecodeRGBA(&want, file) == nil && peer.Warnings() == 0 && !bytes.Equal(got, want.Pix) {
		t.Fatal("the pixels are not libjpeg-turbo's")
	}
}
