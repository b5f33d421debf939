package main

import (
	"image"
	"log"
	"slices"
	"sync"
	"time"

	"github.com/tilecast/tilecast/live/call"
)

// A frame is a copy of a picture, which all subscribers read.
type frame struct {
	image    image.YCbCr
	captured time.Time
}

// forward decodes the publisher's video once, and encodes it for each subscriber,
// until the publisher's call ends. Passing the packets on instead would send a slow
// link more than it carries. For WebRTC, pass the Call of each pion.Video.
func forward(publisher *call.Call, subscribers []*call.Call) {
	var serving sync.WaitGroup
	defer serving.Wait()
	var mailboxes []chan *frame
	for _, subscriber := range subscribers {
		mailbox := make(chan *frame, 1)
		defer close(mailbox)
		mailboxes = append(mailboxes, mailbox)
		serving.Go(func() { serve(subscriber, mailbox) })
	}
	for picture := range publisher.Pictures() {
		f := &frame{image: *picture.Image}
		f.image.Y, f.image.Cb, f.image.Cr = slices.Clone(f.image.Y), slices.Clone(f.image.Cb), slices.Clone(f.image.Cr)
		f.captured, _ = publisher.CaptureTime(picture) // zero, which means now, until it is known
		for _, mailbox := range mailboxes {
			select {
			case <-mailbox: // a subscriber that is behind gets only the newest, and holds up nobody
			default:
			}
			mailbox <- f
		}
	}
}

func serve(subscriber *call.Call, mailbox <-chan *frame) {
	for f := range mailbox {
		if err := subscriber.SendImageAt(&f.image, f.captured); err != nil {
			log.Printf("subscriber %v: %v", subscriber.Stats().Peer, err)
			if subscriber.Err() != nil {
				return
			}
		}
	}
}
