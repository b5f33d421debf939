package stream

import (
	"bytes"
	"cmp"
	"errors"
	"image"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/netsim/lossy"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// sentFit returns the share of packets that hold whole intervals, and how full
// the packets are. It fails the test if they do not follow intervals.
func sentFit(t *testing.T, packets []*rtp.Packet, mtu int) (whole, fill float64) {
	t.Helper()
	for i, packet := range packets {
		b := packet.Payload
		switch typ := b[4] &^ 1; {
		case typ == 4 && b[0] < 254 && (packet.Marker || packets[i+1].Payload[0] < 254):
			whole++
		case typ == 64 && b[10]&b[11] != 0xFF:
			whole += float64(b[10] >> 7 & (b[10] >> 6))
		case typ != 4:
			t.Fatalf("an unaligned packet: % X", b[:12])
		}
		fill += float64(packet.MarshalSize()) / float64(mtu)
	}
	return whole / float64(len(packets)), fill / float64(len(packets))
}

func TestAutoIntervalsFitPackets(t *testing.T) {
	size := image.Pt(640, 360)
	// A change of scene, and of size, must take effect on its own first frame.
	flat := image.NewGray(image.Rectangle{Max: size})
	clip := []image.Image{testkit.Photo(t, 64, 64, 0), testkit.Photo(t, size.X, size.Y, 0), flat, testkit.Photo(t, size.X, size.Y, 50)}
	for _, c := range []struct {
		options     rtpjpeg.PacketizerOptions
		whole, fill float64
	}{
		{rtpjpeg.PacketizerOptions{}, 0.98, 0.75},
		{rtpjpeg.PacketizerOptions{MTU: 500}, 0.98, 0.75},
		{rtpjpeg.PacketizerOptions{Format: rtpjpeg.RFC2035}, 0.85, 0.45},
	} {
		s := openSender(t, SenderOptions{Packets: c.options})
		for i, img := range clip {
			packets, err := s.SendImage(img, 3000*uint32(i))
			if err != nil {
				t.Fatal(err)
			}
			whole, fill := sentFit(t, packets, cmp.Or(c.options.MTU, 1400))
			if i%2 == 1 && (whole < c.whole || fill < c.fill) {
				t.Errorf("%+v, frame %d: interval %d; %.2f whole, %.2f full", c, i, s.Report().RestartInterval, whole, fill)
			}
		}
	}
}

func TestAutoIntervalStaysWithinTheCount(t *testing.T) {
	s := openSender(t, SenderOptions{Quality: 95, Packets: rtpjpeg.PacketizerOptions{Format: rtpjpeg.RFC2035, MTU: 200}})
	for _, width := range []int{256, 272, 528} { // 240, 255 and 495 MCUs
		packets, err := s.SendImage(testkit.Photo(t, width, 240, 0), uint32(width))
		if err != nil {
			t.Fatal(err)
		}
		if typ, r := packets[0].Payload[4], s.Report(); typ != 5 || r.RestartInterval > 2 {
			t.Errorf("width %d: type %d with interval %d", width, typ, r.RestartInterval)
		}
	}
}

func TestAutoIntervalIsSteady(t *testing.T) {
	s := openSender(t, SenderOptions{RestartInterval: RestartAuto})
	intervals := map[int]bool{}
	for i := range 6 {
		if _, err := s.SendImage(testkit.Photo(t, 320, 240, i), 3000*uint32(i)); err != nil {
			t.Fatal(err)
		}
		intervals[s.Report().RestartInterval] = true
	}
	if len(intervals) != 1 {
		t.Errorf("a slow pan had the intervals %v", intervals)
	}
	// A file whose interval is good already is left alone.
	if _, err := s.SendJPEG(append([]byte(nil), s.file...), 18000); err != nil || s.Report().Treatment != Passed {
		t.Errorf("%+v, %v", s.Report(), err)
	}
}

// TestAutoKeepsPicturesFreshUnderLoss holds RestartAuto to its purpose, on
// 720p photographs at quality 75 and 5% random loss.
func TestAutoKeepsPicturesFreshUnderLoss(t *testing.T) {
	if testing.Short() {
		t.Skip("sends hundreds of 720p frames")
	}
	const frames, udpAndIP = 40, 28
	for _, name := range []string{"dandelions-q75-420", "forest-stream-q75-420", "autumn-hills-q75-420-rst", "indoor-room-q90-422-rst"} {
		img := testkit.Djpeg(t, testkit.Testdata(t, name+".jpg"), "-scale", "6/8").SubImage(image.Rect(0, 0, 1280, 720))
		wireBytes := func(s *Sender) float64 {
			packets, err := s.SendImage(img, 0)
			if err != nil {
				t.Fatal(err)
			}
			return float64(s.Report().Bytes + udpAndIP*len(packets))
		}
		plain := wireBytes(openSender(t, SenderOptions{RestartInterval: RestartNone}))
		for format, want := range map[rtpjpeg.Format]float64{rtpjpeg.RFC2435: 0.93, rtpjpeg.RFC2035: 0.88} {
			s := openSender(t, SenderOptions{Packets: rtpjpeg.PacketizerOptions{Format: format}})
			cost, file := wireBytes(s)/plain-1, bytes.Clone(s.file)
			r, err := NewReceiver(ReceiverOptions{})
			if err != nil {
				t.Fatal(err)
			}
			link, shown, fresh := lossy.New(lossy.Options{Seed: 1, Loss: 0.05}), 0, 0.0
			for frame := range uint32(frames) {
				packets, err := s.SendJPEG(file, 3000*frame)
				for _, packet := range link.Send(packets) {
					err = errors.Join(err, r.Push(packet))
				}
				if err != nil {
					t.Fatal(err)
				}
				r.Flush()
				for picture := r.Pop(); picture != nil; picture = r.Pop() {
					shown, fresh = shown+1, fresh+picture.FreshShare()/frames
					picture.Release()
				}
			}
			r.Close()
			t.Logf("%s, %v: interval %d, %.1f%% more bytes, %.1f%% fresh", name, format, s.Report().RestartInterval, 100*cost, 100*fresh)
			if shown != frames || fresh < want || format == rtpjpeg.RFC2435 && cost > 0.06 {
				t.Errorf("%s, %v: off target, with %d of %d frames shown", name, format, shown, frames)
			}
		}
	}
}
