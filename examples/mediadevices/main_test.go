package main

import (
	"image"
	"image/color"
	"strings"
	"testing"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/tilecast/tilecast/stream"
)

func TestColourBarsArrive(t *testing.T) {
	receiver, err := stream.NewReceiver(stream.ReceiverOptions{})
	if err != nil {
		t.Fatal(err)
	}
	defer receiver.Close()

	// The middles of the test camera's yellow and blue bars, which it gives in the
	// video range as {157, 16, 146} and {30, 240, 110}.
	bars := map[int]color.YCbCr{137: {Y: 164, Cb: 0, Cr: 148}, 594: {Y: 16, Cb: 255, Cr: 108}}
	near := func(a, b uint8) bool { return max(a, b)-min(a, b) <= 2 }
	const frames = 5
	pictures := 0
	err = capture(frames, func(packet *rtp.Packet) error {
		err := receiver.Push(packet)
		for p := receiver.Pop(); p != nil; p = receiver.Pop() {
			pictures++
			if !p.Complete() || p.Image.Rect != image.Rect(0, 0, 640, 480) {
				t.Fatalf("a picture of %v, %.2f fresh", p.Image.Rect, p.FreshShare())
			}
			for x, want := range bars {
				if got := p.Image.YCbCrAt(x, 100); !near(got.Y, want.Y) || !near(got.Cb, want.Cb) || !near(got.Cr, want.Cr) {
					t.Errorf("the bar at %d is %v, not %v", x, got, want)
				}
			}
			p.Release()
		}
		return err
	})
	if err != nil || pictures != frames {
		t.Errorf("%d pictures, and error %v", pictures, err)
	}
}

func TestPopulateRegistersJPEG(t *testing.T) {
	var media webrtc.MediaEngine
	selector.Populate(&media)
	api := webrtc.NewAPI(webrtc.WithMediaEngine(&media))
	receiver, err := api.NewRTPReceiver(webrtc.RTPCodecTypeVideo, &webrtc.DTLSTransport{})
	if err != nil {
		t.Fatal(err)
	}
	codecs := receiver.GetParameters().Codecs
	if len(codecs) != 1 || codecs[0].PayloadType != 26 || !strings.EqualFold(codecs[0].MimeType, "video/JPEG") {
		t.Errorf("the codecs are %v", codecs)
	}
}
