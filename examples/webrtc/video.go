package main

import (
	"context"
	"image"
	"log"
	"time"

	"github.com/pion/interceptor/pkg/cc"
	"github.com/pion/webrtc/v4"

	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

const (
	frameRate = 30
	// wait is how long a damaged frame waits for resent packets.
	wait = 150 * time.Millisecond
)

// A video is a camera and the size of its frames, which the receiver must be
// told if it is over 2040 pixels.
type video struct {
	size  image.Point
	frame func(n int) image.Image
}

// sendVideo sends at the rate that the estimator allows, until ctx ends.
func sendVideo(ctx context.Context, track *webrtc.TrackLocalStaticRTP, estimator cc.BandwidthEstimator, v video) error {
	sender, err := stream.NewSender(stream.SenderOptions{
		Adapt: stream.AdaptBalanced, // quality alone cannot follow a slow link
		Packets: rtpjpeg.PacketizerOptions{
			MTU:             1200, // leaves room for SRTP and a TURN relay on any path
			NoSizeExtension: true, // it cannot share a packet with WebRTC's extensions
		},
	})
	if err != nil {
		return err
	}
	defer sender.Close()

	began := time.Now()
	for tick := time.Tick(time.Second / frameRate); ctx.Err() == nil; <-tick {
		n := int((time.Since(began)*frameRate + time.Second/2) / time.Second)
		if err := sender.SetBitrate(estimator.GetTargetBitrate()); err != nil {
			return err
		}
		packets, err := sender.SendImage(v.frame(n), uint32(n)*(rtpjpeg.ClockRate/frameRate))
		if err != nil {
			return err
		}
		for _, packet := range packets { // none, if the frame is skipped
			if err := track.WriteRTP(packet); err != nil {
				return err
			}
		}
	}
	return nil
}

// receiveVideo calls show with each picture, which is valid during the call,
// until the track ends.
func receiveVideo(track *webrtc.TrackRemote, size image.Point, show func(*stream.Picture)) error {
	receiver, err := stream.NewReceiver(stream.ReceiverOptions{
		Wait: wait, Packets: rtpjpeg.DepacketizerOptions{Width: size.X, Height: size.Y},
	})
	if err != nil {
		return err
	}
	defer receiver.Close()
	for {
		packet, _, err := track.ReadRTP()
		if err != nil {
			return err
		}
		if err := receiver.PushAt(packet, time.Now()); err != nil {
			log.Print(err) // concerns this packet only
		}
		for picture := receiver.Pop(); picture != nil; picture = receiver.Pop() {
			show(picture)
			picture.Release()
		}
	}
}
