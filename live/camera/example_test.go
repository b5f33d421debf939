package camera_test

import (
	"context"
	"log"
	"time"

	"github.com/tilecast/tilecast/live/camera"
	"github.com/tilecast/tilecast/stream"
)

func Example() {
	// Or http://camera.example/stream, or /dev/video0.
	cam, err := camera.New("rtsp://viewer:secret@camera.example/live", camera.Options{
		OnRetry: func(reason error, pause time.Duration) { log.Printf("%v; again in %v", reason, pause) },
	})
	if err != nil {
		log.Fatal(err)
	}
	for frame, err := range cam.Frames(context.Background()) {
		switch {
		case err != nil:
			log.Fatal(err) // trying again would not help
		case frame.JPEG != nil:
			log.Printf("%v: a file of %d bytes", frame.Time, len(frame.JPEG))
		default:
			log.Printf("%v: an image of %v", frame.Time, frame.Image.Bounds().Size())
		}
	}
}

// With packets, the caller chooses how to decode, and sees which tiles are fresh.
func ExampleCamera_Packets() {
	cam, err := camera.New("rtsp://camera.example/live", camera.Options{})
	if err != nil {
		log.Fatal(err)
	}
	receiver, err := stream.NewReceiver(stream.ReceiverOptions{})
	if err != nil {
		log.Fatal(err)
	}
	defer receiver.Close()
	for packet, err := range cam.Packets(context.Background()) {
		if err != nil {
			log.Fatal(err)
		}
		if err := receiver.Push(packet.RTP); err != nil {
			log.Print(err) // concerns this packet only
		}
		for picture := receiver.Pop(); picture != nil; picture = receiver.Pop() {
			log.Printf("%.0f%% fresh", 100*picture.FreshShare())
			picture.Release()
		}
	}
}
