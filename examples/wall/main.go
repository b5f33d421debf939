// Wall shows 16 cameras side by side in one 1080p picture, and writes that as
// Motion-JPEG. Each frame is decoded at a reduced size, straight into its cell.
//
//	go run ./wall rtsp://CAMERA1/PATH http://CAMERA2/PATH ... | ffplay -f mjpeg -framerate 30 -
//
// A JPEG file stands in for a camera that sends it 30 times a second. With
// fewer than 16 sources, they repeat:
//
//	go run ./wall ../testdata/*.jpg | ffplay -f mjpeg -framerate 30 -
package main

import (
	"context"
	"fmt"
	"io"
	"iter"
	"log"
	"os"
	"os/signal"
	"sync"
	"sync/atomic"
	"time"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/live/camera"
)

const frameRate = 30

func main() {
	log.SetFlags(0)
	if n := len(os.Args) - 1; n < 1 || n > cells {
		log.Fatalf("usage: wall SOURCE... > wall.mjpeg, with 1 to %d cameras or JPEG files", cells)
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()
	if err := run(ctx, os.Args[1:], os.Stdout); err != nil {
		log.Fatal(err)
	}
}

// run writes the wall to out until ctx ends.
func run(ctx context.Context, sources []string, out io.Writer) error {
	var painters sync.WaitGroup
	defer painters.Wait()
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	w, start := newWall(), time.Now()
	var painted atomic.Int64
	for i := range cells {
		frames, err := open(ctx, sources[i%len(sources)])
		if err != nil {
			return fmt.Errorf("source %d: %w", i+1, err)
		}
		painters.Go(func() {
			c, failing := w.cell(i), false
			defer c.close()
			for frame, err := range frames {
				if err == nil {
					err = c.paint(frame)
				}
				if err == nil {
					painted.Add(1)
				} else if !failing {
					log.Printf("cell %d: %v", i+1, err)
				}
				failing = err != nil
			}
		})
	}

	encoder, err := codec.NewEncoder(codec.EncoderOptions{Threads: 1})
	if err != nil {
		return err
	}
	defer encoder.Close()
	var file []byte
	for range ticks(ctx) {
		if file, err = w.append(file[:0], encoder); err != nil {
			return err
		}
		if _, err := out.Write(file); err != nil {
			return err
		}
	}
	log.Printf("%.0f frames a second were painted", float64(painted.Load())/time.Since(start).Seconds())
	return nil
}

// open returns the frames of a camera, or a file over and over.
func open(ctx context.Context, source string) (iter.Seq2[camera.Frame, error], error) {
	if camera.IsAddress(source) {
		cam, err := camera.New(source, camera.Options{Retry: true})
		if err != nil {
			return nil, err
		}
		return cam.Frames(ctx), nil
	}
	file, err := os.ReadFile(source)
	return func(yield func(camera.Frame, error) bool) {
		for range ticks(ctx) {
			if !yield(camera.Frame{JPEG: file}, nil) {
				return
			}
		}
	}, err
}

// ticks yields at the frame rate until ctx ends.
func ticks(ctx context.Context) iter.Seq[time.Time] {
	return func(yield func(time.Time) bool) {
		for ticker := time.Tick(time.Second / frameRate); ; {
			select {
			case <-ctx.Done():
				return
			case now := <-ticker:
				if !yield(now) {
					return
				}
			}
		}
	}
}
