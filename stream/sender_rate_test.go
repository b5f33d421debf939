package stream

import (
	"fmt"
	"image"
	"math"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// holdBitrates loops a clip for three seconds at each target in turn. Once a
// target is a second old, every one-second window must be within 10% of it.
func holdBitrates(t *testing.T, clip []image.Image, fps int, targets ...int) {
	t.Helper()
	s := openSender(t, SenderOptions{Threads: 1})
	timestamp, frame := uint32(math.MaxUint32-rtpjpeg.ClockRate), 0
	for _, target := range targets {
		if err := s.SetBitrate(target); err != nil {
			t.Fatal(err)
		}
		bits := make([]int, 3*fps+1) // sent before each frame
		for i := range 3 * fps {
			if _, err := s.SendImage(clip[frame%len(clip)], timestamp); err != nil {
				t.Fatal(err)
			}
			bits[i+1] = bits[i] + 8*s.Report().Bytes
			timestamp, frame = timestamp+uint32(rtpjpeg.ClockRate/fps), frame+1
		}
		miss := func(from int) float64 { return 100 * math.Abs(float64(bits[from+fps]-bits[from])/float64(target)-1) }
		worst := 0.0
		for from := fps; from <= 2*fps; from++ {
			worst = max(worst, miss(from))
		}
		t.Logf("%.2f Mbit/s at quality %d: the first second is %.1f%% off, later ones up to %.1f%%", float64(target)/1e6, s.Report().Quality, miss(0), worst)
		if worst > 10 {
			t.Errorf("%d bit/s was missed by %.1f%%", target, worst)
		}
	}
}

func TestSenderHoldsBitrateAcrossScenes(t *testing.T) {
	var clip []image.Image
	for i := range 21 {
		clip = append(clip, testkit.Photo(t, 160, 120, i/7*40+i))
	}
	if testing.Short() {
		holdBitrates(t, clip, 10, 200e3, 500e3)
		return
	}
	holdBitrates(t, clip, 30, 1000e3, 300e3, 2000e3)
	holdBitrates(t, clip, 5, 100e3, 300e3)
}

func TestSenderHoldsBitrateOnClips(t *testing.T) {
	if testing.Short() {
		t.Skip("encodes hundreds of large frames")
	}
	for _, c := range []struct {
		name               string
		width, height, fps int
		targets            []int
	}{
		{"signer-book-480p.mkv", 640, 480, 30, []int{6e6, 2e6, 20e6}},
		{"webcam-office-720p.264", 1280, 720, 25, []int{15e6, 5e6, 40e6}},
		{"street-1080p.264", 1920, 1080, 25, []int{40e6, 15e6}},
	} {
		t.Run(c.name, func(t *testing.T) {
			path := testkit.Corpus(t, "clips/"+c.name)[0]
			raw := testkit.Run(t, nil, "ffmpeg", "-v", "error", "-i", path, "-f", "rawvideo", "-pix_fmt", "yuvj420p", "-")
			var clip []image.Image
			for luma := c.width * c.height; len(raw) > 0; raw = raw[luma*3/2:] {
				clip = append(clip, &image.YCbCr{
					Y: raw[:luma], Cb: raw[luma:][:luma/4], Cr: raw[luma*5/4:][:luma/4], YStride: c.width, CStride: c.width / 2,
					SubsampleRatio: image.YCbCrSubsampleRatio420, Rect: image.Rect(0, 0, c.width, c.height),
				})
			}
			holdBitrates(t, clip, c.fps, c.targets...)
		})
	}
}

// Cameras skip frames, and slow down in dim light.
func TestSenderHoldsBitrateAtAnyPace(t *testing.T) {
	const target = 600e3
	img := testkit.Photo(t, 160, 120, 0)
	s := openSender(t, SenderOptions{Bitrate: target, Threads: 1})
	var timestamp uint32
	for _, gaps := range [][]uint32{{1, 1, 2}, {3}, {1}, {1, 2, 2, 1, 1, 3}} { // in ticks
		bits := 0
		for i, start := 0, timestamp; timestamp < start+2*rtpjpeg.ClockRate; i++ {
			if _, err := s.SendImage(img, timestamp); err != nil {
				t.Fatal(err)
			}
			if timestamp >= start+rtpjpeg.ClockRate {
				bits += 8 * s.Report().Bytes
			}
			timestamp += tick * gaps[i%len(gaps)]
		}
		if math.Abs(float64(bits)/target-1) > 0.1 {
			t.Errorf("gaps of %v: %d bits in the second after the first", gaps, bits)
		}
	}
}

func TestSmallFilesSaveUpNoBurst(t *testing.T) {
	small, large := sendPhoto(t, "-quality", "20"), sendPhoto(t, "-quality", "90")
	share := len(large) * 3 / 4
	s := openSender(t, SenderOptions{Bitrate: 8 * 30 * share})
	sent := 0
	for i := range 40 {
		file := small
		if i >= 30 {
			file = large
		}
		if _, err := s.SendJPEG(file, 3000*uint32(i)); err != nil {
			t.Fatal(err)
		}
		if i >= 30 {
			sent += s.Report().Bytes
		}
	}
	if sent < 9*share || sent > 11*share {
		t.Errorf("ten frames took %d bytes, where each has %d", sent, share)
	}
}

func TestSenderBitrateExtremes(t *testing.T) {
	img := testkit.Photo(t, 96, 64, 0)
	s := openSender(t, SenderOptions{Quality: 60})
	var timestamp uint32
	send := func(bitrate, frames int) Report {
		t.Helper()
		if err := s.SetBitrate(bitrate); err != nil {
			t.Fatal(err)
		}
		for range frames {
			if _, err := s.SendImage(img, timestamp); err != nil {
				t.Fatal(err)
			}
			timestamp += 3000
		}
		return s.Report()
	}
	usual := send(0, 1).Bytes
	near := func(when string, r Report) {
		t.Helper()
		if r.Bytes < usual*2/3 || r.Bytes > usual*4/3 {
			t.Errorf("%s: %d bytes for a budget of %d", when, r.Bytes, usual)
		}
	}
	for bitrate, quality := range map[int]int{1: 1, math.MaxInt32: 99, 0: 60} {
		if r := send(bitrate, 20); r.Quality != quality {
			t.Errorf("%d bit/s gave quality %d", bitrate, r.Quality)
		}
		near(fmt.Sprint("just after ", bitrate), send(8*30*usual, 2))
	}
	send(8*30*usual, 10)
	timestamp += 60 * rtpjpeg.ClockRate
	near("after a pause", send(8*30*usual, 1))
	timestamp = 0
	near("after the clock went back", send(8*30*usual, 1))
}
