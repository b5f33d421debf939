package main

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/jpeg"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

var encoding = experiment{
	name:  "encode",
	title: "Encode from planes",
	note: "Each picture at quality 75 in its own sampling, with one restart interval a row. tilecast's bytes equal " +
		"those of bare libjpeg-turbo. image/jpeg can only write 4:2:0 without markers; its luma is compared with the source's.",
	each: func(frames []*frame, measure func(comparison) error) error {
		if !turbo.Available {
			return needsCgo
		}
		pictures, err := distinctPictures(frames, anyFrame)
		if err != nil {
			return err
		}
		for _, p := range pictures {
			if err := measureEncode(p, measure); err != nil {
				return err
			}
		}
		return nil
	},
}

func measureEncode(p picture, measure func(comparison) error) error {
	const quality = 75
	row := p.header.Grid().Columns
	bare, err := turbo.NewEncoder()
	if err != nil {
		return err
	}
	defer bare.Close()
	bare.Options.Luma, bare.Options.Chroma = jfif.QualityTables(quality)
	bare.Options.RestartInterval = row

	var want []byte
	var std bytes.Buffer
	source := turbo.YCbCr(p.pixels)
	m := comparison{name: p.name, contenders: []contender{
		timed(libjpeg, func() (err error) {
			want, err = bare.Append(want[:0], &source)
			return err
		}),
		timed(imageJPEG, func() error {
			std.Reset()
			return jpeg.Encode(&std, p.pixels, &jpeg.Options{Quality: quality})
		}),
	}}

	names := []string{ours, oursThreads}
	if oneCore {
		names = names[:1]
	}
	got := make([][]byte, len(names))
	for i, name := range names {
		e, err := codec.NewEncoder(codec.EncoderOptions{
			Hardware: codec.HardwareNever, Threads: i + 1, Quality: quality, RestartInterval: row,
		})
		if err != nil {
			return err
		}
		defer e.Close()
		m.contenders = append(m.contenders, timed(name, func() (err error) {
			got[i], err = e.Append(got[i][:0], p.pixels)
			return err
		}))
	}

	m.check = func() error {
		for i, name := range names {
			if !bytes.Equal(got[i], want) {
				return fmt.Errorf("%s and %s write different files", name, libjpeg)
			}
		}
		return errors.Join(checkLuma(libjpeg, want, p.pixels), checkLuma(imageJPEG, std.Bytes(), p.pixels))
	}
	return measure(m)
}

// checkLuma tells a lossy copy of source from a wrong picture.
func checkLuma(name string, file []byte, source *image.YCbCr) error {
	const worstMeanError = 10
	var img image.YCbCr
	if err := (stdDecoder{}).DecodeYCbCr(&img, file); err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	if img.Rect != source.Rect {
		return fmt.Errorf("%s gives %v, not %v", name, img.Rect, source.Rect)
	}
	got, want := pixels.PlanesOf(&img)[0], pixels.PlanesOf(source)[0]
	var sum float64
	for y := range want.Size.Y {
		wanted := want.Row(y)
		for x, sample := range got.Row(y) {
			sum += float64(distance(sample, wanted[x]))
		}
	}
	if mean := sum / float64(want.Size.X*want.Size.Y); mean > worstMeanError {
		return fmt.Errorf("%s: luma is off by %.1f on average", name, mean)
	}
	return nil
}

func encodeSection(s *suite) error {
	r, err := s.measure(encoding)
	if err != nil {
		return err
	}
	s.atMost("Encode, time against "+libjpeg, 1.05, r.speedup(libjpeg, ours), times)
	s.fasterOnAverage("Encode, two threads", 1.7, r, oursThreads, libjpeg)
	s.noAllocations("Encode", r, ours, oursThreads)
	return nil
}
