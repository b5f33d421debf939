package main

import (
	"bytes"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

var encodingBesideFFmpeg = experiment{
	name:  "ffmpeg-encode",
	title: "Encode from planes, beside FFmpeg",
	note: "FFmpeg's time is what its -benchmark_all reports for the encoder alone. It gets the standard Huffman tables and the " +
		"same quantization tables, of which it changes the DC steps; its luma is compared with the source's.",
	speedsOnly: true,
	each: eachPicture(func(p picture, measure measurer) error {
		if err := needs("ffmpeg"); err != nil {
			return err
		}
		if p.sampling() == jfif.Sampling440 { // FFmpeg does not write it
			return nil
		}
		var files []byte
		return measureEncode(p, p.pixels, measure, timing.Contender{
			Name: ffmpeg, Outside: true,
			Run: func() (took time.Duration, err error) {
				files, took, err = encodeWithFFmpeg(p)
				return took, err
			},
			Check: func() error { return checkLuma(files, p.pixels) },
		})
	}),
}

func ffmpegEncodeSection(s *suite) error {
	r, err := s.measure(encodingBesideFFmpeg.withVersionOf("ffmpeg", "-version"))
	if err != nil {
		return err
	}
	s.plotSpeeds(encoding.title, r, asm.ActiveTier(), ffmpeg)
	return nil
}

var ffmpegEncodeCall = regexp.MustCompile(`(\d+) real encode_video`)

// encodeWithFFmpeg encodes p several times in one process, and returns the files
// and the median time.
func encodeWithFFmpeg(p picture) (files []byte, took time.Duration, err error) {
	var raw []byte
	for _, plane := range pixels.PlanesOf(p.pixels) {
		for y := range plane.Size.Y {
			raw = append(raw, plane.Row(y)...)
		}
	}
	luma, chroma := jfif.QualityTables(p.quality())
	// FFmpeg scales a table by an eighth of -q:v.
	args := fmt.Sprintf("-hide_banner -nostats -benchmark_all -f rawvideo -pix_fmt yuvj%sp -s %dx%d -i - "+
		"-threads 1 -huffman default -q:v 8 -intra_matrix %s -chroma_intra_matrix %s -f mjpeg -",
		strings.ReplaceAll(p.sampling().String(), ":", ""), p.header.Width, p.header.Height, rowOrder(&luma), rowOrder(&chroma))
	files, log, err := runProgram(bytes.Repeat(raw, ffmpegCopies), "ffmpeg", strings.Fields(args)...)
	if err != nil {
		return nil, 0, err
	}
	took, err = medianCall(ffmpegEncodeCall, log)
	return files, took, err
}

// rowOrder lists a table's steps row by row, with commas between them.
func rowOrder(table *jfif.QuantTable) string {
	var steps [64]string
	for k, step := range table {
		steps[jfif.Zigzag(k)] = strconv.Itoa(int(step))
	}
	return strings.Join(steps[:], ",")
}
