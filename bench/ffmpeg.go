package main

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"regexp"
	"slices"
	"strconv"
	"time"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/timing"
)

const ffmpeg = "FFmpeg"

var besideFFmpeg = experiment{
	name:  "ffmpeg",
	title: "Decode to planes, beside FFmpeg",
	note: "FFmpeg's time is what its -benchmark_all reports for the decoder alone, without start-up or reading. " +
		"Its inverse DCT is not libjpeg's, so its samples may differ by 2.",
	speedsOnly: true,
	each: func(frames []*frame, measure measurer) error {
		if err := needs("ffmpeg"); err != nil {
			return err
		}
		return decodeAll(only(frames, (*frame).isVideo), measure, func(l decoderSet, f *frame) timing.Comparison {
			m := toPlanes(l, f)
			m.Contenders = append(m.Contenders, timing.Contender{
				Name: ffmpeg, Outside: true,
				Run:   func() (time.Duration, error) { return timeFFmpeg(f) },
				Check: func() error { return checkFFmpeg(f, &l[0].planes) },
			})
			return m
		}, turboKind, oursKind)
	},
}

func ffmpegSection(s *suite) error {
	r, err := s.measure(besideFFmpeg.withVersionOf("ffmpeg", "-version"))
	if err != nil {
		return err
	}
	if r.Has(libjpeg) {
		s.plotSpeeds(planes.title, r, asm.ActiveTier(), ffmpeg)
	}
	return nil
}

func runFFmpeg(frames []byte, output ...string) (stdout, stderr []byte, err error) {
	input := []string{"-hide_banner", "-nostats", "-benchmark_all", "-threads", "1", "-noautorotate", "-probesize", "32", "-f", "mjpeg", "-i", "-"}
	return runProgram(frames, "ffmpeg", slices.Concat(input, output, []string{"-"})...)
}

var ffmpegDecodeCall = regexp.MustCompile(`(\d+) real decode_video`)

// ffmpegCopies is how many frames one process is timed on.
const ffmpegCopies = 7

// timeFFmpeg returns the median time of several decodes in one process.
func timeFFmpeg(f *frame) (time.Duration, error) {
	_, log, err := runFFmpeg(bytes.Repeat(f.file, ffmpegCopies), "-f", "null")
	if err != nil {
		return 0, err
	}
	return medianCall(ffmpegDecodeCall, log)
}

// medianCall returns the time of a frame, from the calls that FFmpeg has logged.
func medianCall(call *regexp.Regexp, log []byte) (time.Duration, error) {
	var calls []time.Duration
	for _, found := range call.FindAllSubmatch(log, -1) {
		microseconds, _ := strconv.Atoi(string(found[1]))
		calls = append(calls, time.Duration(microseconds)*time.Microsecond)
	}
	if len(calls) < ffmpegCopies {
		return 0, errors.New("this FFmpeg does not report its codec's time")
	}
	// The shorter calls only found that there was no further frame.
	slices.Sort(calls)
	return calls[len(calls)-1-ffmpegCopies/2], nil
}

func checkFFmpeg(f *frame, want *image.YCbCr) error {
	raw, _, err := runFFmpeg(f.file, "-f", "rawvideo")
	if err != nil {
		return err
	}
	got := image.NewYCbCr(want.Rect, want.SubsampleRatio)
	if size := len(got.Y) + 2*len(got.Cb); len(raw) != size {
		return fmt.Errorf("%s gives %d bytes, not %d", ffmpeg, len(raw), size)
	}
	for _, plane := range [][]byte{got.Y, got.Cb, got.Cr} {
		raw = raw[copy(plane, raw):]
	}
	return compareYCbCr(got, want, inexact)
}
