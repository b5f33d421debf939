package call_test

import (
	"fmt"
	"image"
	"image/color"
	"math"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
	"github.com/tilecast/tilecast/live/call"
)

// This file measures the picture that a call gives.

func planes(t *testing.T, img *image.RGBA) *image.YCbCr {
	t.Helper()
	out := image.NewYCbCr(img.Rect, image.YCbCrSubsampleRatio420)
	for y := range img.Rect.Dy() {
		for x := range img.Rect.Dx() {
			c, chroma := img.RGBAAt(x, y), out.COffset(x, y)
			out.Y[out.YOffset(x, y)], out.Cb[chroma], out.Cr[chroma] = color.RGBToYCbCr(c.R, c.G, c.B)
		}
	}
	return out
}

// lumaPSNR stretches got to want's size, as a viewer would.
func lumaPSNR(got *image.Gray, want *image.YCbCr) float64 {
	from, to := got.Rect.Size(), want.Rect.Size()
	neighbours := func(i, from, to int) (a, b int, weight float64) {
		whole, weight := math.Modf(max((float64(i)+0.5)*float64(from)/float64(to)-0.5, 0))
		return int(whole), min(int(whole)+1, from-1), weight
	}
	blend := func(a, b, weight float64) float64 { return a + (b-a)*weight }
	squares := 1.0
	for y := range to.Y {
		above, below, down := neighbours(y, from.Y, to.Y)
		upper, lower := got.Pix[above*got.Stride:], got.Pix[below*got.Stride:]
		for x, level := range want.Y[y*want.YStride:][:to.X] {
			l, r, across := neighbours(x, from.X, to.X)
			d := blend(blend(float64(upper[l]), float64(upper[r]), across), blend(float64(lower[l]), float64(lower[r]), across), down) - float64(level)
			squares += d * d
		}
	}
	return 10 * math.Log10(255*255*float64(to.X*to.Y)/squares)
}

// A screen holds the luma of a call's newest picture.
type screen struct {
	mu   sync.Mutex
	luma image.Gray
}

func view(c *call.Call) *screen {
	s := new(screen)
	go func() {
		for picture := range c.Pictures() {
			s.mu.Lock()
			s.luma = image.Gray{Pix: append(s.luma.Pix[:0], picture.Image.Y...), Stride: picture.Image.YStride, Rect: picture.Image.Rect}
			s.mu.Unlock()
		}
	}()
	return s
}

func (s *screen) psnr(want *image.YCbCr) float64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.luma.Pix == nil {
		return 0
	}
	return lumaPSNR(&s.luma, want)
}

// A video plays back and forth.
type video []*image.YCbCr

func (v video) at(n int) *image.YCbCr {
	period := 2 * (len(v) - 1)
	return v[min(n%period, period-n%period)]
}

func loadVideo(t *testing.T, name string, size image.Point, filter string) (v video) {
	raw := testkit.Run(t, nil, "ffmpeg", "-v", "error", "-i", testkit.Corpus(t, name)[0], "-fps_mode", "passthrough",
		"-vf", fmt.Sprintf("scale=%d:%d,%s", size.X, size.Y, filter), "-pix_fmt", "yuvj420p", "-f", "rawvideo", "-")
	luma := size.X * size.Y
	for frame := range slices.Chunk(raw, luma+luma/2) {
		v = append(v, &image.YCbCr{
			Y: frame[:luma], Cb: frame[luma:][:luma/4], Cr: frame[luma+luma/4:], YStride: size.X, CStride: size.X / 2,
			SubsampleRatio: image.YCbCrSubsampleRatio420, Rect: image.Rectangle{Max: size},
		})
	}
	return v
}

// score plays ten seconds, and returns the mean PSNR of the last six. Each frame is
// compared with the newest picture that was taken by then, so a skipped one costs
// its motion. It checks the rate, and the median delay.
func (v video) score(t *testing.T, options call.Options, loss float64) (decibels float64) {
	const first, frames = 4 * simcall.FrameRate, 10 * simcall.FrameRate
	synctest.Test(t, func(t *testing.T) {
		near, far := simlink.New(simcall.Link(50e6, loss), 1)
		options.Peer = far.LocalAddr()
		recorder, began := simcall.NewRecorder(near, 10*time.Second), time.Now()
		sender, receiver := start(t, near, options), start(t, far, call.Options{})
		var shown image.Gray
		var delays []time.Duration
		next := first
		scoreUpTo := func(end int) {
			for ; next < min(end, frames); next++ {
				decibels += lumaPSNR(&shown, v.at(next)) / (frames - first)
			}
		}
		var watching sync.WaitGroup
		watching.Go(func() {
			for picture := range receiver.Pictures() {
				if captured, ok := receiver.CaptureTime(picture); ok {
					scoreUpTo(int(math.Round(captured.Sub(began).Seconds() * simcall.FrameRate)))
					delays = append(delays, time.Since(captured))
				}
				shown = image.Gray{Pix: append(shown.Pix[:0], picture.Image.Y...), Stride: picture.Image.YStride, Rect: picture.Image.Rect}
			}
			scoreUpTo(frames)
		})
		film(t, 10*time.Second, func(n int) error { return sender.SendImage(v.at(n)) })
		sender.Close()
		watching.Wait()
		slices.Sort(delays)
		within(t, "the median delay", delays[len(delays)/2], 20*ms, 200*ms)
		within(t, "the rate", recorder.Timeline()[4:].Sum().Offered, 1, options.Bitrate*11/10)
	})
	t.Logf("%.1f dB", decibels)
	return decibels
}
