// Rtsp watches a Motion-JPEG camera, and reconnects when it fails.
//
//	TILECAST_CAMERA_PASSWORD=... go run ./rtsp rtsp://USER@CAMERA/PATH
//
// An http:// address or /dev/video0 works as well.
package main

import (
	"context"
	"log"
	"os"
	"os/signal"
	"time"

	"github.com/tilecast/tilecast/live/camera"
)

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: rtsp URL")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	err := watch(ctx, os.Args[1], func(frame camera.Frame) {
		if frame.JPEG != nil {
			log.Printf("%s: a file of %d bytes", frame.Time.Format(time.StampMilli), len(frame.JPEG))
		} else {
			log.Printf("%s: an image of %v", frame.Time.Format(time.StampMilli), frame.Image.Bounds().Size())
		}
	})
	if err != nil {
		log.Fatal(err)
	}
}

// watch calls show with each frame, which is valid during the call, until ctx ends.
func watch(ctx context.Context, address string, show func(camera.Frame)) error {
	cam, err := camera.New(address, camera.Options{
		Password: os.Getenv("TILECAST_CAMERA_PASSWORD"),
		OnRetry:  func(reason error, _ time.Duration) { log.Print(reason) },
	})
	if err != nil {
		return err
	}
	for frame, err := range cam.Frames(ctx) {
		if err != nil {
			return err
		}
		show(frame)
	}
	return nil
}
