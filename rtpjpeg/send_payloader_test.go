package rtpjpeg

import (
	"bytes"
	"errors"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

func TestPayloaderInPion(t *testing.T) {
	file := sendPhoto(t, 320, 240, "-quality", "80,50", "-restart", "5B")
	want := sendAndRead(t, sendPacketizer(t, PacketizerOptions{MTU: 1200}), file).packets

	var payloader Payloader
	packetizer := rtp.NewPacketizer(1200, PayloadType, 1, &payloader, rtp.NewFixedSequencer(1), ClockRate)
	if packets := packetizer.Packetize(sendPhoto(t, 32, 32, "-progressive"), 3000); len(packets) != 0 || !errors.Is(payloader.Err(), errProgressive) {
		t.Errorf("a progressive frame gave %d packets and %v", len(packets), payloader.Err())
	}
	got := packetizer.Packetize(file, 3000)
	if len(got) != len(want) || payloader.Err() != nil {
		t.Fatalf("%d packets, want %d; %v", len(got), len(want), payloader.Err())
	}
	// The payloads outlive their file and the next frame.
	clear(file)
	packetizer.Packetize(sendFlat(40, 40), 3000)
	for i := range got {
		if !bytes.Equal(got[i].Payload, want[i].Payload) || got[i].Marker != want[i].Marker {
			t.Fatalf("packet %d differs from the Packetizer's", i)
		}
	}
}

func TestPayloaderOptions(t *testing.T) {
	if _, err := NewPayloader(PacketizerOptions{Format: 9}); !errors.Is(err, ErrUnsupported) {
		t.Errorf("a bad format: %v", err)
	}
	p, err := NewPayloader(PacketizerOptions{Format: RFC2035})
	if err != nil {
		t.Fatal(err)
	}
	if payloads := p.Payload(100, sendFlat(200, 1)); len(payloads) != 200 || !bytes.Equal(payloads[0][4:8], []byte{4, 50, 0, 0}) {
		t.Errorf("%d payloads; %v", len(payloads), p.Err())
	}
	for mtu := range uint16(wire.MainHeaderSize + wire.DRISegmentSize + 1) {
		if p.Payload(mtu, sendFlat(2, 2)) != nil || !errors.Is(p.Err(), ErrTooLarge) {
			t.Errorf("MTU %d: %v", mtu, p.Err())
		}
	}
}
