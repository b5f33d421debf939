package rtpjpeg

import (
	"bytes"
	"errors"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/netsim/lossy"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
)

func TestFrameIsReadyAtItsLastMissingPacket(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	file := recvPhoto(t, 0, "-restart", "3B")
	for _, s := range []wiretest.Sender{{}, {Frozen: true}, {Type: 2, Q: 75}, {Type: 4, Q: 75}, {Type: 64, Aligned: true}, {Type: 4, Q: 75, Frozen: true}} {
		d := recvDepacketizer(t, DepacketizerOptions{})
		s.Size, s.Sequence, s.Timestamp = 200, 65500, 1<<32-9000
		for range 20 {
			packets := s.Send(t, file).Packets
			random.Shuffle(len(packets), func(i, j int) { packets[i], packets[j] = packets[j], packets[i] })
			if early := recvPush(t, d, packets[1:]...); len(early) > 0 {
				t.Fatalf("%+v: a frame came out early", s)
			}
			frames := recvPush(t, d, packets[0])
			recvWant(t, d, frames, file)
			frames[0].Release()
		}
	}
}

func TestDepacketizeOverUntidyLink(t *testing.T) {
	for _, frozen := range []bool{false, true} {
		d := recvDepacketizer(t, DepacketizerOptions{})
		link := lossy.New(lossy.Options{Seed: 1, Reorder: 0.3, Duplicate: 0.2})
		s := wiretest.Sender{Size: 300, Frozen: frozen}
		var frames []*Frame
		var files [][]byte
		for i := range 30 {
			files = append(files, recvPhoto(t, i%3))
			frames = append(frames, recvPush(t, d, link.Send(s.Send(t, files[i]).Packets)...)...)
		}
		recvWant(t, d, append(frames, recvPush(t, d, link.Flush()...)...), files...)
		got, want := d.Stats(), link.Stats()
		if got.Duplicates != uint64(want.Duplicated) || got.Packets != uint64(want.Sent+want.Duplicated) ||
			got.Lost != 0 || got.Late != 0 || got.Reordered == 0 || got.Complete != 30 {
			t.Errorf("%+v after %+v", got, want)
		}
	}
}

func TestDepacketizeRTPDecorations(t *testing.T) {
	for _, frozen := range []bool{false, true} {
		d := recvDepacketizer(t, DepacketizerOptions{})
		s := wiretest.Sender{Size: 500, Frozen: frozen}
		for range 3 {
			f := s.Send(t, recvPhoto(t, 0))
			p := f.Packets
			p[0].CSRC = []uint32{1, 2}
			p[1].Padding, p[1].Header.PaddingSize = true, 9
			if err := p[2].SetExtension(3, []byte{0xFF, 0xD8}); err != nil {
				t.Fatal(err)
			}
			wiretest.Extend(t, p[3], 0x1234, []byte{0xFF, 0xC0, 0, 0})
			p[len(p)-1].Marker = false
			empty := func(payload []byte, marker bool) []*rtp.Packet {
				return []*rtp.Packet{{Header: rtp.Header{Version: 2, Marker: marker}, Payload: payload}}
			}
			packets := slices.Concat(empty(nil, false), p[:1], empty(nil, false), empty(nil, false), empty(p[0].Payload[:8], false), p[1:], empty(nil, true))
			recvWant(t, d, recvPush(t, d, s.Renumber(f, packets)...), f.File)
		}
		if s := d.Stats(); s.Lost+s.Refused+s.Dropped+s.Late != 0 {
			t.Errorf("%+v", s)
		}
	}
}

