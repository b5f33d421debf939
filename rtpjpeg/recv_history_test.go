package rtpjpeg

import (
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/jfif"
)

// This file gives each item of the history odd evidence, and watches it go.
// Package stream tries random histories.

// recvClaimSize makes packets claim a size.
func recvClaimSize(packets []*rtp.Packet, width, height int) []*rtp.Packet {
	for _, p := range packets {
		p.Payload[6], p.Payload[7] = byte(width/8), byte(height/8)
	}
	return packets
}

func TestPeekLeavesNothingThatAShorterScanBreaks(t *testing.T) {
	d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Q: 75, Size: 100}
	packets := s.Send(t, recvPhoto(t, 0)).Packets[:3]
	packets[1].Payload, packets[2].Payload = packets[2].Payload, packets[1].Payload
	recvPush(t, d, packets...)
	if f := d.Peek(); f == nil || len(f.Spans()[0].Data) != 300 {
		t.Fatal("Peek does not show the three packets")
	}
	s.Sequence = 3
	frames := recvPush(t, d, s.Send(t, recvPhoto(t, 1)).Packets...)
	if len(frames) != 2 || len(frames[0].Spans()[0].Data) != 200 {
		t.Fatalf("want a frame that ends where its last packet does, and another; %+v", d.Stats())
	}
	recvWant(t, d, frames[1:], recvPhoto(t, 1))
}

func TestEveryHabitExpires(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{})
	for x := range habitKinds {
		d.history.observe(x)
	}
	s := wiretest.Sender{Type: 64, Q: 75, Size: 400}
	for range memoryFrames + 1 {
		recvAll(t, d, wiretest.Without(s.Send(t, recvPhoto(t, 0, "-restart", "1")).Packets, 2)...)
	}
	for x := range habitKinds {
		if d.history.has(x) != (x == advancesTimestamp) {
			t.Errorf("habit %d: %t", x, d.history.has(x))
		}
	}
}

func TestWrongSizeIsHeldOnlyAgainstFramesThatCannotTell(t *testing.T) {
	good, tall := recvPhoto(t, 0, "-restart", "1"), testkit.Cjpeg(t, testkit.Photo(t, 160, 192, 0), "-restart", "1")
	for name, c := range map[string]struct {
		tallFrames int
		loseEnd    bool
		dropped    int
	}{
		"one odd frame":                   {1, false, 0},
		"one odd frame, and no ends come": {1, true, 0},
		"the next frame refutes several":  {3, false, 0},
		"several, and no ends come":       {3, true, memoryFrames},
	} {
		t.Run(name, func(t *testing.T) {
			d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Type: 64, Q: 75, Size: 400}
			for range c.tallFrames {
				recvWant(t, d, recvAll(t, d, recvClaimSize(s.Send(t, tall).Packets, 160, 96)...))
			}
			const sent = memoryFrames + 4
			shown := 0
			for range sent {
				packets, lost := s.Send(t, good).Packets, 2
				if c.loseEnd {
					lost = len(packets) - 1
				}
				shown += len(recvAll(t, d, wiretest.Without(packets, lost)...))
			}
			if shown != sent-c.dropped {
				t.Errorf("%d of %d frames came out, want all but %d", shown, sent, c.dropped)
			}
		})
	}
}

func TestRightSizeIsCheckedAgain(t *testing.T) {
	d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Type: 64}
	recvPush(t, d, s.Send(t, recvPhoto(t, 0, "-restart", "1", "-quality", "95")).Packets...)
	tall := testkit.Cjpeg(t, testkit.Photo(t, 160, 192, 0), "-restart", "1") // in no more bytes
	for range memoryFrames + 1 {
		recvPush(t, d, recvClaimSize(s.Send(t, tall).Packets, 160, 96)...)
	}
	recvWantDrop(t, d, DropSize, ErrMalformed, "Width and Height")
}

