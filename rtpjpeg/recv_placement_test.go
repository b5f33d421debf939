package rtpjpeg

import (
	"bytes"
	"image"
	"image/color"
	"image/jpeg"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/probe"
)

// recvCheckSpans checks that each span holds the bytes that were sent for its
// place, and returns which MCUs the spans hold whole.
func recvCheckSpans(tb testing.TB, f *Frame, sent *wiretest.Frame) (held []bool) {
	tb.Helper()
	var walker jfif.Walker
	if err := walker.Reset(&sent.Header); err != nil {
		tb.Fatal(err)
	}
	held = make([]bool, sent.Header.Grid().MCUs())
	for _, span := range f.Spans() {
		data := span.Data
		if span.Interval > 0 && probe.IsRestartAt(data, 0) {
			data = data[2:]
		}
		from := sent.Starts[span.Interval]
		if !bytes.HasPrefix(sent.Scan[from:], data) {
			tb.Fatalf("the span at interval %d is not what was sent for it", span.Interval)
		}
		for i := span.Interval; i < len(sent.Starts) && sent.Starts[i] <= from+len(data); i++ {
			first := i * sent.Header.RestartInterval
			mcus, _ := walker.Walk(sent.Scan[sent.Starts[i]:from+len(data)], len(held)-first)
			for n := range mcus {
				held[first+n] = true
			}
		}
	}
	return held
}

func TestPlaceUnaligned(t *testing.T) {
	// Sixty intervals of one MCU each, in packets of a few intervals: a gap can
	// hide eight markers, and only both ends together give a place.
	short := recvPhoto(t, 0, "-restart", "1B")
	// Intervals so long that a gap's size allows two markers at most.
	long := testkit.Cjpeg(t, testkit.Photo(t, 640, 320, 0), "-restart", "1")
	const last = -1
	for name, c := range map[string]struct {
		file  []byte
		lost  []int
		spans int
	}{
		"counted from the end":            {short, []int{3, 4, 5, 6, 7}, 2},
		"counted from both ends":          {short, []int{3, 8}, 3},
		"eight markers could be anywhere": {short, []int{2, 3, 4, 5, 6, 10}, 2},
		"neither end is near":             {short, []int{3, last}, 1},
		"counted by the gap's size":       {long, []int{30, last}, 2},
		"both ends lost":                  {long, []int{0, 50, last}, 2},
	} {
		t.Run(name, func(t *testing.T) {
			s := wiretest.Sender{Type: 64, Q: 75, Size: 150}
			sent := s.Send(t, c.file)
			if i := slices.Index(c.lost, last); i >= 0 {
				c.lost[i] = len(sent.Packets) - 1
			}
			if name == "neither end is near" {
				sent.Packets = sent.Packets[:len(sent.Packets)/2]
			}
			frames := recvAll(t, recvDepacketizer(t, DepacketizerOptions{}), wiretest.Without(sent.Packets, c.lost...)...)
			if len(frames) != 1 || frames[0].Complete() {
				t.Fatalf("%d frames, want one that is damaged", len(frames))
			}
			recvCheckSpans(t, frames[0], sent)
			if len(frames[0].Spans()) != c.spans {
				t.Errorf("%d spans, want %d", len(frames[0].Spans()), c.spans)
			}
		})
	}
}

func TestPlaceDistrustsFalseCounts(t *testing.T) {
	for name, count := range map[string]func(packet int) int{
		"always 0":           func(int) int { return 0 },
		"the packet's index": func(packet int) int { return packet },
	} {
		sent := (&wiretest.Sender{Type: 64, Q: 75, Size: 150}).Send(t, recvPhoto(t, 0, "-restart", "2B"))
		for i, p := range sent.Packets {
			p.Payload[10], p.Payload[11] = 0xC0, byte(count(i))
		}
		frames := recvAll(t, recvDepacketizer(t, DepacketizerOptions{}), wiretest.Without(sent.Packets, 4)...)
		recvCheckSpans(t, frames[0], sent)
		if len(frames[0].Spans()) != 2 {
			t.Errorf("%s: %d spans, want 2", name, len(frames[0].Spans()))
		}
	}
}

// No marker follows the false count, so only the bytes before the gap refute it.
func TestPlaceOpensNoIntervalTwice(t *testing.T) {
	const interval = 2
	for count, spans := range map[byte]int{interval: 1, interval + 1: 2} {
		s := wiretest.Sender{Type: 64, Q: 75, Size: 100, Aligned: true, MarkerCloses: true}
		sent := s.Send(t, recvPhoto(t, 0, "-restart", "1"))
		next := slices.IndexFunc(sent.Cuts, func(c wiretest.Cut) bool { return c.Interval == interval+1 })
		if sent.Cuts[next-1].First || sent.Cuts[next].Last {
			t.Fatal("an interval fits one packet")
		}
		sent.Packets = sent.Packets[:next+1]
		sent.Packets[next].Payload[11] = count
		if got := recvSpans(t, recvDepacketizer(t, DepacketizerOptions{}), sent, next-1); got != spans {
			t.Errorf("count %d: %d spans, want %d", count, got, spans)
		}
	}
}