func TestDamagedFrameWaitsForStragglers(t *testing.T) {
	file := recvPhoto(t, 0)
	for _, c := range []struct{ maxLate, passes int }{{0, 32}, {-1, 0}, {5, 5}} {
		for _, inTime := range []bool{true, false} {
			d := recvDepacketizer(t, DepacketizerOptions{MaxLate: c.maxLate})
			s := wiretest.Sender{Size: 50}
			first, second := s.Send(t, file).Packets, s.Send(t, file).Packets
			if len(recvPush(t, d, slices.Concat(wiretest.Without(first, 9), second[:c.passes])...)) > 0 {
				t.Fatalf("MaxLate %d: the frame did not wait", c.maxLate)
			}
			rest := []*rtp.Packet{first[9], second[c.passes]}
			if !inTime {
				slices.Reverse(rest)
			}
			frames := recvPush(t, d, rest[0])
			if len(frames) != 1 || frames[0].Complete() != inTime {
				t.Fatalf("MaxLate %d, in time %t: %+v", c.maxLate, inTime, d.Stats())
			}
			recvWant(t, d, recvPush(t, d, append(rest[1:], second[c.passes+1:]...)...), file)
			if s := d.Stats(); (s.Late == 0) != inTime || s.Lost != 0 {
				t.Errorf("MaxLate %d, in time %t: %+v", c.maxLate, inTime, s)
			}
		}
	}
}

func TestExpireLeavesTheArrivingFrame(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{})
	s := wiretest.Sender{Size: 300, Timestamp: 77}
	first, second := s.Send(t, recvPhoto(t, 0)), s.Send(t, recvPhoto(t, 1))
	recvPush(t, d, first.Packets[:len(first.Packets)-1]...) // the marker packet is lost
	if _, ok := d.Waiting(); ok {
		t.Error("a frame that may still be arriving counts as waiting")
	}
	recvPush(t, d, second.Packets[:2]...)
	if timestamp, ok := d.Waiting(); !ok || timestamp != 77 {
		t.Errorf("Waiting = %d, %t", timestamp, ok)
	}
	d.Expire()
	d.Expire()
	if frames := recvPop(d); len(frames) != 1 || frames[0].Complete() || d.Stats().Lost != 1 {
		t.Fatalf("%+v", d.Stats())
	}
	recvWant(t, d, recvPush(t, d, second.Packets[2:]...), second.File)
}

func TestPacketsOfAFlushedFrameAreLate(t *testing.T) {
	for _, frozen := range []bool{false, true} {
		d := recvDepacketizer(t, DepacketizerOptions{})
		s := wiretest.Sender{Type: 64, Q: 75, Aligned: true, Size: 300, Frozen: frozen}
		file := recvPhoto(t, 0, "-restart", "1B")
		packets := s.Send(t, file).Packets
		recvAll(t, d, packets[:3]...)
		recvWant(t, d, recvAll(t, d, append(packets[3:], s.Send(t, file).Packets...)...), file)
		if s := d.Stats(); s.Late != uint64(len(packets)-3) || s.Partial != 1 {
			t.Errorf("%+v", s)
		}
	}
}

func TestDepacketizeWithoutMarkerBits(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{})
	var s wiretest.Sender
	file := recvPhoto(t, 0)
	var frames []*Frame
	for _, length := range []int{len(file), len(file) - 2, len(file) - 200, len(file)} {
		packets := s.Send(t, file[:length]).Packets
		packets[len(packets)-1].Marker = false
		frames = append(frames, recvPush(t, d, packets...)...)
	}
	if len(frames) != 3 || frames[2].Complete() {
		t.Fatalf("want two whole frames and one that broke off: %+v", d.Stats())
	}
	d.Flush()
	recvWant(t, d, append(frames[:2], recvPop(d)...), file, file, file)
}

// At the end of a stream, no later packet shows that the frame lacks nothing.
func TestLastFrameWithoutMarkerBit(t *testing.T) {
	for _, flags := range [][]string{nil, {"-restart", "7B"}} {
		file := recvPhoto(t, 0, flags...)
		for name, c := range map[string]struct {
			sent     []byte
			complete bool
		}{
			"no EOI":    {file[:len(file)-2], true},
			"padding":   {slices.Concat(file, make([]byte, 9)), true},
			"cut short": {file[:len(file)-5], false},
		} {
			t.Run(name, func(t *testing.T) {
				d := recvDepacketizer(t, DepacketizerOptions{CompleteOnly: true})
				packets := new(wiretest.Sender).Send(t, c.sent).Packets
				packets[len(packets)-1].Marker = false
				frames := recvAll(t, d, packets...)
				if c.complete {
					recvWant(t, d, frames, file)
				} else {
					recvWantDrop(t, d, DropIncomplete, ErrMalformed, "CompleteOnly")
				}
			})
		}
	}
}

