package stream

import (
	"image"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
)

func TestSenderExpandsVideoRangePictures(t *testing.T) {
	const width, height = 320, 240
	planes := image.NewYCbCr(image.Rect(0, 0, width, height), image.YCbCrSubsampleRatio422)
	pixels.Fill(planes.Y, 235)
	pixels.Fill(planes.Cb, 128)
	pixels.Fill(planes.Cr, 128)
	yuyv := &codec.YUYV{Pix: []byte(strings.Repeat("\xEB\x80", width*height)), Stride: 2 * width, Width: width, Height: height}
	nv12 := &codec.NV12{Y: planes.Y, CbCr: planes.Cb, YStride: width, CStride: width, Width: width, Height: height}
	for img, ratio := range map[image.Image]image.YCbCrSubsampleRatio{
		planes: image.YCbCrSubsampleRatio422, yuyv: image.YCbCrSubsampleRatio422, nv12: image.YCbCrSubsampleRatio420,
	} {
		for _, bitrate := range []int{0, 100_000} { // at the second, the picture is shrunk
			s := openSender(t, SenderOptions{Range: codec.RangeVideo, Bitrate: bitrate, Adapt: AdaptSize})
			packets, err := s.SendImage(img, 0)
			if err != nil {
				t.Fatal(err)
			}
			got := receiveOne(t, openReceiver(t, ReceiverOptions{}), packets...).Image
			if white := got.YCbCrAt(5, 5); white.Y < 250 || white.Cb != 128 || got.SubsampleRatio != ratio || (got.Rect.Dx() < width) != (bitrate > 0) {
				t.Errorf("%T at %d bit/s: white comes as %v, in %v and %v", img, bitrate, white, got.Rect, got.SubsampleRatio)
			}
		}
	}
}

func TestSenderExpandsFFmpegsVideoRangeFiles(t *testing.T) {
	const flags = "-v error -f lavfi -i color=white:s=64x48 -frames 1 -f mjpeg -strict unofficial -color_range tv -pix_fmt yuv420p -"
	s := openSender(t, SenderOptions{})
	packets, err := s.SendJPEG(testkit.Run(t, nil, "ffmpeg", strings.Fields(flags)...), 0)
	if err != nil {
		t.Fatal(err)
	}
	white := receiveOne(t, openReceiver(t, ReceiverOptions{}), packets...).Image.YCbCrAt(5, 5)
	if white.Y < 254 || !strings.Contains(s.Report().Reason, "video-range") {
		t.Errorf("white comes as %v, with the reason %q", white, s.Report().Reason)
	}
}
