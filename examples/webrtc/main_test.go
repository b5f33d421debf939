package main

import (
	"bytes"
	"context"
	"image"
	"image/jpeg"
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"
	"github.com/pion/webrtc/v4/pkg/media"
	"github.com/pion/webrtc/v4/pkg/media/samplebuilder"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

// hold runs a two-way call on the fake clock, and returns what the second peer
// saw. The link is sound while the peers connect.
func hold(t *testing.T, v video, phases ...simcall.Phase) (timeline simcall.Timeline) {
	synctest.Test(t, func(t *testing.T) {
		trial := simcall.Trial{Phases: append([]simcall.Phase{{Seconds: 2, Path: simcall.Link(10e6, 0)}}, phases...)}
		a, b := simlink.New(trial.Phases[0].Path, 1)
		began, recorder := time.Now(), simcall.NewRecorder(a, trial.Length())
		ctx, cancel := context.WithCancel(t.Context())
		go func() {
			defer cancel()
			trial.Play(a, b, func(int) error { return nil })
		}()
		err := call(ctx, [2]net.PacketConn{a, b}, v, func(side int, p *stream.Picture) {
			if side == 1 {
				recorder.Show(p, began.Add(time.Duration(p.Timestamp)*time.Second/rtpjpeg.ClockRate))
			}
		})
		if err != nil {
			t.Error(err)
		}
		timeline = recorder.Timeline()[2:]
		time.Sleep(time.Minute) // for the last of pion's goroutines
	})
	return timeline
}

func photos(t *testing.T, width, height int) video {
	var frames [4]*image.YCbCr
	for i := range frames {
		img, err := jpeg.Decode(bytes.NewReader(testkit.Cjpeg(t, testkit.Photo(t, width, height, i), "-quality", "95")))
		if err != nil {
			t.Fatal(err)
		}
		frames[i] = img.(*image.YCbCr)
	}
	return video{image.Pt(width, height), func(n int) image.Image { return frames[n%len(frames)] }}
}

func TestHeavyLoss(t *testing.T) {
	v, seconds := photos(t, 1280, 720), 60
	if testing.Short() {
		v, seconds = photos(t, 320, 176), 5
	}
	timeline := hold(t, v, simcall.Phase{Seconds: seconds, Path: simcall.Link(10e6, 0.15)})
	sum, last := timeline.Sum(), timeline[seconds-5:].Sum()
	t.Logf("longest delay %v, oldest part %v, %d of %d pictures complete; at the end %v at %d frames and %d bits a second",
		sum.Delay, sum.Age, sum.Complete, sum.Pictures, last.Size, last.Pictures/5, last.Carried)
	if sum.Delay >= 400*time.Millisecond || sum.Age >= time.Second {
		t.Error("the picture is not live")
	}
	if sum.Complete < sum.Pictures*3/4 {
		t.Error("too little is resent")
	}
}

func TestFollowsTheLink(t *testing.T) {
	last := hold(t, photos(t, 320, 176), simcall.Phase{Seconds: 10, Path: simcall.Link(600e3, 0)})[7:].Sum()
	if last.Offered > 700e3 || last.Pictures < 15 {
		t.Errorf("on a link of 600 kbit/s: %+v", last)
	}
}

func TestFramesOver2040Pixels(t *testing.T) {
	v := photos(t, 2064, 16)
	if sum := hold(t, v, simcall.Phase{Seconds: 1, Path: simcall.Link(10e6, 0)}).Sum(); sum.Size != v.size || sum.Complete < 25 {
		t.Errorf("got %+v", sum)
	}
}

// TestSamples takes pion's own way, through rtpjpeg's Payloader and SampleDepacketizer.
func TestSamples(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 320, 240, 0), "-restart", "1")
	var peers [2]*peer
	for i := range peers {
		conn, err := net.ListenPacket("udp4", "127.0.0.1:0")
		if err != nil {
			t.Fatal(err)
		}
		p, err := newPeer(conn)
		if err != nil {
			t.Fatal(err)
		}
		defer p.hangUp()
		peers[i] = p
	}

	payloader := &rtpjpeg.Payloader{}
	track, err := webrtc.NewTrackLocalStaticSample(jpegCodec, "video", "camera",
		webrtc.WithPayloader(func(webrtc.RTPCodecCapability) (rtp.Payloader, error) { return payloader, nil }))
	if err != nil {
		t.Fatal(err)
	}
	if _, err := peers[0].AddTrack(track); err != nil {
		t.Fatal(err)
	}
	received := make(chan []byte, 1)
	peers[1].OnTrack(func(track *webrtc.TrackRemote, _ *webrtc.RTPReceiver) {
		builder := samplebuilder.New(512, &rtpjpeg.SampleDepacketizer{}, rtpjpeg.ClockRate)
		for packet, _, err := track.ReadRTP(); err == nil; packet, _, err = track.ReadRTP() {
			builder.Push(packet)
			if sample := builder.Pop(); sample != nil {
				received <- sample.Data
				return
			}
		}
	})
	if err := connect(peers[0], peers[1]); err != nil {
		t.Fatal(err)
	}

	var got *image.RGBA
	for deadline := time.After(time.Minute); got == nil; {
		if err := track.WriteSample(media.Sample{Data: file, Duration: time.Second / 30}); err != nil || payloader.Err() != nil {
			t.Fatal(err, payloader.Err())
		}
		select {
		case sample := <-received:
			got = testkit.Djpeg(t, sample)
		case <-deadline:
			t.Fatal("no sample came")
		case <-time.After(time.Second / 30):
		}
	}
	if d := testkit.MaxDifference(got, testkit.Djpeg(t, file)); d != 0 {
		t.Errorf("the sample differs from the file by %d", d)
	}
}
