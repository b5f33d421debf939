package rtpjpeg

import (
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit/wiretest"
)

// recvNumbered returns a packet of one long frame, whose offset follows from its number.
func recvNumbered(number uint16) *rtp.Packet {
	return &rtp.Packet{
		Header:  rtp.Header{Version: 2, SequenceNumber: number},
		Payload: []byte{0, 0, byte(number >> 8), byte(number), 1, 75, 80, 60, 0},
	}
}

func TestMalformedPacketsAccountForTheirOwnNumbers(t *testing.T) {
	// A negative number stands for a malformed packet.
	for name, c := range map[string]struct {
		numbers []int
		lost    uint64
	}{
		"beyond the highest":          {[]int{1, 12, -13, -13, -14}, 10},
		"overtaken by the stream":     {[]int{1, 12, -13, -13, 14}, 10},
		"in a gap, twice":             {[]int{1, 12, -5, -5}, 9},
		"followed by a sound copy":    {[]int{1, 12, -5, 5}, 9},
		"a copy of a sound one":       {[]int{1, 12, -12, -1}, 10},
		"before the lowest":           {[]int{10, 12, -5}, 1},
		"far away":                    {[]int{1, 12, -9000}, 10},
		"before any sound one":        {[]int{-5, 1, 12}, 10},
		"one in the place of another": {[]int{3000, 3012, -4000, -(4000 - 2048)}, 11},
		"a window apart, repeated":    {[]int{1, 12, -5, -(5 + 2048), -5, -(5 + 2048), -5}, 9},
		"a window apart, then sound":  {[]int{1, 12, -5, -(5 + 2048), 5}, 9},
	} {
		d := recvDepacketizer(t, DepacketizerOptions{})
		for _, number := range c.numbers {
			p := recvNumbered(uint16(max(number, -number)))
			if number < 0 {
				p.Payload = p.Payload[:3]
			}
			recvPush(t, d, p)
		}
		if lost := d.Stats().Lost; lost != c.lost {
			t.Errorf("%s: %d lost, want %d", name, lost, c.lost)
		}
	}
}

func TestHighestAndMissingNumbers(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{MaxLate: 1000})
	if _, ok := d.HighestSequence(); ok || d.AppendMissing(nil) != nil {
		t.Error("there are numbers before the first packet")
	}
	want := func(highest uint32, missing ...uint16) {
		t.Helper()
		got, ok := d.HighestSequence()
		if list := d.AppendMissing(nil); !ok || got != highest || !slices.Equal(list, missing) {
			t.Errorf("highest %d and missing %v, want %d and %v", got, list, highest, missing)
		}
	}
	s := wiretest.Sender{Q: 75, Size: len(recvPhoto(t, 0)) / 5, Sequence: 65533}
	packets := slices.Concat(s.Send(t, recvPhoto(t, 0)).Packets, s.Send(t, recvPhoto(t, 0)).Packets)
	if len(packets) != 10 {
		t.Fatalf("%d packets, want two frames of 5", len(packets))
	}
	recvPush(t, d, wiretest.Without(packets, 2, 3, 7)...)
	want(1<<16+6, 65535, 0, 4)
	recvPush(t, d, packets[3])
	want(1<<16+6, 65535, 4)
	d.Expire()
	want(1<<16+6, 4)
	s.SSRC++
	recvPush(t, d, s.Send(t, recvPhoto(t, 0)).Packets...)
	want(11)
}

// A frame that waits by a clock can outlast the numbers that are remembered.
func TestPacketFromBeforeTheWindowCompletesItsFrame(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{MaxLate: 10_000, MaxOpenFrames: 100})
	s := wiretest.Sender{Q: 75, Size: 20}
	first := s.Send(t, recvPhoto(t, 0)).Packets
	recvPush(t, d, wiretest.Without(first, 3)...)
	sent := uint64(1)
	for ; s.Sequence < 2500; sent++ {
		recvPush(t, d, s.Send(t, recvPhoto(t, 0)).Packets...)
	}
	recvPush(t, d, first[3])
	if stats := d.Stats(); stats.Complete != sent || stats.Lost != 0 || d.AppendMissing(nil) != nil {
		t.Errorf("%d frames sent; %+v", sent, stats)
	}
}

func TestDuplicateFromBeforeTheWindowCancelsNoLoss(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{})
	for number := range uint16(3000) {
		if number != 2900 {
			recvPush(t, d, recvNumbered(number))
		}
	}
	recvPush(t, d, recvNumbered(10))
	if stats := d.Stats(); stats.Lost != 1 {
		t.Errorf("want one lost; %+v", stats)
	}
}

func TestShortHeadersAreNamed(t *testing.T) {
	whole := (&wiretest.Sender{Type: 64}).Send(t, recvPhoto(t, 0, "-restart", "1")).Packets[0]
	for length, words := range map[int]string{
		1: "8-byte JPEG header", 7: "8-byte JPEG header", 8: "restart header", 11: "restart header",
		13: "quantization tables", 143: "quantization tables",
	} {
		p := whole.Clone()
		p.Payload = slices.Clip(p.Payload[:length])
		err := recvDepacketizer(t, DepacketizerOptions{}).Push(p)
		if !errors.Is(err, ErrMalformed) || !strings.Contains(err.Error(), words) {
			t.Errorf("%d bytes: %v", length, err)
		}
	}
}

// The packet comes last, so that its number alone puts it in the frame.
func TestPacketThatDiffersFromItsFrameIsRefused(t *testing.T) {
	for name, change := range map[string]func(p *rtp.Packet){
		"type":     func(p *rtp.Packet) { p.Payload[4]-- },
		"size":     func(p *rtp.Packet) { p.Payload[6]++ },
		"interval": func(p *rtp.Packet) { p.Payload[9]++ },
		"field":    func(p *rtp.Packet) { p.Payload[0] = byte(FieldOdd) },
		// An open frame with that timestamp keeps it from counting as another source's.
		"timestamp": func(p *rtp.Packet) { p.Timestamp -= 3000 },
	} {
		d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Type: 64, Q: 75, Size: 400}
		file := recvPhoto(t, 0, "-restart", "1")
		first, second := s.Send(t, file).Packets, s.Send(t, file).Packets
		recvPush(t, d, slices.Concat(wiretest.Without(first, 2), wiretest.Without(second, 2))...)
		change(second[2])
		if err := d.Push(second[2]); !errors.Is(err, ErrMalformed) || !strings.Contains(err.Error(), "differs") {
			t.Errorf("%s: %v", name, err)
		}
		if frames := recvAll(t, d); len(frames) != 2 || frames[1].Complete() {
			t.Errorf("%s: want two damaged frames; %+v", name, d.Stats())
		}
	}
}