func TestEmptyPacketsInAnyOrder(t *testing.T) {
	file := recvPhoto(t, 0, "-restart", "1")
	for name, s := range map[string]wiretest.Sender{
		"plain":                    {},
		"offsets count the DRI":    {Type: 2, Q: 75},
		"offsets count the tables": {OtherOffsets: true},
		"offsets overshoot":        {Slack: 12},
	} {
		t.Run(name, func(t *testing.T) {
			s.Size = len(file) / 3
			random := rand.New(rand.NewPCG(1, 2))
			d := recvDepacketizer(t, DepacketizerOptions{})
			want := recvPush(t, d, s.Send(t, file).Packets...)[0].JPEG()
			recvSamePixels(t, want, file)
			for range 300 {
				sent := s.Send(t, file)
				packets := slices.Insert(sent.Packets, 1+random.IntN(len(sent.Packets)), sent.Packets[0].Clone())
				packets = append(packets, sent.Packets[0].Clone())
				for i, p := range packets {
					p.Marker = i == len(packets)-1
					if i > 0 && p.SequenceNumber == packets[0].SequenceNumber {
						p.Payload = nil
					}
				}
				packets = s.Renumber(sent, packets)
				random.Shuffle(len(packets), reflect.Swapper(packets))
				recvWant(t, d, recvPush(t, d, packets...), want)
			}
		})
	}
}

// endInEmptyPacket moves a frame's marker bit to a packet without payload.
func endInEmptyPacket(s *wiretest.Sender, f *wiretest.Frame) []*rtp.Packet {
	last := f.Packets[len(f.Packets)-1]
	empty := last.Clone()
	last.Marker, empty.Payload = false, nil
	return s.Renumber(f, append(f.Packets, empty))
}

func TestEmptyMarkerPacketIsNotTheScansEnd(t *testing.T) {
	file := recvPhoto(t, 0, "-restart", "1B")
	for size := 100; size < 600; size += 7 {
		d := recvDepacketizer(t, DepacketizerOptions{})
		s := wiretest.Sender{Type: 64, Q: 75, Size: size}
		for range 3 {
			sent := s.Send(t, file[:len(file)-2])
			packets := endInEmptyPacket(&s, sent)
			frames := recvAll(t, d, wiretest.Without(packets, 1, 2, len(packets)-2)...)
			if len(frames) != 1 || frames[0].Complete() || !recvCheckSpans(t, frames[0], sent)[0] {
				t.Fatalf("packets of %d bytes: want one damaged frame with its first MCU; %+v", size, d.Stats())
			}
		}
	}
}

func TestEmptyMarkerPacketNeverSplicesFrames(t *testing.T) {
	for _, before := range []int{0, 2} {
		d := recvDepacketizer(t, DepacketizerOptions{})
		s := wiretest.Sender{Q: 75, Size: 400, Frozen: true}
		for range before {
			recvPush(t, d, s.Send(t, recvPhoto(t, 0)).Packets...)
		}
		sent := s.Send(t, recvPhoto(t, 0))
		first := endInEmptyPacket(&s, sent)
		second := endInEmptyPacket(&s, s.Send(t, recvPhoto(t, 1)))
		// The second frame's marker overtakes the packet that would fill the first one's gap.
		last := len(second) - 1
		frames := recvAll(t, d, slices.Concat(wiretest.Without(first, 2, len(first)-1), second[last:], second[2:last])...)
		if len(frames) == 0 || frames[0].Complete() {
			t.Fatalf("%+v", d.Stats())
		}
		recvCheckSpans(t, frames[0], sent)
	}
}

