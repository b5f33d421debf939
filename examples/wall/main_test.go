package main

import (
	"context"
	"image"
	"image/draw"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/live/camera"
)

func TestAFrameLandsInTheMiddleOfItsCellAlone(t *testing.T) {
	w := newWall()
	c := w.cell(6)
	defer c.close()
	for _, frame := range []struct {
		size, corner image.Point
		scale        string
	}{
		{image.Pt(1920, 1080), image.Pt(960, 270), "1/4"},
		{image.Pt(641, 480), image.Pt(1039, 285), "1/2"},
	} {
		file := testkit.Cjpeg(t, testkit.Photo(t, frame.size.X, frame.size.Y, 0))
		if err := c.paint(camera.Frame{JPEG: file}); err != nil {
			t.Fatal(err)
		}
		small, want := testkit.Djpeg(t, file, "-scale", frame.scale), image.NewRGBA(c.bounds.Inset(-8))
		draw.Draw(want, small.Rect.Add(frame.corner), small, image.Point{}, draw.Src)
		if d := testkit.MaxDifference(w.picture.SubImage(want.Rect), want); d > 0 {
			t.Errorf("with a frame of %v, the wall is off by %d", frame.size, d)
		}
	}

	photo := testkit.Photo(t, 200, 100, 1)
	if err := c.paint(camera.Frame{Image: photo}); err != nil || testkit.MaxDifference(c.view, photo) > 0 {
		t.Errorf("a raw picture is not shown: %v", err)
	}
	if c.paint(camera.Frame{Image: image.Rect(0, 0, 4000, 8)}) == nil || c.paint(camera.Frame{JPEG: []byte("no JPEG")}) == nil {
		t.Error("a frame that is too large or broken gives no error")
	}
}

type writerFunc func([]byte)

func (f writerFunc) Write(p []byte) (int, error) { f(p); return len(p), nil }

func TestEveryCellComesToShowItsSource(t *testing.T) {
	var paths []string
	var photos []*image.RGBA
	for i, name := range []string{"a.jpg", "b.jpg", "c.jpg"} {
		paths, photos = append(paths, filepath.Join(t.TempDir(), name)), append(photos, testkit.Photo(t, cellSize.X, cellSize.Y, 40*i))
		if err := os.WriteFile(paths[i], testkit.Cjpeg(t, photos[i], "-quality", "95"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	layout, shown := newWall(), false
	err := run(ctx, paths, writerFunc(func(file []byte) {
		got := testkit.Djpeg(t, file)
		for i := range cells {
			if testkit.MeanDifference(got.SubImage(layout.cell(i).bounds), photos[i%len(photos)]) > 8 {
				return
			}
		}
		shown = true
		cancel()
	}))
	if err != nil || !shown {
		t.Errorf("the wall never showed every source: %v", err)
	}
}