// A marker alone between two gaps holds nothing of the interval that it leads to.
func TestPlaceSkipsALoneMarker(t *testing.T) {
	s := wiretest.Sender{Type: 64, Q: 75, Size: 40, Aligned: true, MarkerCloses: true}
	sent := s.Send(t, recvPhoto(t, 0, "-restart", "1"))
	next := slices.IndexFunc(sent.Cuts, func(c wiretest.Cut) bool { return c.Interval == 1 })
	const headers = 12
	lone, from := sent.Packets[next-2], sent.Cuts[next-2].From
	lone.Payload = append(lone.Payload[:headers], 0xFF, marker.RST0)
	lone.Payload[2], lone.Payload[3] = byte(from>>8), byte(from)
	sent.Packets = sent.Packets[:next+1]
	if got := recvSpans(t, recvDepacketizer(t, DepacketizerOptions{}), sent, next-3, next-1); got != 2 {
		t.Errorf("%d spans, want 2", got)
	}
}

// The markers cannot show that a sender codes eight intervals too many, but a complete frame does.
func TestPlaceLearnsOfSurplusRows(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{})
	s := wiretest.Sender{Type: 64, Q: 75, Size: 150}
	for _, lost := range [][]int{nil, {3, 4, 5, 6, 7}} {
		sent := s.Send(t, testkit.Cjpeg(t, testkit.Photo(t, 128, 128, 0), "-restart", "1B"))
		for _, p := range sent.Packets {
			p.Payload[7] -= 2
		}
		if spans := recvSpans(t, d, sent, lost...); spans != 1+min(len(lost), 1) {
			t.Errorf("%d spans", spans)
		}
	}
}

func TestPlaceWithoutTheDRISegment(t *testing.T) {
	for _, s := range []wiretest.Sender{{Type: 4}, {Type: 4, MarkerCloses: true}, {Type: 2}, {Type: 0}} {
		d := recvDepacketizer(t, DepacketizerOptions{})
		s.Q, s.Size = 75, 400
		recvPush(t, d, s.Send(t, recvPhoto(t, 0, "-restart", "4B")).Packets...)

		// The interval changes just as the packet that says so is lost.
		sent := s.Send(t, recvPhoto(t, 1, "-restart", "3B"))
		frames := recvAll(t, d, sent.Packets[1:]...)
		if len(frames) != 1 || frames[0].Header().RestartInterval != 3 {
			t.Fatalf("type %d: %d frames, or not the interval 3", s.Type, len(frames))
		}
		recvCheckSpans(t, frames[0], sent)
		if s.Type != 4 || s.MarkerCloses {
			continue
		}

		// A lone interval has no marker behind it. It counts if it has the usual length.
		for flag, want := range map[string]int{"4B": 1, "5B": 0} {
			sent = s.Send(t, recvPhoto(t, 2, "-restart", flag))
			if frames = recvAll(t, d, sent.Packets[3]); len(frames) != want {
				t.Errorf("interval %s: %d frames, want %d", flag, len(frames), want)
			}
		}
	}
}

func TestDamagedFrameIsAValidFile(t *testing.T) {
	for name, c := range map[string]struct {
		wiretest.Sender
		flags []string
		lost  []int
	}{
		"no markers":    {wiretest.Sender{Q: 75}, nil, []int{5}},
		"type 4":        {wiretest.Sender{Type: 4, Q: 75}, []string{"-restart", "7B", "-sample", "2x1"}, []int{0, 3, 4, 9}},
		"aligned":       {wiretest.Sender{Type: 64, Aligned: true, MarkerCloses: true}, []string{"-restart", "1B"}, []int{1, 7}},
		"unaligned":     {wiretest.Sender{Type: 64}, []string{"-restart", "1"}, []int{2, 8}},
		"custom tables": {wiretest.Sender{Q: 1, WholeFile: true}, []string{"-restart", "1", "-optimize", "-sample", "1x1"}, []int{6}},
		"grey":          {wiretest.Sender{Q: 1, WholeFile: true}, []string{"-restart", "1", "-grayscale"}, []int{6}},
	} {
		t.Run(name, func(t *testing.T) {
			c.Size = 200
			sent := c.Send(t, recvPhoto(t, 0, c.flags...))
			frame := recvAll(t, recvDepacketizer(t, DepacketizerOptions{}), wiretest.Without(sent.Packets, c.lost...)...)[0]
			held := recvCheckSpans(t, frame, sent)
			if !slices.Contains(held, true) || !slices.Contains(held, false) {
				t.Fatal("the frame is not partly there")
			}
			if _, err := jpeg.Decode(bytes.NewReader(frame.JPEG())); err != nil {
				t.Errorf("image/jpeg: %v", err)
			}
			got, want := testkit.Djpeg(t, frame.JPEG(), "-nosmooth"), testkit.Djpeg(t, sent.File, "-nosmooth")
			for mcu, kept := range held {
				tile := sent.Header.Grid().Bounds(mcu)
				for i := range tile.Dx() * tile.Dy() {
					at := tile.Min.Add(image.Pt(i%tile.Dx(), i/tile.Dx()))
					pixel := color.RGBA{128, 128, 128, 255}
					if kept {
						pixel = want.RGBAAt(at.X, at.Y)
					}
					// Optimized tables may lack the code that reaches grey in one step.
					if got.RGBAAt(at.X, at.Y) != pixel && (kept || name != "custom tables" || mcu > 0 && !held[mcu-1]) {
						t.Fatalf("MCU %d (kept: %t) has %v at %v, want %v", mcu, kept, got.RGBAAt(at.X, at.Y), at, pixel)
					}
				}
			}
		})
	}
}