// With one timestamp and equal fragments, the offsets on both sides of a burst can fit exactly.
func TestBurstNeverSplicesFrames(t *testing.T) {
	a, b := recvPhoto(t, 0, "-restart", "1"), recvPhoto(t, 1, "-restart", "1")
	for _, before := range []int{0, 2} {
		for from := 1; from < 6; from++ {
			for to := 1; to < 6; to++ {
				d := recvDepacketizer(t, DepacketizerOptions{})
				s := wiretest.Sender{Type: 64, Q: 75, Size: 400, Frozen: true}
				for range before {
					recvPush(t, d, s.Send(t, a).Packets...)
				}
				sent := []*wiretest.Frame{s.Send(t, a), s.Send(t, b)}
				frames := recvAll(t, d, append(sent[0].Packets[:from:from], sent[1].Packets[to:]...)...)
				for i, f := range frames {
					recvCheckSpans(t, f, sent[i])
					if f.Complete() {
						t.Fatalf("a burst from packet %d to %d gave a complete frame", from, to)
					}
				}
				if s := d.Stats(); s.Partial+s.Dropped != 2 {
					t.Fatalf("a burst from packet %d to %d: %+v", from, to, s)
				}
			}
		}
	}
}

// The small frames that close in between must not make a packet seem small.
func TestBurstNeverSplicesFramesBehindSmallOnes(t *testing.T) {
	file, small := recvPhoto(t, 0), testkit.Cjpeg(t, testkit.Photo(t, 16, 16, 0))
	s := wiretest.Sender{Q: 75, Size: len(file) * 2 / 3, Frozen: true}
	late, first, second := s.Send(t, file).Packets, s.Send(t, small).Packets, s.Send(t, small).Packets
	cut, headless := s.Send(t, file).Packets, s.Send(t, recvPhoto(t, 1)).Packets
	if len(cut) != 2 || len(headless) != 2 {
		t.Fatalf("frames of %d and %d packets, want 2", len(cut), len(headless))
	}
	d := recvDepacketizer(t, DepacketizerOptions{})
	recvAll(t, d, late[0], first[0], second[0], cut[0], late[1], headless[1])
	if s := d.Stats(); s.Complete != 3 || s.Partial+s.Dropped != 2 {
		t.Errorf("want 3 complete frames and 2 others: %+v", s)
	}
}

// A first packet holds less of the scan than the others, because of its tables.
func TestBurstNeverJoinsFramesBehindTables(t *testing.T) {
	p, d := sendPacketizer(t, PacketizerOptions{MTU: 200}), recvDepacketizer(t, DepacketizerOptions{})
	for range 2 { // these show that the timestamp repeats
		recvPush(t, d, sendAndRead(t, p, sendFlat(1, 1)).packets...)
	}
	recvPush(t, d, sendAndRead(t, p, recvPhoto(t, 0, "-quality", "60,80")).packets[0])
	packets := sendAndRead(t, p, sendPhoto(t, 160, 96, "-quality", "98,99")).packets
	last := packets[len(packets)-1]
	last.Payload = last.Payload[:9] // so that it shows nothing of a packet's size
	recvAll(t, d, last)
	if s := d.Stats(); s.Partial+s.Dropped != 2 {
		t.Errorf("want 2 frames: %+v", s)
	}
}

// Until two packets in a row come, nothing shows that a sender's offsets overshoot.
func TestBurstNeverMixesFramesWithSlack(t *testing.T) {
	file := recvPhoto(t, 0, "-restart", "1")
	s := wiretest.Sender{Type: 64, Q: 75, Size: len(file) / 2, Slack: 12, Frozen: true}
	first, second := s.Send(t, file), s.Send(t, recvPhoto(t, 1, "-restart", "1"))
	packets := append([]*rtp.Packet{first.Packets[0], second.Packets[1]}, s.Send(t, file).Packets...)
	recvCheckSpans(t, recvAll(t, recvDepacketizer(t, DepacketizerOptions{}), packets...)[0], first)
}

