package audit

import (
	"image"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

func TestEverySampleCountsForItsTileOnly(t *testing.T) {
	img := image.NewYCbCr(image.Rect(0, 0, 32, 32), image.YCbCrSubsampleRatio420)
	before := Sum(nil, img)
	for y := range 32 {
		for x := range 32 {
			for _, sample := range []*byte{&img.Y[img.YOffset(x, y)], &img.Cb[img.COffset(x, y)], &img.Cr[img.COffset(x, y)]} {
				*sample ^= 1
				for i, sum := range Sum(nil, img) {
					if changed := sum != before[i]; changed != (i == y/tile*2+x/tile) {
						t.Fatalf("a sample at %d,%d: tile %d changed: %v", x, y, i, changed)
					}
				}
				*sample ^= 1
			}
		}
	}
}

func TestCheckFindsWrongTiles(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 160, 160, 0), "-restart", "1")
	decoder, err := codec.NewDecoder(codec.DecoderOptions{Hardware: codec.HardwareNever})
	if err != nil {
		t.Fatal(err)
	}
	defer decoder.Close()
	var whole image.YCbCr
	if err := decoder.DecodeYCbCr(&whole, file); err != nil {
		t.Fatal(err)
	}
	sent := Sum(nil, &whole)

	packetizer, err := rtpjpeg.NewPacketizer(rtpjpeg.PacketizerOptions{MTU: 300})
	if err != nil {
		t.Fatal(err)
	}
	packets, err := packetizer.Packetize(file, 0)
	if err != nil {
		t.Fatal(err)
	}
	receiver, err := stream.NewReceiver(stream.ReceiverOptions{Hardware: codec.HardwareNever})
	if err != nil {
		t.Fatal(err)
	}
	defer receiver.Close()
	for _, packet := range slices.Delete(packets, 2, 4) {
		if err := receiver.Push(packet); err != nil {
			t.Fatal(err)
		}
	}
	receiver.Flush()
	p := receiver.Pop()
	if err := new(Auditor).Check(p, sent); err != nil {
		t.Fatal(err)
	}

	for name, at := range map[string]image.Point{"fresh": p.AppendFresh(nil)[0].Min, "stale": p.AppendStale(nil)[0].Min} {
		sample := &p.Image.Y[p.Image.YOffset(at.X, at.Y)]
		*sample ^= 1
		if new(Auditor).Check(p, sent) == nil {
			t.Errorf("a wrong %s tile passed", name)
		}
		*sample ^= 1
	}
}
