// Webrtc holds an encrypted call: it sends a moving pattern, and shows the peer's video in a browser.
package main

import (
	"context"
	"encoding/json"
	"flag"
	"fmt"
	"image"
	"log"
	"net"
	"net/http"
	"os"
	"os/signal"
	"time"

	"github.com/pion/webrtc/v4"

	"github.com/tilecast/tilecast/live/call"
	"github.com/tilecast/tilecast/live/pion"
)

var (
	listen  = flag.String("listen", "127.0.0.1:0", "the TCP address to be called at")
	peer    = flag.String("peer", "", "the address to call (default: wait to be called)")
	engines pion.Engines // your codecs, interceptors and settings
)

func main() {
	flag.Parse()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()

	engines.Settings.SetIncludeLoopbackCandidate(true) // for two ends on one machine
	connection := must(must(pion.NewAPI(engines)).NewPeerConnection(webrtc.Configuration{}))
	defer connection.Close()
	video := must(pion.Start(ctx, connection, call.Options{}))
	defer video.Close()
	connection.OnTrack(func(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) {
		video.Receive(track, receiver) // false for a track that is yours to read, such as audio
	})
	go negotiate(connection)
	go show(video)

	img := image.NewGray(image.Rect(0, 0, 1280, 720))
	for n, tick := 0, time.Tick(time.Second/30); video.SendImage(draw(img, n)) == nil; n++ {
		<-tick
	}
	log.Print(video.Err()) // why the call ended
}

// negotiate stands in for your signalling: it swaps descriptions over TCP.
func negotiate(c *webrtc.PeerConnection) {
	var conn net.Conn
	send := func(ours webrtc.SessionDescription) {
		gathered := webrtc.GatheringCompletePromise(c)
		check(c.SetLocalDescription(ours))
		<-gathered
		check(json.NewEncoder(conn).Encode(c.LocalDescription()))
	}
	if *peer != "" {
		conn = must(net.Dial("tcp", *peer))
		send(must(c.CreateOffer(nil)))
	} else {
		listener := must(net.Listen("tcp", *listen))
		defer listener.Close()
		log.Printf("waiting for a call at %v", listener.Addr())
		conn = must(listener.Accept())
	}
	defer conn.Close()
	var theirs webrtc.SessionDescription
	check(json.NewDecoder(conn).Decode(&theirs))
	check(c.SetRemoteDescription(theirs))
	if *peer == "" {
		send(must(c.CreateAnswer(nil)))
	}
}

// show serves the peer's pictures to a browser.
func show(video *pion.Video) {
	page := must(net.Listen("tcp", "127.0.0.1:0"))
	log.Printf("watch at http://%v", page.Addr())
	http.HandleFunc("/{$}", func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Type", "multipart/x-mixed-replace; boundary=frame")
		for picture := range video.Pictures() {
			fmt.Fprintf(w, "\r\n--frame\r\nContent-Type: image/jpeg\r\n\r\n%s", must(picture.JPEG()))
			if http.NewResponseController(w).Flush() != nil {
				return
			}
		}
	})
	check(http.Serve(page, nil))
}

// draw stands in for a camera.
func draw(img *image.Gray, n int) image.Image {
	for i := range img.Pix {
		x, y := i%img.Stride, i/img.Stride
		img.Pix[i] = uint8((x*x+y*y)>>10 - 4*n)
	}
	return img
}

func must[T any](value T, err error) T {
	check(err)
	return value
}

func check(err error) {
	if err != nil {
		log.Fatal(err)
	}
}
