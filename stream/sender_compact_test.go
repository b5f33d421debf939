package stream

import (
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

func TestSenderIsCompactUnderABitrate(t *testing.T) {
	img := testkit.Photo(t, 320, 240, 0)
	for _, c := range []struct {
		options SenderOptions
		compact bool
	}{
		{SenderOptions{Bitrate: 3e6}, true},
		{SenderOptions{}, false},
		{SenderOptions{Bitrate: 2e5, Adapt: AdaptSize}, false},
		{SenderOptions{Bitrate: 3e6, Packets: rtpjpeg.PacketizerOptions{Format: rtpjpeg.RFC2035}}, false},
		{SenderOptions{Bitrate: 3e6, Packets: rtpjpeg.PacketizerOptions{MTU: 64}}, false},
	} {
		c.options.Backend = codec.BackendSIMD
		s := openSender(t, c.options)
		packets, err := s.SendImage(img, 0)
		if err != nil {
			t.Fatal(err)
		}
		luma := receiveOne(t, openReceiver(t, ReceiverOptions{}), packets...).Frame.Header().Quant[0]
		if got := luma == jfif.CompactTable(s.Report().Quality); got != c.compact {
			t.Errorf("%+v: compact is %v", c.options, got)
		}
	}
}

func TestCompactFramesSurviveTheLossOfTheirTables(t *testing.T) {
	s := openSender(t, SenderOptions{Backend: codec.BackendSIMD})
	r, exact := openReceiver(t, ReceiverOptions{}), openReceiver(t, ReceiverOptions{ExactOnly: true})
	var qualities []int
	for n := range 48 {
		if err := s.SetBitrate(2e6 + n*1e5); err != nil {
			t.Fatal(err)
		}
		packets, err := s.SendImage(testkit.Photo(t, 320, 240, 0), uint32(3000*n))
		if err != nil {
			t.Fatal(err)
		}
		qualities = append(qualities, s.Report().Quality)
		want := receiveOne(t, openReceiver(t, ReceiverOptions{}), packets...)
		if n != 1 { // only the second frame's tables come
			packets = packets[1:]
		}
		got, certain := receiveOne(t, r, packets...), receiveAll(t, exact, packets...)
		tiles, share := got.AppendFresh(nil), got.FreshShare()
		if n == 0 {
			if tiles, share = got.AppendEstimated(nil), got.EstimatedShare(); got.FreshShare() > 0 || len(certain) > 0 {
				t.Error("guessed tables give fresh tiles")
			}
		}
		if share < 0.7 || got.Assumed {
			t.Fatalf("frame %d: %.2f of the tiles, assumed %v", n, share, got.Assumed)
		}
		for _, tile := range tiles {
			if difference := testkit.MaxDifference(got.Image.SubImage(tile), want.Image.SubImage(tile)); difference > 0 {
				t.Fatalf("frame %d: %v is off by %d", n, tile, difference)
			}
		}
	}
	if len(slices.Compact(qualities)) < 10 {
		t.Errorf("the qualities %v do not vary", qualities)
	}
}

func TestOtherTablesUnderACompactQAreNotComputed(t *testing.T) {
	s, r := openSender(t, SenderOptions{}), openReceiver(t, ReceiverOptions{})
	send := func(n int, q byte) []*rtp.Packet {
		packets, err := s.SendJPEG(photoFile(t, 320, 240, 0, "-quality", "80,30", "-restart", "1"), uint32(3000*n))
		if err != nil {
			t.Fatal(err)
		}
		for _, p := range packets {
			p.Payload[5] = q
		}
		return packets
	}
	receiveOne(t, r, send(0, 200)...)
	if pictures := receiveAll(t, r, send(1, 201)[1:]...); len(pictures) > 0 {
		t.Errorf("a picture with the tables %v", pictures[0].Frame.Header().Quant[0])
	}
}
