package main

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

const clipRate = rtpjpeg.ClockRate / frameTime // frames a second

// An adaptRun is what a Sender did with the clip at one bitrate.
type adaptRun struct {
	reports []stream.Report // one for each frame offered
	elapsed time.Duration
}

// sendAtBitrate sends the files if there are any, and otherwise the images.
func sendAtBitrate(c clip, files [][]byte, mode stream.Adaptation, bitrate int) (run adaptRun, err error) {
	s, err := stream.NewSender(stream.SenderOptions{Adapt: mode, Bitrate: bitrate, Hardware: codec.HardwareNever, Threads: 1})
	if err != nil {
		return run, err
	}
	defer s.Close()
	start := time.Now()
	for i := 0; i < len(c) && err == nil; i++ {
		if files != nil {
			_, err = s.SendJPEG(files[i], uint32(i*frameTime))
		} else {
			_, err = s.SendImage(c[i], uint32(i*frameTime))
		}
		run.reports = append(run.reports, s.Report())
	}
	run.elapsed = time.Since(start)
	return run, err
}

// settled leaves out the first two seconds, or less of a short clip.
func (r *adaptRun) settled() []stream.Report { return r.reports[min(2*clipRate, len(r.reports)/4):] }

// bytesPerFrame returns the bytes that leave in each settled frame's time. If
// paced, those of a frame are spread over the skipped ones that follow it.
func (r *adaptRun) bytesPerFrame(paced bool) []float64 {
	bytes := make([]float64, len(r.reports))
	for i, report := range r.reports {
		span := 1
		for paced && i+span < len(bytes) && r.reports[i+span].Treatment == stream.Skipped {
			span++
		}
		each := float64(report.Bytes) / float64(span)
		if paced && i+span == len(bytes) { // the clip ends before the next frame
			each = float64(report.Bytes) * report.FrameRate / clipRate
		}
		for j := range span {
			bytes[i+j] += each
		}
	}
	return bytes[len(bytes)-len(r.settled()):]
}

// worstSecond returns the largest error of the bitrate, and the lowest frame
// rate, among the seconds that start at a settled frame. A shortfall counts only
// if every frame of the second could have been larger.
func (r *adaptRun) worstSecond(bitrate int, paced bool) (miss, frameRate float64) {
	reports, bytes := r.settled(), r.bytesPerFrame(paced)
	length := min(clipRate, len(reports))
	seconds := float64(length) / clipRate
	frameRate = clipRate
	for start := range len(reports) - length + 1 {
		bits, frames, saturated := 0.0, 0, false
		for i, report := range reports[start:][:length] {
			bits += 8 * bytes[start+i]
			saturated = saturated || report.Quality == 0 || report.Quality == 99 && report.Width == report.SourceWidth
			if report.Treatment != stream.Skipped {
				frames++
			}
		}
		if excess := bits/seconds/float64(bitrate) - 1; excess > 0 || !saturated {
			miss = max(miss, math.Abs(excess))
		}
		frameRate = min(frameRate, float64(frames)/seconds)
	}
	return miss, frameRate
}

// describe returns the medians of the settled frames' size, rate and quality, and
// how often the size or rate changed among them.
func (r *adaptRun) describe() []string {
	var widths, heights, rates, qualities []int
	changes := 0
	for i, report := range r.settled() {
		rate := int(math.Round(report.FrameRate))
		if i > 0 && (report.Width != widths[i-1] || rate != rates[i-1]) {
			changes++
		}
		widths, heights = append(widths, report.Width), append(heights, report.Height)
		rates, qualities = append(rates, rate), append(qualities, report.Quality)
	}
	middle := func(values []int) string { return strconv.Itoa(slices.Sorted(slices.Values(values))[len(values)/2]) }
	quality := middle(qualities)
	if quality == "0" {
		quality = "as it is"
	}
	return []string{middle(widths) + "x" + middle(heights), middle(rates), quality, strconv.Itoa(changes)}
}

func adaptSection(s *suite) error {
	c, err := newClip(s.frames, s.clipLength)
	if err != nil {
		return err
	}
	var files [][]byte
	err = c.eachFile(0, func(_ int, file []byte) error {
		files = append(files, slices.Clone(file))
		return nil
	})
	if err != nil {
		return err
	}
	t := report.Table{
		Title: "Fitting a bitrate",
		Note: fmt.Sprintf("%d frames of 1280x720 at 30 a second, panning over the pictures and cutting from one to the next. "+
			"The error is the worst of any second after the first two; a shortfall counts unless quality 99 or the files themselves "+
			"need less. It counts a frame's bytes at its timestamp or, paced, evenly until the next frame. Size, rate and quality are medians, and changes are those of size or rate. "+
			"The time is for each frame offered, on one thread. The files have quality 75.", len(c)),
		Header: []string{"", "Mbit/s", "error", "paced", "size", "frames/s", "quality", "changes", "time"},
	}
	for _, input := range []struct {
		name  string
		mode  stream.Adaptation
		files [][]byte
	}{
		{"balanced", stream.AdaptBalanced, nil},
		{"balanced, JPEG files", stream.AdaptBalanced, files},
		{"size", stream.AdaptSize, nil},
		{"framerate", stream.AdaptFrameRate, nil},
	} {
		s.progress.Show("adapt", input.name)
		worst, worstPaced := 0.0, 0.0
		for _, bitrate := range []int{200e3, 800e3, 3e6, 10e6, 40e6} {
			run, err := sendAtBitrate(c, input.files, input.mode, bitrate)
			if err != nil {
				return fmt.Errorf("%s at %d bit/s: %w", input.name, bitrate, err)
			}
			miss, frameRate := run.worstSecond(bitrate, false)
			pacedMiss, _ := run.worstSecond(bitrate, true)
			worst, worstPaced = max(worst, miss), max(worstPaced, pacedMiss)
			t.Rows = append(t.Rows, slices.Concat([]string{input.name, fmt.Sprint(float64(bitrate) / 1e6), report.Percent(miss), report.Percent(pacedMiss)},
				run.describe(), []string{report.Duration(run.elapsed / time.Duration(len(c)))}))
			if input.mode == stream.AdaptBalanced && bitrate == 800e3 {
				s.atLeast("800 kbit/s ("+input.name+"), fewest frames in a second", 10, frameRate, func(rate float64) string { return fmt.Sprintf("%.0f", rate) })
			}
		}
		s.atMost("0.2 to 40 Mbit/s ("+input.name+"), error of the worst second", 0.1, worst, report.Percent)
		if input.mode == stream.AdaptFrameRate { // where one frame can be more than the tolerance
			s.atMost("The same, paced", 0.1, worstPaced, report.Percent)
		}
	}
	s.add(t)
	return nil
}
