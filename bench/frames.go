package main

import (
	"cmp"
	"image"
	"iter"
	"slices"

	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A frame is a JPEG file of any kind.
type frame struct {
	name    string
	file    []byte
	header  jfif.Header
	scan    []byte
	damaged bool // or otherwise refused by the reference decoder
}

func newFrame(name string, file []byte) (*frame, error) {
	f := &frame{name: name, file: file}
	offset, err := f.header.Parse(file)
	if err != nil {
		return nil, err
	}
	f.scan = file[offset:]
	return f, nil
}

// A kind is a class of files that take the same path through a decoder.
type kind uint8

const (
	baseline kind = iota
	ownTables
	progressive
	separateScans
	rareSampling
	grey
	rgb
	cmyk
	arithmetic
)

func (k kind) String() string {
	return [...]string{"baseline", "baseline with own tables", "progressive", "separate scans", "rare sampling", "grey", "RGB", "CMYK", "arithmetic"}[k]
}

func (f *frame) kind() kind {
	switch h := &f.header; {
	case h.Arithmetic:
		return arithmetic
	case h.NumComponents == 4:
		return cmyk
	case h.Color == jfif.ColorRGB:
		return rgb
	case h.Progressive:
		return progressive
	case h.SeparateScans:
		return separateScans
	case h.Color == jfif.ColorGray:
		return grey
	case !f.hasUsualSampling():
		return rareSampling
	case !h.StandardHuffman():
		return ownTables
	}
	return baseline
}

// hasUsualSampling reports whether f is YCbCr in 4:2:0, 4:2:2, 4:4:0 or 4:4:4.
func (f *frame) hasUsualSampling() bool {
	ratio, fits := pixels.RatioOfFrame(&f.header, 1)
	return f.header.Color == jfif.ColorYCbCr && fits && pixels.SamplingOf(ratio) != jfif.SamplingOther
}

// isVideo reports whether f is what a camera might send.
func (f *frame) isVideo() bool { return f.kind() <= ownTables && !f.damaged }

func (f *frame) is1080p() bool { return f.header.Width == 1920 && f.header.Height == 1080 }

func (f *frame) size() image.Point { return image.Pt(f.header.Width, f.header.Height) }

func (f *frame) pixelCount() int64 { return int64(f.header.Width) * int64(f.header.Height) }

// A sizeClass is a range of pixel counts.
type sizeClass uint8

const (
	largeSize sizeClass = 3
	hugeSize  sizeClass = 4
)

func (f *frame) sizeClass() sizeClass {
	class, _ := slices.BinarySearch([]int64{1e4, 1e5, 5e5, 4e6}, f.pixelCount())
	return sizeClass(class)
}

func (c sizeClass) String() string {
	return [...]string{"up to 0.01 MP", "0.01 to 0.1 MP", "0.1 to 0.5 MP", "0.5 to 4 MP", "over 4 MP"}[c]
}

func groupName(k kind, c sizeClass) string { return k.String() + ", " + c.String() }

func (f *frame) group() string { return groupName(f.kind(), f.sizeClass()) }

func compareGroups(a, b *frame) int {
	return cmp.Or(cmp.Compare(a.kind(), b.kind()), cmp.Compare(a.sizeClass(), b.sizeClass()))
}

// isHeadline picks the files that the chart and the targets for baseline frames are about.
func isHeadline(t timing.Trial) bool {
	for _, size := range []sizeClass{largeSize, hugeSize} {
		if slices.Contains([]string{size.String(), groupName(baseline, size), groupName(ownTables, size)}, t.Group) {
			return true
		}
	}
	return false
}

func (f *frame) comparison(contenders ...timing.Contender) timing.Comparison {
	return timing.Comparison{Name: f.name, Group: f.group(), Contenders: contenders}
}

// groups yields each run of frames that are of one group.
func groups(frames []*frame) iter.Seq[[]*frame] {
	return func(yield func([]*frame) bool) {
		for start, end := 0, 1; end <= len(frames); end++ {
			if end == len(frames) || compareGroups(frames[start], frames[end]) != 0 {
				if !yield(frames[start:end]) {
					return
				}
				start = end
			}
		}
	}
}

// inRotation measures each group's frames together.
func inRotation(frames []*frame, measure measurer, compare func(*frame) timing.Comparison) error {
	for group := range groups(frames) {
		if err := measure(mapped(group, compare)...); err != nil {
			return err
		}
	}
	return nil
}

func mapped[From, To any](list []From, convert func(From) To) []To {
	converted := make([]To, len(list))
	for i, item := range list {
		converted[i] = convert(item)
	}
	return converted
}

func only[T any](list []T, keep func(T) bool) []T {
	return slices.DeleteFunc(slices.Clone(list), func(item T) bool { return !keep(item) })
}
