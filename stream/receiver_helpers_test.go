package stream

import (
	"bytes"
	"image"
	"strings"
	"sync"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
)

func openReceiver(tb testing.TB, options ReceiverOptions) *Receiver {
	tb.Helper()
	r, err := NewReceiver(options)
	if err != nil {
		tb.Fatal(err)
	}
	tb.Cleanup(func() { r.Close() })
	return r
}

// eachBackend runs a test on the default backend, and on each software one by name.
func eachBackend(t *testing.T, test func(*testing.T, ReceiverOptions)) {
	backends := []codec.Backend{"", codec.BackendSIMD}
	if turbo.Available {
		backends = append(backends, codec.BackendTurbo)
	}
	for _, backend := range backends {
		t.Run("backend="+string(backend), func(t *testing.T) { test(t, ReceiverOptions{Backend: backend}) })
	}
}

// receive pushes packets as they would come off the network, whatever their
// errors, and returns the pictures that become ready.
func receive(tb testing.TB, r *Receiver, packets ...*rtp.Packet) (pictures []*Picture) {
	tb.Helper()
	for _, sent := range packets {
		wiretest.Deliver(tb, sent, r.Push)
		pictures = append(pictures, popAll(r)...)
	}
	return pictures
}

func popAll(r *Receiver) (pictures []*Picture) {
	for p := r.Pop(); p != nil; p = r.Pop() {
		pictures = append(pictures, p)
	}
	return pictures
}

// receiveAll is receive, and then Flush.
func receiveAll(tb testing.TB, r *Receiver, packets ...*rtp.Packet) []*Picture {
	tb.Helper()
	pictures := receive(tb, r, packets...)
	r.Flush()
	return append(pictures, popAll(r)...)
}

// receiveOne is receiveAll, for packets that must give one picture.
func receiveOne(tb testing.TB, r *Receiver, packets ...*rtp.Packet) *Picture {
	tb.Helper()
	pictures := receiveAll(tb, r, packets...)
	if len(pictures) != 1 {
		tb.Fatalf("%d pictures, want 1; %+v", len(pictures), r.Stats())
	}
	return pictures[0]
}

var photoFiles, referencePixels sync.Map

// photoFile returns cjpeg's file of a photograph, another for each frame number.
func photoFile(tb testing.TB, width, height, frame int, flags ...string) []byte {
	tb.Helper()
	key := string([]rune{rune(width), rune(height), rune(frame)}) + strings.Join(flags, " ")
	file, ok := photoFiles.Load(key)
	if !ok {
		file = testkit.Cjpeg(tb, testkit.Photo(tb, width, height, 7*frame), flags...)
		photoFiles.Store(key, file)
	}
	return file.([]byte)
}

// reference returns djpeg's pixels. Chroma is not smoothed, so that each tile
// depends on its own MCU alone.
func reference(tb testing.TB, file []byte) *image.RGBA {
	tb.Helper()
	img, ok := referencePixels.Load(string(file))
	if !ok {
		img = testkit.Djpeg(tb, file, "-nosmooth")
		referencePixels.Store(string(file), img)
	}
	return img.(*image.RGBA)
}

// pixelsOf converts planes as djpeg -nosmooth does: by the JFIF equations,
// with their factors rounded to 16 bits.
func pixelsOf(img *image.YCbCr) *image.RGBA {
	out := image.NewRGBA(img.Rect)
	level := func(luma, chroma int) byte { return byte(min(max(luma+(chroma+1<<15)>>16, 0), 255)) }
	for y := range img.Rect.Dy() {
		row := out.Pix[y*out.Stride:]
		for x := range img.Rect.Dx() {
			c := img.COffset(x, y)
			luma, cb, cr := int(img.Y[y*img.YStride+x]), int(img.Cb[c])-128, int(img.Cr[c])-128
			row[4*x], row[4*x+1], row[4*x+2], row[4*x+3] = level(luma, 91881*cr), level(luma, -22554*cb-46802*cr), level(luma, 116130*cb), 255
		}
	}
	return out
}

func greyPixels(bounds image.Rectangle) *image.RGBA {
	return &image.RGBA{Pix: bytes.Repeat([]byte{128, 128, 128, 255}, bounds.Dx()*bounds.Dy()), Stride: 4 * bounds.Dx(), Rect: bounds}
}

func sameWithin(a, b *image.RGBA, r image.Rectangle) bool {
	for y := r.Min.Y; y < r.Max.Y; y++ {
		if !bytes.Equal(a.Pix[a.PixOffset(r.Min.X, y):][:4*r.Dx()], b.Pix[b.PixOffset(r.Min.X, y):][:4*r.Dx()]) {
			return false
		}
	}
	return true
}

// wantTiles checks that a picture's fresh tiles are those of now, that the
// stale ones are those of before or else grey, and returns its pixels.
func wantTiles(tb testing.TB, p *Picture, now, before *image.RGBA) *image.RGBA {
	tb.Helper()
	got, area := pixelsOf(p.Image), 0
	if got.Rect != now.Rect {
		tb.Fatalf("the picture is %v, want %v", got.Rect.Max, now.Rect.Max)
	}
	for _, r := range p.AppendFresh(nil) {
		area += r.Dx() * r.Dy()
		if !sameWithin(got, now, r) {
			tb.Fatalf("timestamp %d: the fresh tiles in %v are not the frame's", p.Timestamp, r)
		}
	}
	for _, r := range p.AppendStale(nil) {
		if before == nil {
			before = greyPixels(now.Rect)
		}
		area += r.Dx() * r.Dy()
		if !sameWithin(got, before, r) {
			tb.Fatalf("timestamp %d: the stale tiles in %v are not carried over", p.Timestamp, r)
		}
	}
	for _, r := range p.AppendEstimated(nil) {
		area += r.Dx() * r.Dy()
	}
	if area != now.Rect.Dx()*now.Rect.Dy() {
		tb.Fatalf("the rectangles cover %d pixels of %v", area, now.Rect.Max)
	}
	return got
}

// wantPictures checks that the pictures are complete and show the files.
func wantPictures(tb testing.TB, r *Receiver, pictures []*Picture, files ...[]byte) {
	tb.Helper()
	if len(pictures) != len(files) {
		tb.Fatalf("%d pictures, want %d; %+v", len(pictures), len(files), r.Stats())
	}
	for i, p := range pictures {
		if !p.Complete() || p.Err != nil {
			tb.Fatalf("picture %d: share %v, error %v; %+v", i, p.FreshShare(), p.Err, r.Stats())
		}
		wantTiles(tb, p, reference(tb, files[i]), nil)
	}
}
