package main

import (
	"cmp"
	"hash/crc32"
	"image"
	"slices"

	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A picture is a frame with its pixels.
type picture struct {
	*frame
	pixels *image.YCbCr
}

// comparison groups by size alone, as the job does not depend on the file's kind.
func (p picture) comparison(contenders ...timing.Contender) timing.Comparison {
	return timing.Comparison{Name: p.name, Group: p.sizeClass().String(), Contenders: contenders}
}

// distinctPictures decodes the colour frames that suit, the smaller sizes first. It leaves
// out those that differ from an earlier one only in their coding, such as by restart markers.
func distinctPictures(frames []*frame, suits func(*frame) bool) ([]picture, error) {
	d, err := newReference()
	if err != nil {
		return nil, err
	}
	defer d.Close()
	var pictures []picture
	seen := map[uint32]bool{}
	for _, f := range frames {
		if f.damaged || !f.hasUsualSampling() || !suits(f) {
			continue
		}
		img := new(image.YCbCr)
		if err := d.DecodeYCbCr(img, f.file); err != nil {
			return nil, err
		}
		if sum := crc32.ChecksumIEEE(img.Y); !seen[sum] {
			seen[sum] = true
			pictures = append(pictures, picture{f, img})
		}
	}
	slices.SortStableFunc(pictures, func(a, b picture) int { return cmp.Compare(a.sizeClass(), b.sizeClass()) })
	return pictures, nil
}

// largePictures is for jobs that sum up all pictures in one row, beside
// libjpeg-turbo. It takes those over 0.5 MP, unless there are none.
func largePictures(frames []*frame) ([]picture, error) {
	if !turbo.Available {
		return nil, needsTurbo
	}
	pictures, err := distinctPictures(frames, func(f *frame) bool { return f.sizeClass() >= largeSize })
	if err == nil && len(pictures) == 0 {
		return distinctPictures(frames, anyFrame)
	}
	return pictures, err
}

func anyFrame(*frame) bool { return true }

// encodeFrame makes a 4:2:0 frame of quality 75 without restart markers.
func encodeFrame(name string, img image.Image) (*frame, error) {
	return encodeFrameAt(name, img, codec.DefaultQuality)
}

func encodeFrameAt(name string, img image.Image, quality int) (*frame, error) {
	e, err := codec.NewEncoder(codec.EncoderOptions{Quality: quality, Hardware: codec.HardwareNever, Sampling: jfif.Sampling420})
	if err != nil {
		return nil, err
	}
	defer e.Close()
	file, err := e.Append(nil, img)
	if err != nil {
		return nil, err
	}
	return newFrame(name, file)
}

// withRestarts recodes f without loss, with a marker after every so many MCUs.
func withRestarts(f *frame, mcus int) (*frame, error) {
	r, err := codec.NewRecoder(codec.RecoderOptions{})
	if err != nil {
		return nil, err
	}
	defer r.Close()
	file, err := r.Append(nil, f.file, mcus)
	if err != nil {
		return nil, err
	}
	return newFrame(f.name, file)
}

const needsTurbo = skip("This needs libjpeg-turbo; \"tilecast backends\" says why it is missing.")

// mosaic returns a picture that repeats the part of src from its origin to tile.
func mosaic(src *image.YCbCr, tile image.Point, width, height int) *image.YCbCr {
	dst := image.NewYCbCr(image.Rect(0, 0, width, height), src.SubsampleRatio)
	from := pixels.PlanesOf(src.SubImage(image.Rectangle{Max: tile}).(*image.YCbCr))
	for i, to := range pixels.PlanesOf(dst) {
		for y := range to.Size.Y {
			for row := to.Row(y); len(row) > 0; {
				row = row[copy(row, from[i].Row(y%from[i].Size.Y)):]
			}
		}
	}
	return dst
}
