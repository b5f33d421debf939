package serve_test

import (
	"context"
	"image"
	"image/color"
	"image/draw"
	"log"
	"net/http"
	"os"
	"time"

	"github.com/tilecast/tilecast/live/serve"
)

// This serves a picture that fades in, at rtsp://127.0.0.1:8554/stream and at
// http://127.0.0.1:8080/video.
func Example() {
	server, err := serve.Start(context.Background(), serve.Options{RTSP: ":8554", Password: os.Getenv("PASSWORD")})
	if err != nil {
		log.Fatal(err)
	}
	defer server.Close()
	http.Handle("/video", server)
	go func() { log.Print(http.ListenAndServe("127.0.0.1:8080", nil)) }()

	img := image.NewRGBA(image.Rect(0, 0, 640, 480))
	var shade color.Gray
	for now := range time.Tick(time.Second / 30) {
		shade.Y++
		draw.Draw(img, img.Rect, image.NewUniform(shade), image.Point{}, draw.Src)
		if err := server.WriteImage(img, now); err != nil {
			log.Print(err)
		}
	}
}
