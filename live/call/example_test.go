package call_test

import (
	"context"
	"image"
	"log"
	"net"

	"github.com/tilecast/tilecast/live/call"
)

var (
	camera <-chan image.Image
	show   func(image.Image)
)

// Both ends run this. One of them may leave Peer out, and wait to be called.
func Example() {
	conn, err := net.ListenPacket("udp", ":5004")
	if err != nil {
		log.Fatal(err)
	}
	peer := &net.UDPAddr{IP: net.ParseIP("192.0.2.7"), Port: 5004}
	c, err := call.Start(context.Background(), conn, call.Options{Peer: peer, Bitrate: 8e6})
	if err != nil {
		log.Fatal(err)
	}
	defer c.Close()

	go func() {
		for img := range camera {
			if err := c.SendImage(img); err != nil {
				return
			}
		}
	}()
	for picture := range c.Pictures() { // until either end hangs up
		show(picture.Image)
	}
}
