// Webrtc holds a two-way call between two pion peers in one process, with
// pion's congestion controller and NACK. The simulated link loses 5% of the
// packets, and after four seconds it falls from 5 Mbit/s to 1.
//
//	go run ./webrtc
//
// Browsers do not negotiate RTP/JPEG: this works between native peers only.
package main

import (
	"context"
	"image"
	"log"
	"net"
	"sync"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/tilecast/tilecast/examples/internal/camera"
	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/stream"
)

func main() {
	log.SetFlags(0)
	ctx, cancel := context.WithTimeout(context.Background(), 10*time.Second)
	defer cancel()
	path := simlink.Path{Bitrate: 5e6, Queue: 250 * time.Millisecond, Delay: 20 * time.Millisecond, Loss: 0.05}
	a, b := simlink.New(path, 1)
	time.AfterFunc(4*time.Second, func() {
		log.Print("the link falls to 1 Mbit/s")
		path.Bitrate = 1e6
		a.SetPath(path)
		b.SetPath(path)
	})

	rings := video{image.Pt(camera.Width, camera.Height), func(n int) image.Image { return camera.Frame(n) }}
	var logged [2]time.Time
	err := call(ctx, [2]net.PacketConn{a, b}, rings, func(side int, p *stream.Picture) {
		if time.Since(logged[side]) >= time.Second {
			logged[side] = time.Now()
			log.Printf("peer %d: %v, quality %d, %3.0f%% fresh", side, p.Image.Rect.Size(), p.Frame.Q, 100*p.FreshShare())
		}
	})
	if err != nil {
		log.Fatal(err)
	}
}

// call runs until ctx ends or something fails. Each side calls show on a
// goroutine of its own.
func call(ctx context.Context, conns [2]net.PacketConn, v video, show func(side int, p *stream.Picture)) error {
	var running sync.WaitGroup
	defer running.Wait()
	active, end := context.WithCancelCause(ctx)
	defer end(nil)

	var peers [2]*peer
	for side := range peers {
		p, err := newPeer(conns[side])
		if err != nil {
			return err
		}
		defer p.hangUp()
		peers[side] = p

		track, err := webrtc.NewTrackLocalStaticRTP(jpegCodec, "video", "camera")
		if err != nil {
			return err
		}
		sender, err := p.AddTrack(track)
		if err != nil {
			return err
		}
		running.Go(func() { readRTCP(sender.Read) })
		running.Go(func() { end(sendVideo(active, track, p.estimator, v)) })

		remote := make(chan *webrtc.TrackRemote, 1)
		p.OnTrack(func(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) {
			remote <- track
			readRTCP(receiver.Read)
		})
		running.Go(func() {
			select {
			case track := <-remote:
				end(receiveVideo(track, v.size, func(p *stream.Picture) { show(side, p) }))
			case <-active.Done():
			}
		})
	}
	if err := connect(peers[0], peers[1]); err != nil {
		return err
	}

	<-active.Done()
	if ctx.Err() != nil {
		return nil
	}
	return context.Cause(active)
}
