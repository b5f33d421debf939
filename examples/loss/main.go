// Loss sends two seconds of video through 5% packet loss twice, and draws what
// each viewer ends up with. It makes the picture in the documentation:
//
//	go run ./loss ../docs/loss.jpg
package main

import (
	"bytes"
	"errors"
	"image"
	"log"
	"os"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/netsim/lossy"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

const (
	photoPath   = "../testdata/autumn-hills-q75-420-rst.jpg"
	photoCredit = "Photograph: Aitzol Berasategi, CC-BY-4.0"

	frames, frameRate = 60, 30
	frameTime         = rtpjpeg.ClockRate / frameRate
	loss              = 0.05
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: loss FILE.jpg")
	}
	if err := run(photoPath, os.Args[1]); err != nil {
		log.Fatal(err)
	}
}

func run(in, out string) error {
	file, err := os.ReadFile(in)
	if err != nil {
		return err
	}
	photo, err := codec.Decode(bytes.NewReader(file))
	if err != nil {
		return err
	}
	video := pan(photo)
	whole, err := watch(video, stream.RestartNone, rtpjpeg.DepacketizerOptions{CompleteOnly: true})
	if err != nil {
		return err
	}
	painted, err := watch(video, stream.RestartAuto, rtpjpeg.DepacketizerOptions{})
	if err != nil {
		return err
	}
	var sheet bytes.Buffer
	if err := codec.Encode(&sheet, sideBySide(whole, painted), &codec.Options{Quality: 88}); err != nil {
		return err
	}
	return os.WriteFile(out, sheet.Bytes(), 0o666)
}

// A viewing is what came of the video.
type viewing struct {
	last  *stream.Picture
	shown int
	fresh [frames]float64 // each frame's share; 0 if it was not shown
}

// watch spares the first frame, so that every viewer has something to show. It
// releases no picture, and so leaves them to the garbage collector.
func watch(video func(n int) image.Image, restartInterval int, options rtpjpeg.DepacketizerOptions) (*viewing, error) {
	sender, err := stream.NewSender(stream.SenderOptions{RestartInterval: restartInterval})
	if err != nil {
		return nil, err
	}
	defer sender.Close()
	receiver, err := stream.NewReceiver(stream.ReceiverOptions{Packets: options})
	if err != nil {
		return nil, err
	}
	defer receiver.Close()

	v := new(viewing)
	link := lossy.New(lossy.Options{Seed: 1})
	for n := range frames {
		packets, err := sender.SendImage(video(n), uint32(n*frameTime))
		if err != nil {
			return nil, err
		}
		for _, packet := range link.Send(packets) {
			if err := receiver.Push(packet); err != nil {
				return nil, err
			}
		}
		link.SetLoss(loss)
		receiver.Flush() // this link never reorders, so no straggler can come
		for p := receiver.Pop(); p != nil; p = receiver.Pop() {
			v.last, v.shown, v.fresh[p.Timestamp/frameTime] = p, v.shown+1, p.FreshShare()
		}
	}
	if v.last == nil {
		return nil, errors.New("no picture came")
	}
	return v, nil
}
