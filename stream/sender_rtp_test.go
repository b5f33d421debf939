package stream

import (
	"image"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// receiveWhole returns the size of the picture that a frame's packets give.
func receiveWhole(t *testing.T, r *Receiver, packets []*rtp.Packet) image.Point {
	t.Helper()
	for _, packet := range packets {
		if err := r.Push(packet); err != nil {
			t.Fatal(err)
		}
	}
	picture := r.Pop()
	if picture == nil || !picture.Complete() {
		t.Fatalf("no whole picture: %v", r.Stats().LastDrop)
	}
	defer picture.Release()
	return picture.Image.Rect.Size()
}

func openReceiverOfSize(t *testing.T, size image.Point) *Receiver {
	t.Helper()
	r, err := NewReceiver(ReceiverOptions{Packets: rtpjpeg.DepacketizerOptions{Width: size.X, Height: size.Y}})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { r.Close() })
	return r
}

func TestSenderNamesItsPacketsBeforehand(t *testing.T) {
	s := openSender(t, SenderOptions{Packets: rtpjpeg.PacketizerOptions{MTU: 300}})
	for frame := range 2 {
		ssrc, sequence := s.SSRC(), s.NextSequence()
		packets, err := s.SendImage(testkit.Photo(t, 64, 48, 0), uint32(3000*frame))
		if err != nil {
			t.Fatal(err)
		}
		if first := packets[0]; first.SSRC != ssrc || first.SequenceNumber != sequence {
			t.Errorf("frame %d begins with %d of %x, not %d of %x", frame, first.SequenceNumber, first.SSRC, sequence, ssrc)
		}
	}
	s.Close()
	if s.SSRC() != 0 || s.NextSequence() != 0 {
		t.Errorf("after Close: %d of %x", s.NextSequence(), s.SSRC())
	}
}

func TestOversizeFrameWithoutTheExtensionTakesWebRTCs(t *testing.T) {
	const mtu, transportWideID = 300, 3
	size := image.Pt(2050, 20)
	s := openSender(t, SenderOptions{RestartInterval: RestartNone, Packets: rtpjpeg.PacketizerOptions{MTU: mtu, NoSizeExtension: true}})
	packets, err := s.SendImage(testkit.Photo(t, size.X, size.Y, 0), 0)
	if err != nil {
		t.Fatal(err)
	}
	if first := packets[0]; first.Extension || first.MarshalSize() != mtu {
		t.Errorf("the first packet has %d bytes, and extension %t", first.MarshalSize(), first.Extension)
	}
	for i, packet := range packets {
		if err := packet.SetExtension(transportWideID, []byte{0, byte(i)}); err != nil {
			t.Fatal(err)
		}
	}
	if got := receiveWhole(t, openReceiverOfSize(t, size), packets); got != size {
		t.Errorf("the picture is %v", got)
	}
}
