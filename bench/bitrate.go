package main

import (
	"bytes"
	"fmt"
	"image"
	"math"
	"slices"
	"strconv"

	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/stream"
)

// This file measures the picture that a bitrate buys, beside video codecs.

// bitsPerPixel are the bitrates, for each pixel of each frame.
var bitsPerPixel = []float64{0.015, 0.045, 0.135, 0.4}

const (
	changedTiles, wholeFrames, x264, vp8 = "changed tiles", "whole frames", "x264", "VP8"
	// scoreEvery is prime, so that the scored frames are not just those that a lower frame rate keeps.
	scoreEvery = 7
)

// A take is the frames of a clip as they are sent, at clipRate.
type take []*image.YCbCr

// isScored leaves out the first quarter, in which rate control settles.
func (t take) isScored(n int) bool { return n >= len(t)/4 && (n-len(t)/4)%scoreEvery == 0 }

// A videoCoder sends a take at a bitrate, and scores what a viewer sees.
type videoCoder struct {
	name string
	send func(t take, bitrate int, score *likeness) (bytes int, err error)
}

// bySenderAndReceiver has no loss, and gives feedback at once. A skipped frame
// is scored by the picture that stays on the screen.
func bySenderAndReceiver(name string, changes bool) videoCoder {
	return videoCoder{name, func(t take, bitrate int, score *likeness) (bytes int, err error) {
		sender, err := stream.NewSender(stream.SenderOptions{Changes: changes, Bitrate: bitrate, Adapt: stream.AdaptBalanced, Hardware: codec.HardwareNever})
		if err != nil {
			return 0, err
		}
		defer sender.Close()
		viewer, err := newScreen(false)
		if err != nil {
			return 0, err
		}
		defer viewer.receiver.Close()
		for n, img := range t {
			packets, err := sender.SendImage(img, uint32(n*frameTime))
			if err != nil {
				return 0, err
			}
			sent := sender.Report()
			if viewer.show(packets) && changes {
				if err := sender.Feedback(viewer.receiver.AppendFeedback(nil)); err != nil {
					return 0, err
				}
			}
			if viewer.picture == nil {
				return 0, errIncomplete
			}
			if bytes += sent.Bytes; t.isScored(n) {
				shown := viewer.picture.Image
				score.add(&image.Gray{Pix: shown.Y, Stride: shown.YStride, Rect: image.Rect(0, 0, sent.Width, sent.Height)}, img)
			}
		}
		return bytes, nil
	}}
}

// byFFmpeg encodes as a call would: one key frame, no look-ahead, and a quarter second's buffer.
func byFFmpeg(name, format string, options ...string) videoCoder {
	return videoCoder{name, func(t take, bitrate int, score *likeness) (int, error) {
		size, rate := t[0].Rect.Size(), strconv.Itoa(bitrate)
		raw := make([]byte, 0, len(t)*size.X*size.Y*3/2)
		for _, img := range t {
			raw = append(append(append(raw, img.Y...), img.Cb...), img.Cr...)
		}
		file, _, err := runProgram(raw, "ffmpeg", slices.Concat(
			[]string{"-v", "error", "-f", "rawvideo", "-s", fmt.Sprintf("%dx%d", size.X, size.Y), "-r", strconv.Itoa(clipRate), "-i", "-"}, options,
			[]string{"-threads", "1", "-g", "100000", "-b:v", rate, "-maxrate", rate, "-bufsize", strconv.Itoa(bitrate / 4), "-f", format, "-"})...)
		if err != nil {
			return 0, err
		}
		lumas, _, err := runProgram(file, "ffmpeg", "-v", "error", "-f", format, "-i", "-", "-vf", "extractplanes=y", "-f", "rawvideo", "-")
		if err != nil {
			return 0, err
		}
		if len(lumas) != len(t)*size.X*size.Y {
			return 0, fmt.Errorf("FFmpeg gave %d of %d frames", len(lumas)/(size.X*size.Y), len(t))
		}
		for n, img := range t {
			if t.isScored(n) {
				score.add(&image.Gray{Pix: lumas[n*size.X*size.Y:], Stride: size.X, Rect: img.Rect}, img)
			}
		}
		return len(file), nil
	}}
}

// videoCoders returns ours, and those that FFmpeg was built with.
func videoCoders() ([]videoCoder, error) {
	list := []videoCoder{bySenderAndReceiver(changedTiles, true), bySenderAndReceiver(wholeFrames, false)}
	encoders, _, err := runProgram(nil, "ffmpeg", "-v", "error", "-encoders")
	if bytes.Contains(encoders, []byte(" libx264 ")) {
		list = append(list, byFFmpeg(x264, "h264", "-c:v", "libx264", "-preset", "veryfast", "-tune", "zerolatency,psnr"))
	}
	if bytes.Contains(encoders, []byte(" libvpx ")) {
		list = append(list, byFFmpeg(vp8, "ivf", "-c:v", "libvpx", "-deadline", "realtime", "-cpu-used", "-6", "-lag-in-frames", "0"))
	}
	return list, err
}

