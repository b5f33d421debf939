package stream

import (
	"bytes"
	"image"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/scenes"
)

// steepness sums the squared differences between luma samples side by side, which blurring lowers.
func steepness(img *image.YCbCr) (sum float64) {
	for y := range img.Rect.Dy() {
		row := img.Y[y*img.YStride:][:img.Rect.Dx()]
		for x := range row[1:] {
			d := float64(row[x+1]) - float64(row[x])
			sum += d * d
		}
	}
	return sum
}

func TestDeblockingHelpsPhotographsAndKeepsTextSharp(t *testing.T) {
	size := image.Pt(480, 272)
	photo := scenes.Pan(size, planesOf(t, testkit.Testdata(t, "dandelions-q75-420.jpg"))).Frame(1)
	text := scenes.Pages(size)[0].Frame(0)
	for _, quality := range []int{15, 40, 65} {
		for name, img := range map[string]*image.YCbCr{"photograph": photo, "text": text} {
			s, r := openSender(t, SenderOptions{Changes: true, Quality: quality}), openReceiver(t, ReceiverOptions{})
			packets, err := s.SendImage(img, 0)
			if err != nil {
				t.Fatal(err)
			}
			shown, held := receiveOne(t, r, packets...).Image, &r.painter.changes.Canvas
			var with, without scenes.Error
			with.Add(shown, img)
			without.Add(held, img)
			gain, kept := with.PSNR()-without.PSNR(), steepness(shown)/steepness(held)
			t.Logf("%s at quality %d gains %.2f dB, and keeps %.3f of its steepness", name, quality, gain, kept)
			if gain < 0.1 || img == text && kept < 0.98 {
				t.Fail()
			}
		}
	}
}

func TestDeblockingLeavesSharpenedTilesAlone(t *testing.T) {
	s, r := openSender(t, SenderOptions{Changes: true, Bitrate: 3e5}), openReceiver(t, ReceiverOptions{})
	img := testkit.Photo(t, 203, 117, 0)
	for n := range 300 {
		packets, err := s.SendImage(img, uint32(3000*n))
		if err != nil {
			t.Fatal(err)
		}
		for _, p := range receiveAll(t, r, packets...) {
			if err := s.Feedback(r.AppendFeedback(nil)); err != nil {
				t.Fatal(err)
			}
			held := &r.painter.changes.Canvas
			filtered := !bytes.Equal(p.Image.Y, held.Y) || !bytes.Equal(p.Image.Cb, held.Cb)
			if n == 0 && !filtered {
				t.Error("the first, coarse picture is not filtered")
			}
			if s.Report().Settled {
				if filtered {
					t.Error("the settled picture is filtered")
				}
				return
			}
		}
	}
	t.Error("the picture never settled")
}