// Only the third and fourth frame show that the first two had one timestamp.
func TestBurstNeverMixesFramesThatLaterOnesExpose(t *testing.T) {
	s := wiretest.Sender{Type: 64, Q: 75, Aligned: true, Size: 300, Frozen: true}
	var sent []*wiretest.Frame
	for i := range 4 {
		sent = append(sent, s.Send(t, recvPhoto(t, i, "-restart", "2B")))
	}
	packets := slices.Concat(sent[0].Packets[:1], sent[1].Packets[4:6], sent[2].Packets[2:], sent[3].Packets)
	recvCheckSpans(t, recvAll(t, recvDepacketizer(t, DepacketizerOptions{}), packets...)[0], sent[0])
}

func TestDepacketizeChangingStream(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{})
	s := wiretest.Sender{Size: 400, Sequence: 5000, Timestamp: 1 << 20}
	small := testkit.Cjpeg(t, testkit.Photo(t, 16, 16, 0))
	for i, step := range []struct {
		change   func()
		file     []byte
		restarts uint64
	}{
		{func() {}, recvPhoto(t, 0), 0},
		{func() { s.Q = 40 }, recvPhoto(t, 0, "-quality", "40", "-sample", "2x1"), 0},
		{func() { s.Q = 75 }, small, 0},
		{func() { s.Timestamp = 5 }, recvPhoto(t, 1), 0},
		{func() { s.SSRC++ }, recvPhoto(t, 2), 1},
		{func() { s.SSRC += 7 }, small, 2},
		{func() { s.Sequence += 20000 }, recvPhoto(t, 0), 3},
		{func() { s.Sequence -= 10000 }, recvPhoto(t, 1), 4},
		{func() { s.Sequence -= 3 }, recvPhoto(t, 2), 5},
		{func() { s.Sequence, s.Timestamp = s.Sequence-100, 1<<31 }, recvPhoto(t, 0), 6},
	} {
		step.change()
		recvWant(t, d, recvPush(t, d, s.Send(t, step.file).Packets...), step.file)
		if s := d.Stats(); s.NewSources != step.restarts || s.Lost != 0 {
			t.Fatalf("step %d: %+v", i, s)
		}
	}
}

func TestStraysLeaveAFrameAlone(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{})
	old, s := wiretest.Sender{SSRC: 1, Size: 300}, wiretest.Sender{SSRC: 2, Size: 300, Sequence: 900}
	former := old.Send(t, recvPhoto(t, 1)).Packets
	recvPush(t, d, former[:3]...)
	packets := s.Send(t, recvPhoto(t, 0)).Packets

	stranger, wild, short := packets[5].Clone(), packets[5].Clone(), packets[5].Clone()
	stranger.SSRC = 3
	wild.SequenceNumber, wild.Timestamp = 30000, 12345
	short.Payload = short.Payload[:5]
	frames := recvPush(t, d, slices.Concat(packets[:5], former[3:6], []*rtp.Packet{stranger, wild})...)
	if err := errors.Join(d.Push(short), d.Push(nil)); !errors.Is(err, ErrMalformed) {
		t.Errorf("Push = %v", err)
	}
	if len(frames) != 1 || frames[0].SSRC != 1 {
		t.Fatalf("want the former source's open frame: %+v", d.Stats())
	}
	recvWant(t, d, recvPush(t, d, packets[5:]...), recvPhoto(t, 0))
}

func TestCompleteOnly(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{CompleteOnly: true})
	var s wiretest.Sender
	damaged := wiretest.Without(s.Send(t, recvPhoto(t, 0)).Packets, 1)
	recvWant(t, d, recvAll(t, d, append(damaged, s.Send(t, recvPhoto(t, 1)).Packets...)...), recvPhoto(t, 1))
	recvWantDrop(t, d, DropIncomplete, ErrMalformed, "CompleteOnly")
}