// A videoPoint is what a coder used, in bits a second, and the PSNR that it gave.
type videoPoint struct{ bitrate, psnr float64 }

// bitrateFor interpolates the logarithm of the bitrate at which a curve first reaches a PSNR.
func bitrateFor(curve []videoPoint, psnr float64) (logBitrate float64, ok bool) {
	for i := 1; i < len(curve); i++ {
		if low, high := curve[i-1], curve[i]; low.psnr <= psnr && psnr < high.psnr {
			part := (psnr - low.psnr) / (high.psnr - low.psnr)
			return (1-part)*math.Log(low.bitrate) + part*math.Log(high.bitrate), true
		}
	}
	return 0, false
}

// bitsAtEqualPSNR returns the geometric mean of one curve's bitrate over another's,
// where both reach, as Bjøntegaard's measure does. It reports false if they do not meet.
func bitsAtEqualPSNR(curve, other []videoPoint) (ratio float64, ok bool) {
	const lowest, highest, step = 20, 50, 0.1 // dB: from unwatchable to flawless
	var sum, count float64
	for psnr := float64(lowest); psnr < highest; psnr += step {
		a, reached := bitrateFor(curve, psnr)
		if b, ok := bitrateFor(other, psnr); ok && reached {
			sum, count = sum+a-b, count+1
		}
	}
	return math.Exp(sum / count), count > 0
}

func bitrateSection(s *suite) error {
	clips, err := s.realClips()
	if err != nil {
		return err
	}
	if len(clips) == 0 {
		return skip("This needs FFmpeg, and video files in the folder -clips.")
	}
	coders, err := videoCoders()
	if err != nil {
		return err
	}
	length, distinct := (s.clipLength+1)/2, (s.clipLength+3)/4
	points := report.Table{
		Title: "The picture at a bitrate", Header: []string{"clip", "Mbit/s"},
		Note: fmt.Sprintf("Luma PSNR in dB, SSIM, and the Mbit/s used. Up to %d frames of each clip are played forth and back for %d, at %d a second, with no loss. "+
			"Every %dth is scored after the first quarter, as it would be seen: a shrunken picture is stretched, and a skipped frame leaves the last. "+
			"tilecast's bits include the RTP headers. x264 is veryfast, tuned for zero latency and PSNR, and VP8 real-time at speed 6.", distinct, length, clipRate, scoreEvery),
	}
	ratios := report.Table{
		Title: "Bits at equal PSNR", Header: []string{"clip"},
		Note: "How many times the bits of each other coder changed tiles need, as the mean over the PSNRs that both reached above.",
	}
	for _, coder := range coders {
		points.Header = append(points.Header, coder.name)
	}
	ratios.Header = append(ratios.Header, points.Header[3:]...)

	for _, clip := range clips {
		t, err := clip.take(distinct, length)
		if err != nil {
			return fmt.Errorf("%s: %w", clip.name, err)
		}
		byCoder := make([][]videoPoint, len(coders))
		for _, bits := range bitsPerPixel {
			bitrate := max(int(bits*float64(len(t[0].Y)*clipRate)/1e4+0.5), 1) * 1e4
			row := []string{clip.name, fmt.Sprintf("%.2f", float64(bitrate)/1e6)}
			for i, coder := range coders {
				s.progress.Show("bitrate", clip.name+" "+coder.name)
				var score likeness
				bytes, err := coder.send(t, bitrate, &score)
				if err != nil {
					return fmt.Errorf("%s, %s: %w", clip.name, coder.name, err)
				}
				point := videoPoint{8 * float64(bytes) * clipRate / float64(len(t)), score.psnr()}
				byCoder[i], row = append(byCoder[i], point), append(row, fmt.Sprintf("%.1f, %.3f, %.2f", point.psnr, score.ssim(), point.bitrate/1e6))
			}
			points.Rows = append(points.Rows, row)
		}
		row := []string{clip.name}
		for _, other := range byCoder[1:] {
			cell := "no PSNR in common"
			if ratio, ok := bitsAtEqualPSNR(byCoder[0], other); ok {
				cell = report.Times(ratio)
			}
			row = append(row, cell)
		}
		ratios.Rows = append(ratios.Rows, row)
	}
	s.add(points)
	s.add(ratios)
	return nil
}

// take plays up to distinct pictures forth and back.
func (v video) take(distinct, length int) (take, error) {
	count, picture, err := v.pictures(distinct)
	if err != nil {
		return nil, err
	}
	t := make(take, length)
	for n := range t {
		t[n] = picture(forthAndBack(count, n))
	}
	return t, nil
}
