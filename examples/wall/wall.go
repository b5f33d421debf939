package main

import (
	"errors"
	"fmt"
	"image"
	"sync"

	"golang.org/x/image/draw"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/live/camera"
)

const (
	columns = 4
	cells   = columns * columns
)

var cellSize = image.Pt(480, 270)

// A wall is one picture that many goroutines paint, each in its own cell.
type wall struct {
	picture *codec.Packed
	// Painters share this lock, as their cells do not overlap. The encoder takes it alone.
	lock sync.RWMutex
}

func newWall() *wall {
	return &wall{picture: codec.NewPacked(image.Rectangle{Max: cellSize.Mul(columns)}, codec.FormatRGBA)}
}

func (w *wall) append(file []byte, encoder *codec.Encoder) ([]byte, error) {
	w.lock.Lock()
	defer w.lock.Unlock()
	return encoder.Append(file, w.picture)
}

// A cell shows one camera.
type cell struct {
	wall   *wall
	bounds image.Rectangle

	frameSize image.Point // what the two below are for
	decoder   *codec.Decoder
	view      *codec.Packed // the part of the wall that a frame covers
}

func (w *wall) cell(i int) *cell {
	corner := image.Pt(i%columns*cellSize.X, i/columns*cellSize.Y)
	return &cell{wall: w, bounds: image.Rectangle{Min: corner, Max: corner.Add(cellSize)}}
}

func (c *cell) paint(frame camera.Frame) error {
	c.wall.lock.RLock()
	defer c.wall.lock.RUnlock()
	if frame.JPEG == nil { // a raw picture, or one that lost packets
		if err := c.fit(frame.Image.Bounds().Size()); err != nil {
			return err
		}
		draw.ApproxBiLinear.Scale(asRGBA(c.view), c.view.Rect, frame.Image, frame.Image.Bounds(), draw.Src, nil)
		return nil
	}
	var header jfif.Header
	if _, err := header.Parse(frame.JPEG); err != nil {
		return err
	}
	if err := c.fit(image.Pt(header.Width, header.Height)); err != nil {
		return err
	}
	// The view has the scaled frame's size, so the decoder writes into the wall.
	if err := c.decoder.DecodePacked(c.view, frame.JPEG); !errors.Is(err, codec.ErrDamaged) {
		return err
	}
	return nil // a damaged frame shows what could be decoded
}

// fit chooses the largest scale at which a frame fits, and centres it.
func (c *cell) fit(frameSize image.Point) error {
	if c.decoder != nil && frameSize == c.frameSize {
		return nil
	}
	for scale := 1; scale <= 8; scale *= 2 {
		size := frameSize.Add(image.Pt(scale-1, scale-1)).Div(scale)
		if size.X > cellSize.X || size.Y > cellSize.Y {
			continue
		}
		// There are more cameras than cores, so threads would gain nothing.
		decoder, err := codec.NewDecoder(codec.DecoderOptions{Scale: scale, Threads: 1})
		if err != nil {
			return err
		}
		c.close()
		corner := c.bounds.Min.Add(cellSize.Sub(size).Div(2))
		c.frameSize, c.decoder = frameSize, decoder
		c.view = c.wall.picture.SubImage(image.Rectangle{Min: corner, Max: corner.Add(size)}).(*codec.Packed)
		draw.Draw(asRGBA(c.wall.picture), c.bounds, image.Black, image.Point{}, draw.Src)
		return nil
	}
	return fmt.Errorf("a frame of %dx%d does not fit in a cell, even at an eighth", frameSize.X, frameSize.Y)
}

func (c *cell) close() {
	if c.decoder != nil {
		c.decoder.Close()
	}
}

func asRGBA(p *codec.Packed) *image.RGBA {
	return &image.RGBA{Pix: p.Pix, Stride: p.Stride, Rect: p.Rect}
}