func TestUnknownTypesAndTablesAreNamed(t *testing.T) {
	for _, c := range []struct {
		wiretest.Sender
		reason DropReason
		words  string
	}{
		{wiretest.Sender{Type: 6, Q: 75}, DropUnsupported, "type 6"},
		{wiretest.Sender{Type: 200, Q: 75}, DropUnsupported, "Types"},
		{wiretest.Sender{Type: 2, Q: 100}, DropNoTables, "out of band"},
	} {
		d := recvDepacketizer(t, DepacketizerOptions{})
		recvPush(t, d, c.Send(t, recvPhoto(t, 0)).Packets...)
		recvWantDrop(t, d, c.reason, ErrUnsupported, c.words)
	}
}

func TestDepacketizerRefusesOptions(t *testing.T) {
	for _, o := range []DepacketizerOptions{
		{Format: 9}, {Width: 640}, {Width: -1, Height: -1}, {Width: 70000, Height: 8}, {MaxMemory: -1},
		{Width: 640, Height: 480, MaxPixels: 1000}, {Tables: map[uint8]Tables{50: {}}},
	} {
		if _, err := NewDepacketizer(o); !errors.Is(err, ErrUnsupported) && !errors.Is(err, ErrTooLarge) {
			t.Errorf("%+v: %v", o, err)
		}
	}
}

func TestPeekShowsTheUnbrokenStart(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{})
	sent := (&wiretest.Sender{Size: 300}).Send(t, recvPhoto(t, 0, "-restart", "1"))
	recvPush(t, d, sent.Packets[1:4]...)
	if d.Peek() != nil {
		t.Fatal("Peek shows a frame without its start")
	}
	recvPush(t, d, sent.Packets[0], sent.Packets[5])
	f := d.Peek()
	if f == nil || *f.Header() != sent.Header || !bytes.Equal(f.Spans()[0].Data, sent.Scan[:1200]) {
		t.Fatal("Peek does not show the header and the first four packets")
	}
	serial := f.Serial
	f.Release() // it is not the caller's, so this does nothing
	if frames := recvPush(t, d, sent.Packets...); len(frames) != 1 || frames[0].Serial != serial {
		t.Error("Pop gives another frame than Peek showed")
	}
}

func TestHeldFramesAreNotReused(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{})
	var s wiretest.Sender
	var held []*Frame
	for i := range 9 {
		f := recvPush(t, d, s.Send(t, recvPhoto(t, i%3)).Packets...)[0]
		if i%4 == 0 {
			held = append(held, f)
			continue
		}
		f.Release()
		f.Release()
	}
	recvWant(t, d, held, recvPhoto(t, 0), recvPhoto(t, 1), recvPhoto(t, 2))
}

func TestDepacketizeDoesNotAllocate(t *testing.T) {
	if testkit.Race {
		t.Skip("the race detector allocates")
	}
	for _, c := range []struct {
		wiretest.Sender
		lost []int
	}{
		{}, {Sender: wiretest.Sender{Type: 4, Q: 75}, lost: []int{0, 4}}, {Sender: wiretest.Sender{Type: 64}, lost: []int{0}},
		{Sender: wiretest.Sender{Type: 64}, lost: []int{2}}, {Sender: wiretest.Sender{Q: 1, WholeFile: true}},
	} {
		d := recvDepacketizer(t, DepacketizerOptions{})
		c.Size = 300
		loop := wiretest.NewLoop(c.Send(t, recvPhoto(t, 0, "-restart", "3B")).Packets)
		var file []byte
		run := func() {
			for i, p := range loop.Next() {
				if !slices.Contains(c.lost, i) {
					_ = d.Push(p)
				}
				for f := d.Pop(); f != nil; f = d.Pop() {
					file = append(file[:0], f.JPEG()...)
					f.Release()
				}
			}
		}
		for range 20 {
			run()
		}
		if allocs := testing.AllocsPerRun(20, run); allocs > 0 {
			t.Errorf("%+v: %v allocations a frame", c, allocs)
		}
	}
}
