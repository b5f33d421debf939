package stream

import (
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
)

func TestChangesSettleOnAStillPicture(t *testing.T) {
	s, r := openSender(t, SenderOptions{Changes: true, Bitrate: 1e6}), openReceiver(t, ReceiverOptions{})
	img := testkit.Photo(t, 203, 117, 0)
	for n := range 60 {
		packets, err := s.SendImage(img, uint32(3000*n))
		if err != nil {
			t.Fatal(err)
		}
		if n == 0 {
			packets = packets[1:]
		}
		for _, p := range receiveAll(t, r, packets...) {
			if err := s.Feedback(r.AppendFeedback(nil)); err != nil {
				t.Fatal(err)
			}
			if s.Report().Settled {
				if difference := testkit.MeanDifference(p.Image, img); !p.Complete() || difference > 4 {
					t.Errorf("settled at a mean difference of %.1f, with %.2f fresh", difference, p.FreshShare())
				}
				return
			}
		}
	}
	t.Error("the picture never settled")
}