func TestDamagedFramesShowTheSampling(t *testing.T) {
	picture := testkit.Photo(t, 640, 480, 0)
	d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Q: 75, Mislabel: true, Size: 8000}
	for _, flag := range []string{"2x2", "2x1"} { // both go as type 0
		file := testkit.Cjpeg(t, picture, "-sample", flag)
		for n := range memoryFrames + 2 {
			sent := s.Send(t, file)
			frames := recvAll(t, d, wiretest.Without(sent.Packets, 2)...)
			if len(frames) != 1 || frames[0].Header().Sampling() != sent.Header.Sampling() {
				t.Fatalf("sampling %s, frame %d: %+v", flag, n, d.Stats())
			}
		}
	}
}

func TestStreamOvertakesAStrayNumber(t *testing.T) {
	d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Q: 75}
	file := recvPhoto(t, 0)
	recvPush(t, d, s.Send(t, file).Packets...)
	const ahead = 400
	recvPush(t, d, &rtp.Packet{Header: rtp.Header{Version: 2, SequenceNumber: ahead}})
	for s.Sequence < ahead+10 {
		if frames := recvPush(t, d, s.Send(t, file).Packets...); len(frames) != 1 || !frames[0].Complete() {
			t.Fatalf("at number %d: %+v", s.Sequence, d.Stats())
		}
	}
}

func TestReplayIsNotDuplicatesForEver(t *testing.T) {
	const length = 3 * memoryFrames
	d := recvDepacketizer(t, DepacketizerOptions{})
	for _, want := range []int{length, length - memoryFrames} {
		s, shown := wiretest.Sender{Q: 75}, 0
		for range length {
			shown += len(recvPush(t, d, s.Send(t, recvPhoto(t, 0)).Packets...))
		}
		if shown != want {
			t.Errorf("%d frames, want %d; %+v", shown, want, d.Stats())
		}
	}
}

func TestSentTablesYieldToAgreedOnes(t *testing.T) {
	luma, chroma := jfif.QualityTables(75)
	d := recvDepacketizer(t, DepacketizerOptions{Tables: map[uint8]Tables{200: {luma, chroma}}})
	s := wiretest.Sender{Q: 200}
	recvPush(t, d, s.Send(t, recvPhoto(t, 0, "-quality", "40")).Packets...)
	s.Tables = -1
	for n := range memoryFrames + 1 {
		f := recvPush(t, d, s.Send(t, recvPhoto(t, 0)).Packets...)[0]
		if agreed := f.Header().Quant[0] == luma; agreed != (n == memoryFrames) {
			t.Fatalf("frame %d has the agreed tables: %t", n, agreed)
		}
	}
}

func TestTablesThatStopChangingAreTrustedAgain(t *testing.T) {
	d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Type: 64, Q: 130, Size: 400}
	recvPush(t, d, s.Send(t, recvPhoto(t, 0, "-restart", "1", "-quality", "40")).Packets...)
	file := recvPhoto(t, 0, "-restart", "1")
	for range memoryFrames + 1 {
		recvPush(t, d, s.Send(t, file).Packets...)
	}
	if frames := recvAll(t, d, s.Send(t, file).Packets[1:]...); len(frames) != 1 || frames[0].Assumed {
		t.Errorf("want a frame with certain tables; %+v", d.Stats())
	}
}

func TestTablesOfALatePacketAreLearnt(t *testing.T) {
	d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Q: 130}
	file := recvPhoto(t, 0, "-quality", "60,40")
	packets := s.Send(t, file).Packets
	recvWant(t, d, recvAll(t, d, packets[1:]...))
	s.Tables = -1
	recvWant(t, d, recvPush(t, d, slices.Concat(packets[:1], s.Send(t, file).Packets)...), file)
}

func TestInheritedHuffmanTablesLastWhileScansNeedThem(t *testing.T) {
	d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Q: 75}
	send := func(file []byte, codes ...byte) []byte {
		sent := s.Send(t, file)
		wiretest.Extend(t, sent.Packets[0], 0xFFD8, onvifWords(sent, codes...))
		frames := recvPush(t, d, sent.Packets...)
		if len(frames) != 1 {
			t.Fatalf("%+v", d.Stats())
		}
		return frames[0].JPEG()
	}
	custom := recvPhoto(t, 0, "-optimize")
	send(custom, marker.DHT)
	for range 2 * memoryFrames {
		send(custom)
	}
	recvSamePixels(t, send(custom), custom)
	recvSamePixels(t, send(recvPhoto(t, 1)), recvPhoto(t, 1))
}
