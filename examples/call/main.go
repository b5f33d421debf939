// Call sends a moving pattern to a peer, and shows the peer's video in a browser.
package main

import (
	"context"
	"flag"
	"fmt"
	"image"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"time"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/live/call"
)

func main() {
	listen := flag.String("listen", ":0", "our UDP address")
	peer := flag.String("peer", "", "the address to call (default: wait to be called)")
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()

	conn, err := net.ListenPacket("udp", *listen)
	check(err)
	options := call.Options{Bitrate: 20_000_000} // the ceiling
	if *peer != "" {
		options.Peer, err = net.ResolveUDPAddr("udp", *peer)
		check(err)
	}
	c, err := call.Start(ctx, conn, options)
	check(err)
	defer c.Close()

	page, err := net.Listen("tcp", "127.0.0.1:0")
	check(err)
	http.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) { show(w, c) })
	go http.Serve(page, nil)
	log.Printf("on UDP port %d; watch at http://%v", conn.LocalAddr().(*net.UDPAddr).Port, page.Addr())

	img := image.NewGray(image.Rect(0, 0, 1280, 720))
	for n, tick := 1, time.Tick(time.Second/30); err == nil; n++ {
		<-tick
		draw(img, n)
		err = c.SendImage(img)
		if stats := c.Stats(); n%30 == 0 && stats.Sent.Answered {
			sent := c.Report()
			log.Printf("sending %dx%d at quality %d; round trip %v", sent.Width, sent.Height, sent.Quality, stats.RoundTrip)
		}
	}
	log.Print(err) // why the call ended
}

// show writes the peer's pictures to a browser, until it leaves or the call ends.
func show(w http.ResponseWriter, c *call.Call) {
	w.Header().Set("Content-Type", "multipart/x-mixed-replace; boundary=frame")
	for picture := range c.Pictures() {
		fmt.Fprint(w, "\r\n--frame\r\nContent-Type: image/jpeg\r\n\r\n")
		if codec.Encode(w, picture.Image, nil) != nil || http.NewResponseController(w).Flush() != nil {
			return
		}
	}
}

// draw stands in for a camera.
func draw(img *image.Gray, n int) {
	for y := range img.Rect.Dy() {
		for x := range img.Rect.Dx() {
			img.Pix[y*img.Stride+x] = uint8((x*x+y*y)>>10 - 4*n)
		}
	}
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