// Whatever bytes follow the marker that opens a packet, its count is believed.
func TestPlaceEveryAlignedPacketAlone(t *testing.T) {
	sent := (&wiretest.Sender{Type: 64, Q: 75, Aligned: true, Size: 100}).Send(t, recvPhoto(t, 0, "-restart", "1B"))
	for i, p := range sent.Packets {
		frames := recvAll(t, recvDepacketizer(t, DepacketizerOptions{}), p)
		if cut := sent.Cuts[i]; cut.First && (len(frames) != 1 || frames[0].Spans()[0].Interval != cut.Interval) {
			t.Errorf("packet %d, which opens with % X, is not placed", i, sent.Scan[cut.From:][:4])
		}
	}
}

// recvSpans sends a file, loses some packets, and returns how many spans the rest give.
func recvSpans(t *testing.T, d *Depacketizer, sent *wiretest.Frame, lost ...int) int {
	t.Helper()
	frames := recvAll(t, d, wiretest.Without(sent.Packets, lost...)...)
	if len(frames) != 1 {
		t.Fatalf("%d frames; %+v", len(frames), d.Stats())
	}
	recvCheckSpans(t, frames[0], sent)
	return len(frames[0].Spans())
}

func TestPlaceWithAMarkerBehindTheLastInterval(t *testing.T) {
	file := recvPhoto(t, 0, "-restart", "1B")
	file = slices.Concat(file[:len(file)-2], []byte{0xFF, 0xD0 + 59%8, 0xFF, 0xD9})
	d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Type: 64, Q: 75, Size: 150}
	for range 2 {
		if spans := recvSpans(t, d, s.Send(t, file), 3, 4, 5, 6, 7); spans != 2 {
			t.Errorf("%d spans, want 2", spans)
		}
		recvSpans(t, d, s.Send(t, file))
	}
}

// Under steady loss no complete frame tells of surplus rows, but the marker numbers do.
func TestPlaceDoubtsAnEndThatDoesNotFit(t *testing.T) {
	d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Type: 64, Q: 75, Size: 150}
	for gap := range 12 {
		sent := s.Send(t, recvPhoto(t, 0, "-restart", "1B"))
		for _, p := range sent.Packets {
			p.Payload[7] -= 2
		}
		recvSpans(t, d, sent, 2+gap, 3+gap, len(sent.Packets)-min(gap, 1))
	}
}

// A late joiner cannot know that the packets are the rest of a file with other tables.
func TestPlaceNeedsAHeaderForUnannouncedMarkers(t *testing.T) {
	d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Q: 12, WholeFile: true}
	if frames := recvAll(t, d, s.Send(t, recvPhoto(t, 0, "-restart", "2B", "-sample", "2x1")).Packets[1:]...); len(frames) > 0 {
		t.Error("a frame came out, with tables that the sender does not use")
	}
}

// The codes that lead from a dark MCU back to grey open with many 1-bits, and
// so give FF bytes, which a decoder takes for a marker unless they are stuffed.
func TestRepairedFileIsStuffed(t *testing.T) {
	dark := image.NewRGBA(image.Rect(0, 0, 256, 16))
	for i := 0; i < len(dark.Pix); i += 4 {
		level := byte(i / 4 % 256 / 16 % 2) // so that MCUs end at various bits
		copy(dark.Pix[i:], []byte{level, level, level, 255})
	}
	file := testkit.Cjpeg(t, dark, "-quality", "100")
	stuffed := 0
	for size := 8; size < 60; size++ {
		sent := (&wiretest.Sender{Size: size}).Send(t, file)
		frame := recvAll(t, recvDepacketizer(t, DepacketizerOptions{}), sent.Packets[0])[0]
		_, scan := sendParts(t, frame.JPEG())
		stuffed += bytes.Count(scan, []byte{0xFF, 0}) - bytes.Count(sent.Scan[:size], []byte{0xFF, 0})
		img, err := jpeg.Decode(bytes.NewReader(frame.JPEG()))
		if err != nil {
			t.Fatalf("%d bytes came: %v", size, err)
		}
		if last := img.(*image.YCbCr).YCbCrAt(255, 15).Y; last != 128 {
			t.Fatalf("%d bytes came: the last pixel is %d, want mid-grey", size, last)
		}
	}
	if stuffed <= 0 {
		t.Error("no file needed stuffing")
	}
}
