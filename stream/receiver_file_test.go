package stream

import (
	"bytes"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
)

func TestPictureJPEGShowsWhatWasPainted(t *testing.T) {
	for _, scale := range []int{1, 2} {
		r, s := openReceiver(t, ReceiverOptions{Scale: scale}), tiledSender()
		for frame := range 4 {
			packets := s.Send(t, tiledFile(t, frame)).Packets
			if frame > 0 {
				packets = wiretest.Without(packets, frame)
			}
			p := receiveOne(t, r, packets...)
			file, err := p.JPEG()
			if err != nil {
				t.Fatal(err)
			}
			if own := frame == 0 && scale == 1; own != (p.Original() != nil) || own != bytes.Equal(file, p.Frame.JPEG()) {
				t.Errorf("scale %d, frame %d: should the file be the sender's own? %t", scale, frame, own)
			}
			got, want := testkit.Djpeg(t, file, "-nosmooth"), pixelsOf(p.Image)
			if got.Rect != want.Rect {
				t.Fatalf("scale %d, frame %d: the file is %v, and the picture %v", scale, frame, got.Rect, want.Rect)
			}
			sum := 0
			for i, v := range got.Pix {
				sum += max(int(v)-int(want.Pix[i]), int(want.Pix[i])-int(v))
			}
			if mean := float64(sum) / float64(len(got.Pix)); mean > map[int]float64{1: 0.5, 2: 5}[scale] {
				t.Errorf("scale %d, frame %d: the file is off by %.2f levels", scale, frame, mean)
			}
			p.Release()
		}
	}
}
