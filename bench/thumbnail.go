package main

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/png"
	"os"
	"path/filepath"
	"strconv"
	"time"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/codec"
)

const (
	vips           = "vips thumbnail"
	plainDecode    = "DecodePacked"
	oursView       = ours + " DecodeView"
	networkInput   = "500x375 to 224x224"
	thumbnailWidth = 320
)

func thumbnailSection(s *suite) error {
	err := s.measureTiers(viewing, func(r *timing.Result, tier asm.Tier) {
		if tier == asm.AVX2 {
			s.takesAtMost(networkInput+", "+tierNames[tier]+", time against the plain decode", 1.6, onAverage, r.Group(networkInput), oursView, plainDecode)
		}
	})
	if err != nil && !errors.As(err, new(skip)) {
		return err
	}
	return s.measureTiers(besideVips.withVersionOf("vips", "--version"), func(r *timing.Result, tier asm.Tier) {
		if tier >= asm.AVX2 {
			s.faster("Thumbnails, "+tierNames[tier], 3, onAverage, r, ours, vips)
		}
	})
}

var viewing = experiment{
	name:       "view",
	title:      "Crop and resize, beside the plain decode",
	note:       "Both are tilecast, to RGB. The first two rows take the pictures as files of 500x375 at quality 90, and the others make the given files 320 pixels wide.",
	speedsOnly: true,
	each: func(frames []*frame, measure measurer) error {
		d, err := newDecoder(codec.DecoderOptions{Threads: 1})
		if err != nil {
			return err
		}
		defer d.Close()
		whole, part := &codec.Packed{Format: codec.FormatRGB}, &codec.Packed{Format: codec.FormatRGB}
		compare := func(view codec.View) func(*frame) timing.Comparison {
			view.AsStored = true
			return func(f *frame) timing.Comparison {
				return f.comparison(
					timing.Timed(plainDecode, func() error {
						whole.Rect = image.Rectangle{}
						return d.DecodePacked(whole, f.file)
					}),
					timing.Timed(oursView, func() error {
						part.Rect = image.Rectangle{}
						return d.DecodeView(part, f.file, view)
					}).Checked(func() error {
						if view.Crop.Empty() {
							return resembles(part, whole)
						}
						return comparePlane(planeOfPacked(part), planeOfPacked(whole.SubImage(view.Crop).(*codec.Packed)), 0)
					}))
			}
		}

		pictures, err := distinctPictures(frames, func(f *frame) bool { return f.header.Width >= 500 && f.header.Height >= 375 })
		if err != nil {
			return err
		}
		var small []*frame
		for _, p := range pictures {
			var img codec.Packed
			if err := d.DecodeView(&img, p.file, codec.View{Size: image.Pt(500, 375)}); err != nil {
				return err
			}
			f, err := encodeFrameAt(p.name, &img, 90)
			if err != nil {
				return err
			}
			small = append(small, f)
		}
		worthShrinking := func(f *frame) bool { return f.header.Width > thumbnailWidth && 4*f.header.Height > f.header.Width }
		return errors.Join(
			measure(asGroup(networkInput, mapped(small, compare(codec.View{Size: image.Pt(224, 224)})))...),
			measure(asGroup("the middle 224x224 of 500x375", mapped(small, compare(codec.View{Crop: image.Rect(138, 75, 362, 299)})))...),
			inRotation(only(frames, worthShrinking), measure, compare(codec.View{Size: image.Pt(thumbnailWidth, 0)})))
	},
}

var besideVips = experiment{
	name:  "vips",
	title: "Thumbnails of large photographs",
	note: "To upright pixels, 320 wide. Without files over 4 MP, the pictures are repeated to 4000x3000 at quality 90. " +
		"The time of vips is its CPU time on one thread, less that for a file of 16x16.",
	each: func(frames []*frame, measure measurer) error {
		if err := needs("vips"); err != nil {
			return err
		}
		photographs, err := largePhotographs(frames)
		if err != nil {
			return err
		}
		dir, err := os.MkdirTemp("", "tilecast-bench")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		paths := map[*frame]string{}
		tiny, err := tinyFrame()
		for i, f := range append([]*frame{tiny}, photographs...) {
			if err == nil {
				paths[f] = filepath.Join(dir, strconv.Itoa(i)+".jpg")
				err = os.WriteFile(paths[f], f.file, 0o666)
			}
		}
		if err != nil {
			return err
		}
		shrink := func(f *frame, output string) (finished, error) {
			return execute(nil, "vips", "thumbnail", paths[f], filepath.Join(dir, output), strconv.Itoa(thumbnailWidth),
				"--height=65535", "--size=down", "--vips-concurrency=1")
		}
		d, err := newDecoder(codec.DecoderOptions{Threads: 1})
		if err != nil {
			return err
		}
		defer d.Close()
		got := &codec.Packed{Format: codec.FormatRGB}
		return inRotation(photographs, measure, func(f *frame) timing.Comparison {
			return f.comparison(
				timing.Contender{Name: vips, Outside: true, Run: func() (time.Duration, error) {
					_, cpu, err := withoutStartUp(f, tiny, func(f *frame) (finished, error) { return shrink(f, "uncompressed.v") })
					return cpu, err
				}},
				timing.Timed(ours, func() error {
					got.Rect = image.Rectangle{}
					return d.DecodeView(got, f.file, codec.View{Size: image.Pt(thumbnailWidth, 0)})
				}).Checked(func() error {
					if _, err := shrink(f, "want.png"); err != nil {
						return err
					}
					return resemblesPNG(got, filepath.Join(dir, "want.png"))
				}))
		})
	},
}

// largePhotographs leaves out CMYK, which vips takes through a colour profile.
func largePhotographs(frames []*frame) ([]*frame, error) {
	const mostMade = 4
	large := only(frames, func(f *frame) bool { return f.sizeClass() == hugeSize && f.kind() != cmyk && !f.damaged })
	if len(large) > 0 {
		return large, nil
	}
	pictures, err := distinctPictures(frames, func(f *frame) bool { return min(f.header.Width, f.header.Height) >= 256 })
	if err != nil {
		return nil, err
	}
	for i := range min(mostMade, len(pictures)) {
		p := pictures[i*len(pictures)/min(mostMade, len(pictures))]
		f, err := encodeFrameAt(p.name, mosaic(p.pixels, p.size().Div(2).Mul(2), 4000, 3000), 90)
		if err != nil {
			return nil, err
		}
		large = append(large, f)
	}
	return large, nil
}

// tinyFrame is a file of one MCU, which shows what a program's start-up takes.
func tinyFrame() (*frame, error) {
	return encodeFrame("tiny", image.NewYCbCr(image.Rect(0, 0, 16, 16), image.YCbCrSubsampleRatio420))
}

func resemblesPNG(got image.Image, path string) error {
	file, err := os.ReadFile(path)
	if err != nil {
		return err
	}
	want, err := png.Decode(bytes.NewReader(file))
	if err != nil {
		return err
	}
	if off := got.Bounds().Size().Sub(want.Bounds().Size()); max(off.X, -off.X, off.Y, -off.Y) > 1 {
		return fmt.Errorf("the size is %v, not %v", got.Bounds().Size(), want.Bounds().Size())
	}
	return resembles(got, want)
}
