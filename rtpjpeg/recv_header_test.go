package rtpjpeg

import (
	"bytes"
	"fmt"
	"image/jpeg"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

const recvNoQuirk = quirkKinds

// recvThreeTables returns the cjpeg flags that give each plane a table of its own.
func recvThreeTables(tb testing.TB) []string {
	tb.Helper()
	path := filepath.Join(tb.TempDir(), "tables")
	steps := strings.Repeat("6 ", 64) + strings.Repeat("9 ", 64) + strings.Repeat("23 ", 64)
	if err := os.WriteFile(path, []byte(steps), 0o600); err != nil {
		tb.Fatal(err)
	}
	return []string{"-qtables", path, "-qslots", "0,1,2"}
}

// recvWide returns a file whose chroma table needs 16 bits, which djpeg reads without a warning.
func recvWide(tb testing.TB) []byte {
	return sendEdited(tb, recvPhoto(tb, 0), func(h *jfif.Header) { h.Quant[1][5] = 300 })
}

func TestDepacketizeEveryFraming(t *testing.T) {
	type sender = wiretest.Sender
	plain, plain422 := recvPhoto(t, 0), recvPhoto(t, 0, "-sample", "2x1")
	marked, marked422 := recvPhoto(t, 0, "-restart", "7B"), recvPhoto(t, 0, "-restart", "3B", "-sample", "2x1")
	custom := recvPhoto(t, 0, "-sample", "1x1", "-optimize", "-restart", "2B")
	customHeader, _ := sendParts(t, custom)
	luma, chroma := jfif.QualityTables(75)
	agreed := map[uint8]Tables{110: {luma, chroma}, 200: {luma, chroma}}
	unended := plain[:len(plain)-2]

	for name, c := range map[string]struct {
		sender
		file    []byte
		quirk   Quirk
		options DepacketizerOptions
		want    []byte
	}{
		"type 0":                      {sender: sender{Q: 75}, file: plain422, quirk: recvNoQuirk},
		"type 1":                      {sender: sender{Q: 75}, file: plain, quirk: recvNoQuirk},
		"type 2":                      {sender: sender{Type: 2, Q: 75}, file: marked422, quirk: recvNoQuirk},
		"type 3, offsets without DRI": {sender: sender{Type: 2, Q: 75, OtherOffsets: true}, file: marked, quirk: recvNoQuirk},
		"type 4":                      {sender: sender{Type: 4, Q: 75}, file: marked422, quirk: recvNoQuirk},
		"type 5, the other readings":  {sender: sender{Type: 4, Q: 75, OtherOffsets: true, MarkerCloses: true}, file: marked, quirk: recvNoQuirk},
		"type 5, agreed tables":       {sender: sender{Type: 4, Q: 200}, file: marked, quirk: recvNoQuirk, options: DepacketizerOptions{Tables: agreed}},
		"type 1 as RFC 2035":          {sender: sender{Q: 200, NoHeader: true}, file: plain, quirk: recvNoQuirk, options: DepacketizerOptions{Format: RFC2035, Tables: agreed}},
		"type 64":                     {sender: sender{Type: 64}, file: marked422, quirk: recvNoQuirk},
		"type 65, aligned":            {sender: sender{Type: 64, Aligned: true}, file: marked, quirk: recvNoQuirk},
		"custom type": {sender: sender{Type: 130, Q: 75}, file: custom, quirk: recvNoQuirk, options: DepacketizerOptions{
			Types: map[uint8]CustomType{130: {
				Sampling: jfif.Sampling444, RestartInterval: 2,
				DC: [2]jfif.HuffmanTable(customHeader.DC[:]), AC: [2]jfif.HuffmanTable(customHeader.AC[:]),
			}},
		}},
		"offsets count the tables":  {sender: sender{OtherOffsets: true}, file: plain, quirk: recvNoQuirk},
		"offsets count the headers": {sender: sender{Type: 64, Slack: 12}, file: marked, quirk: QuirkOffsetSlack},
		"4:2:0 as type 0":           {sender: sender{Mislabel: true}, file: plain, quirk: QuirkWrongSampling},
		"one table":                 {sender: sender{Tables: 1}, file: recvPhoto(t, 0, "-qslots", "0"), quirk: QuirkOneTable},
		"three tables":              {sender: sender{Q: 128, Tables: 3}, file: recvPhoto(t, 0, recvThreeTables(t)...), quirk: QuirkThreeTables},
		"16-bit tables":             {file: recvWide(t), quirk: QuirkWideTables},
		"the caller's tables":       {sender: sender{Q: 200, Tables: -1}, file: plain, quirk: QuirkCachedTables, options: DepacketizerOptions{Tables: agreed}},
		"agreed reserved Q":         {sender: sender{Q: 110}, file: plain, quirk: recvNoQuirk, options: DepacketizerOptions{Tables: agreed}},
		"reserved Q":                {sender: sender{Q: 110}, file: recvPhoto(t, 0, "-quality", "100"), quirk: QuirkReservedQ},
		"Q changes":                 {sender: sender{Q: 128, LaterQ: 94}, file: plain, quirk: QuirkQChanges},
		"unannounced restarts":      {file: marked, quirk: QuirkUnannouncedRestarts},
		"interlaced":                {sender: sender{Specific: 2}, file: plain, quirk: QuirkInterlaced},
		"no EOI":                    {file: unended, want: plain, quirk: QuirkNoEOI},
		"two EOIs":                  {file: slices.Concat(plain, []byte{0xFF, 0xD9}), want: plain, quirk: QuirkPadding},
		"padding":                   {sender: sender{Type: 64}, file: slices.Concat(marked, marked), want: marked, quirk: QuirkPadding},
		"a marker before EOI":       {file: slices.Concat(marked[:len(marked)-2], []byte{0xFF, 0xD0, 0xFF, 0xD9}), want: marked, quirk: QuirkUnannouncedRestarts},
		"fill before markers":       {file: bytes.ReplaceAll(marked, []byte{0xFF, 0xD0}, []byte{0xFF, 0xFF, 0xFF, 0xD0}), want: marked, quirk: QuirkUnannouncedRestarts},
		"whole file":                {sender: sender{Q: 12, WholeFile: true}, file: custom, quirk: QuirkWholeFile},
		"whole file behind tables":  {sender: sender{Q: 128, WholeFile: true}, file: plain, quirk: QuirkWholeFile},
		"whole file, high Q":        {sender: sender{Q: 200, NoHeader: true, WholeFile: true}, file: plain, quirk: QuirkWholeFile},
		"whole file, odd type":      {sender: sender{Type: 9, Q: 1, WholeFile: true, NoSize: true}, file: plain, quirk: QuirkWholeFile},
		"whole file without DHT":    {sender: sender{Q: 12, WholeFile: true}, file: testkit.WithoutSegments(plain, 0xC4), want: plain, quirk: QuirkWholeFile},
		"whole file without DRI":    {sender: sender{Q: 12, WholeFile: true}, file: testkit.WithoutSegments(marked, 0xDD), want: marked, quirk: QuirkUnannouncedRestarts},
		"whole progressive file":    {sender: sender{Q: 12, WholeFile: true}, file: recvPhoto(t, 0, "-progressive"), quirk: QuirkWholeFile},
		"whole grey file":           {sender: sender{Q: 12, WholeFile: true}, file: recvPhoto(t, 0, "-grayscale"), quirk: QuirkWholeFile},
	} {
		t.Run(name, func(t *testing.T) {
			if c.want == nil {
				c.want = c.file
			}
			d := recvDepacketizer(t, c.options)
			c.Size, c.Sequence, c.Timestamp = 300, 65530, 1<<32-3000
			frames := recvPush(t, d, c.Send(t, c.file).Packets...)
			recvWant(t, d, frames, c.want)
			backwards := c.Send(t, c.file).Packets
			slices.Reverse(backwards)
			recvWant(t, d, recvPush(t, d, backwards...), frames[0].JPEG())

			s := d.Stats()
			if c.quirk == recvNoQuirk && s.Quirks != (Stats{}).Quirks || c.quirk != recvNoQuirk && s.Quirks[c.quirk] != 2 {
				t.Errorf("quirks %v, want %v in both frames", s.Quirks, c.quirk)
			}
			if file := frames[0].JPEG(); string(file[6:10]) != "JFIF" || !hasSegment(file, marker.DHT) {
				t.Error("the file is not JFIF with DHT")
			}
			if _, err := jpeg.Decode(bytes.NewReader(frames[0].JPEG())); err != nil {
				t.Errorf("image/jpeg: %v", err)
			}
		})
	}
}

func TestDepacketizeMeasuresIntervalsBehindStrayBytes(t *testing.T) {
	for _, stray := range []string{"\xFF\x00", "\x00\x00\x00\x00\x00\x00", "\x28\xA2\x8A\x00"} {
		for frame := range 4 {
			file := recvPhoto(t, frame, "-restart", "7B")
			for m := range byte(8) {
				file = bytes.ReplaceAll(file, []byte{0xFF, 0xD0 + m}, append([]byte(stray), 0xFF, 0xD0+m))
			}
			frames := recvPush(t, recvDepacketizer(t, DepacketizerOptions{}), new(wiretest.Sender).Send(t, file).Packets...)
			if len(frames) != 1 || frames[0].Header().RestartInterval != 7 {
				t.Fatalf("% X: %d frames, or not the interval 7", stray, len(frames))
			}
		}
	}
}

func TestDepacketizeDRIAcrossPackets(t *testing.T) {
	file := recvPhoto(t, 0, "-restart", "1")
	_, scan := sendParts(t, file)
	data := append(wire.AppendDRI(nil, 10), scan...)
	for _, cut := range []int{2, wire.DRISegmentSize} {
		var s wiretest.Sender
		d := recvDepacketizer(t, DepacketizerOptions{})
		first := s.Packet(append([]byte{0, 0, 0, 0, 3, 75, 20, 12}, data[:cut]...), false)
		second := s.Packet(append([]byte{0, 0, 0, byte(cut), 3, 75, 20, 12}, data[cut:]...), true)
		recvWant(t, d, recvPush(t, d, second, first), file)
	}
}

func TestDepacketizeTakesNoRefusedPacketForSlack(t *testing.T) {
	d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Q: 75, Size: 200}
	packets := s.Send(t, recvPhoto(t, 0)).Packets
	packets[5].Payload[3]-- // it overlaps the packet before, and ends a byte short of the next
	if frames := recvAll(t, d, packets...); len(frames) != 1 || frames[0].Complete() {
		t.Errorf("want one damaged frame; %+v", d.Stats())
	}
}

func TestDepacketizeCachedTables(t *testing.T) {
	a, b := recvPhoto(t, 0, "-quality", "60,40"), recvPhoto(t, 1, "-quality", "90,40")
	d := recvDepacketizer(t, DepacketizerOptions{})
	s := wiretest.Sender{Q: 130, Tables: -1}

	packets := s.Send(t, a).Packets
	recvPush(t, d, packets[:len(packets)-1]...)
	if err := d.Push(packets[len(packets)-1]); err == nil || d.Pop() != nil {
		t.Fatal("a late joiner got no error")
	}
	recvWantDrop(t, d, DropNoTables, ErrUnsupported, "tables not seen yet")

	for _, tables := range []int{2, -1} {
		s.Tables, s.Q = tables, 130
		recvWant(t, d, recvPush(t, d, s.Send(t, a).Packets...), a)
		s.Q = 131
		recvWant(t, d, recvPush(t, d, s.Send(t, b).Packets...), b)
	}

	s.SSRC++
	recvPush(t, d, s.Send(t, b).Packets...)
	if s := d.Stats(); s.Drops[DropNoTables] != 2 {
		t.Errorf("a new source used the old one's tables: %+v", s)
	}
}

func TestDepacketizeLostTables(t *testing.T) {
	quality := func(q int) []byte { return recvPhoto(t, 0, "-restart", "2B", "-quality", fmt.Sprint(q)) }
	type outcome int
	const dropped, certain, assumed outcome = 0, 1, 2
	for name, c := range map[string]struct {
		wiretest.Sender
		before []int // the qualities of the whole frames before
		want   outcome
	}{
		"computed":              {wiretest.Sender{Type: 64, Q: 75}, nil, certain},
		"cached":                {wiretest.Sender{Q: 130}, []int{75}, certain},
		"never seen":            {wiretest.Sender{}, nil, dropped},
		"seen once":             {wiretest.Sender{}, []int{75}, dropped},
		"steady":                {wiretest.Sender{}, []int{75, 75}, assumed},
		"changing":              {wiretest.Sender{}, []int{60, 75, 75, 75}, dropped},
		"steady again":          {wiretest.Sender{}, append([]int{60}, slices.Repeat([]int{75}, 8)...), assumed},
		"changing under one Q":  {wiretest.Sender{Q: 130}, []int{60, 75}, dropped},
		"a misleading later Q":  {wiretest.Sender{Q: 128, LaterQ: 94}, []int{75, 75}, assumed},
		"misleading, seen once": {wiretest.Sender{Q: 128, LaterQ: 94}, []int{75}, dropped},
		"whole files":           {wiretest.Sender{Q: 12, WholeFile: true}, []int{75, 75}, assumed},
		"changing whole files":  {wiretest.Sender{Q: 12, WholeFile: true}, []int{60, 75}, dropped},
	} {
		t.Run(name, func(t *testing.T) {
			d := recvDepacketizer(t, DepacketizerOptions{})
			c.Size = 200
			for _, q := range c.before {
				recvPush(t, d, c.Send(t, quality(q)).Packets...)
			}
			sent := c.Send(t, quality(75))
			frames := recvAll(t, d, sent.Packets[1:]...)
			if c.want == dropped {
				recvWantDrop(t, d, DropNoTables, ErrMalformed, "steady")
				return
			}
			if len(frames) != 1 || frames[0].Assumed != (c.want == assumed) || *frames[0].Header() != sent.Header {
				t.Fatalf("%d frames, or the wrong flag or header; %+v", len(frames), d.Stats())
			}
			recvCheckSpans(t, frames[0], sent)
		})
	}
}

func TestDepacketizeSizes(t *testing.T) {
	large := testkit.Cjpeg(t, testkit.Photo(t, 2560, 48, 0))
	marked := testkit.Cjpeg(t, testkit.Photo(t, 2560, 48, 0), "-restart", "1")
	size := DepacketizerOptions{Width: 2560, Height: 48}

	for _, s := range []wiretest.Sender{{}, {NoSize: true}} {
		d := recvDepacketizer(t, size)
		recvWant(t, d, recvPush(t, d, s.Send(t, large).Packets...), large)
		s.NoSize = false // a sender may change to a size that the header can hold
		recvWant(t, d, recvPush(t, d, s.Send(t, recvPhoto(t, 0)).Packets...), recvPhoto(t, 0))
	}

	for name, c := range map[string]struct {
		wiretest.Sender
		file []byte
		lost []int
	}{
		"zero":             {wiretest.Sender{NoSize: true}, large, nil},
		"wrapped":          {wiretest.Sender{}, large, nil},
		"wrapped, markers": {wiretest.Sender{Type: 64}, marked, nil},
		"wrapped, damaged": {wiretest.Sender{}, large, []int{1, 5}},
	} {
		t.Run(name, func(t *testing.T) {
			d := recvDepacketizer(t, DepacketizerOptions{})
			for range 2 {
				if frames := recvAll(t, d, wiretest.Without(c.Send(t, c.file).Packets, c.lost...)...); len(frames) > 0 {
					t.Fatal("got a frame of the wrong size")
				}
				recvWantDrop(t, d, DropSize, ErrMalformed, "Width and Height")
			}
		})
	}

	t.Run("rounded down", func(t *testing.T) {
		var s wiretest.Sender
		file := testkit.Cjpeg(t, testkit.Photo(t, 166, 528, 0))
		d := recvDepacketizer(t, DepacketizerOptions{})
		recvPush(t, d, recvClaimSize(s.Send(t, file).Packets, 166, 528)...)
		recvWantDrop(t, d, DropSize, ErrMalformed, "Width and Height")
		d = recvDepacketizer(t, DepacketizerOptions{Width: 166, Height: 528})
		recvWant(t, d, recvPush(t, d, recvClaimSize(s.Send(t, file).Packets, 166, 528)...), file)
	})
	t.Run("surplus rows", func(t *testing.T) {
		d := recvDepacketizer(t, DepacketizerOptions{})
		frames := recvPush(t, d, recvClaimSize(new(wiretest.Sender).Send(t, recvPhoto(t, 0)).Packets, 160, 80)...)
		if len(frames) != 1 || frames[0].Header().Height != 80 {
			t.Fatalf("%+v", d.Stats())
		}
	})
	t.Run("surplus rows and padding without EOI", func(t *testing.T) {
		file := testkit.Cjpeg(t, testkit.Photo(t, 640, 128, 0), "-sample", "2x1")
		for _, padding := range [][]byte{make([]byte, 500), bytes.Repeat([]byte("padding"), 70)} {
			d := recvDepacketizer(t, DepacketizerOptions{})
			sent := new(wiretest.Sender).Send(t, slices.Concat(file[:len(file)-2], padding))
			if frames := recvPush(t, d, recvClaimSize(sent.Packets, 640, 112)...); len(frames) != 1 {
				t.Fatalf("%+v", d.Stats())
			}
		}
	})
}

func TestDepacketizeONVIF(t *testing.T) {
	const sof, dht, dqt, dri, sos = 0xC0, 0xC4, 0xDB, 0xDD, 0xDA
	large := testkit.Cjpeg(t, testkit.Photo(t, 2051, 20, 0))
	custom := recvPhoto(t, 0, "-optimize", "-sample", "1x1", "-restart", "3B", "-quality", "85,40")
	grey := recvPhoto(t, 0, "-grayscale")
	first := func(codes ...byte) func(*wiretest.Sender, *wiretest.Frame) []*rtp.Packet {
		return func(_ *wiretest.Sender, f *wiretest.Frame) []*rtp.Packet {
			wiretest.Extend(t, f.Packets[0], wire.ONVIFFirst, wiretest.Segments(f, codes...))
			return f.Packets
		}
	}
	headerOnly := func(f *wiretest.Frame) *rtp.Packet {
		p := f.Packets[0].Clone()
		p.Payload, p.Marker = p.Payload[:len(p.Payload)-f.Cuts[0].To], false
		return p
	}
	bare := func(marker bool, body []byte) *rtp.Packet {
		return wiretest.Extend(t, &rtp.Packet{Header: rtp.Header{Version: 2, Marker: marker}}, wire.ONVIFLater, body)
	}
	aligned := func(segments []byte) []byte { // fill goes before SOS
		return append(bytes.Repeat([]byte{0xFF}, -len(segments)&3), segments...)
	}

	for name, c := range map[string]struct {
		wiretest.Sender
		file   []byte
		extend func(*wiretest.Sender, *wiretest.Frame) []*rtp.Packet
	}{
		"empty":        {wiretest.Sender{}, recvPhoto(t, 0), first()},
		"size":         {wiretest.Sender{Q: 75, NoSize: true}, large, first(sof)},
		"wrapped size": {wiretest.Sender{}, large, first(sof)},
		"grey":         {wiretest.Sender{Q: 75}, grey, first(sof)},
		"all segments": {wiretest.Sender{Q: 10}, custom, first(0xE0, sof, dht, dqt, dri)},
		"progressive": {wiretest.Sender{Q: 75}, recvPhoto(t, 0, "-progressive"), func(_ *wiretest.Sender, f *wiretest.Frame) []*rtp.Packet {
			wiretest.Extend(t, f.Packets[0], wire.ONVIFFirst, aligned(wiretest.Segments(f, 0xC2, dht, sos)))
			return f.Packets
		}},
		"replay": {wiretest.Sender{NoSize: true}, large, func(_ *wiretest.Sender, f *wiretest.Frame) []*rtp.Packet {
			segments := aligned(wiretest.Segments(f, sof))
			wiretest.Extend(t, f.Packets[0], wire.ONVIFReplay, slices.Concat(make([]byte, 12), []byte{0xFF, 0xD8, 0, byte(len(segments) / 4)}, segments))
			wiretest.Extend(t, f.Packets[1], wire.ONVIFReplay, make([]byte, 12))
			return f.Packets
		}},
		"over several packets": {wiretest.Sender{NoSize: true}, custom, func(s *wiretest.Sender, f *wiretest.Frame) []*rtp.Packet {
			segments := aligned(wiretest.Segments(f, sof, dht, dri, sos))
			leading := []*rtp.Packet{wiretest.Extend(t, headerOnly(f), wire.ONVIFFirst, segments[:40]), bare(false, segments[40:80])}
			wiretest.Extend(t, f.Packets[0], wire.ONVIFLater, segments[80:])
			return s.Renumber(f, append(leading, f.Packets...))
		}},
		"scan bytes in extensions": {wiretest.Sender{Q: 75}, recvPhoto(t, 0), func(s *wiretest.Sender, f *wiretest.Frame) []*rtp.Packet {
			// Packets 1 and 2 give their bytes to extensions, which offsets do not count.
			moved := f.Scan[f.Cuts[1].From:f.Cuts[2].To]
			for _, p := range f.Packets[3:] {
				var h wire.MainHeader
				_, _ = h.Parse(p.Payload)
				h.Offset -= len(moved)
				h.Append(p.Payload[:0])
			}
			wiretest.Extend(t, f.Packets[0], wire.ONVIFFirst, nil)
			wiretest.Extend(t, f.Packets[3], wire.ONVIFLater, moved[100:])
			return s.Renumber(f, slices.Concat(f.Packets[:1], []*rtp.Packet{bare(false, moved[:100])}, f.Packets[3:]))
		}},
		"wholly in extensions": {wiretest.Sender{Q: 75}, grey, func(s *wiretest.Sender, f *wiretest.Frame) []*rtp.Packet {
			return s.Renumber(f, []*rtp.Packet{wiretest.Extend(t, headerOnly(f), wire.ONVIFFirst, f.File[2:402]), bare(true, f.File[402:])})
		}},
	} {
		t.Run(name, func(t *testing.T) {
			d := recvDepacketizer(t, DepacketizerOptions{})
			c.Size = 200
			for _, backwards := range []bool{false, true} {
				packets := c.extend(&c.Sender, c.Send(t, c.file))
				if backwards {
					slices.Reverse(packets)
				}
				recvWant(t, d, recvPush(t, d, packets...), c.file)
			}
		})
	}

	t.Run("inheritance", func(t *testing.T) {
		d := recvDepacketizer(t, DepacketizerOptions{})
		s := wiretest.Sender{Q: 10, NoSize: true}
		recvWant(t, d, recvPush(t, d, first(sof, dht, dqt, dri)(&s, s.Send(t, custom))...), custom)
		packets := first(dri)(&s, s.Send(t, custom))
		for _, p := range packets {
			p.Payload[5] = 0 // Q
		}
		recvWant(t, d, recvPush(t, d, packets...), custom)

		// Tables are inherited only under Q=0, and the restart interval never.
		plain := testkit.Cjpeg(t, testkit.Photo(t, 160, 96, 3), "-optimize", "-sample", "1x1")
		s.Q = 75
		recvWant(t, d, recvPush(t, d, first(dht)(&s, s.Send(t, plain))...), plain)
	})

	t.Run("nothing to inherit", func(t *testing.T) {
		d := recvDepacketizer(t, DepacketizerOptions{})
		s := wiretest.Sender{Q: 75}
		file := recvPhoto(t, 0)
		send := func(codes ...byte) []*Frame {
			packets := first(codes...)(&s, s.Send(t, file))
			for _, p := range packets {
				p.Payload[5] = 0 // Q
			}
			return recvPush(t, d, packets...)
		}
		for range 2 {
			recvWant(t, d, send(sof))
			recvWantDrop(t, d, DropNoTables, ErrUnsupported, "tables not seen yet")
		}
		recvWant(t, d, append(send(dqt), send()...), file, file)
		if s := d.Stats(); s.Quirks[QuirkReservedQ] > 0 {
			t.Errorf("Q=0 counts as reserved: %+v", s)
		}
	})

	t.Run("part of the first header is lost", func(t *testing.T) {
		for _, lost := range [][]int{{0}, {1}, nil} {
			d := recvDepacketizer(t, DepacketizerOptions{})
			s := wiretest.Sender{Type: 64, Q: 75}
			f := s.Send(t, custom)
			segments := aligned(wiretest.Segments(f, sof, dht, dqt))
			leading := []*rtp.Packet{wiretest.Extend(t, headerOnly(f), wire.ONVIFFirst, segments[:40]), bare(false, segments[40:80])}
			wiretest.Extend(t, f.Packets[0], wire.ONVIFLater, segments[80:])
			packets := wiretest.Without(s.Renumber(f, append(leading, f.Packets...)), lost...)
			if lost == nil { // it came, but counts as another frame's
				packets[0].Timestamp--
			}
			recvWant(t, d, recvAll(t, d, packets...))
			recvWantDrop(t, d, DropNoTables, ErrMalformed, "header was lost")
		}
	})

	t.Run("lost size", func(t *testing.T) {
		d := recvDepacketizer(t, DepacketizerOptions{})
		s := wiretest.Sender{Type: 64, Aligned: true, NoSize: true, Size: 300}
		for i, q := range []uint8{50, 60, 70} {
			s.Q = q
			sent := s.Send(t, testkit.Cjpeg(t, testkit.Photo(t, 2051, 20, 0), "-restart", "4B", "-quality", fmt.Sprint(q)))
			frames := recvAll(t, d, first(sof)(&s, sent)[i/2:]...)
			if len(frames) != 1 || frames[0].Assumed != (i == 2) || *frames[0].Header() != sent.Header {
				t.Fatalf("frame %d: %+v", i, d.Stats())
			}
		}
	})

	t.Run("aspect ratio", func(t *testing.T) {
		f := new(wiretest.Sender).Send(t, recvPhoto(t, 0))
		app0 := []byte("\xFF\xE0\x00\x10JFIF\x00\x01\x01\x00\x00\x0B\x00\x0A\x00\x00")
		wiretest.Extend(t, f.Packets[0], wire.ONVIFFirst, app0)
		file := recvPush(t, recvDepacketizer(t, DepacketizerOptions{}), f.Packets...)[0].JPEG()
		if !bytes.HasPrefix(file[2:], app0) || bytes.Count(file, []byte("JFIF")) != 1 {
			t.Errorf("the file starts % X", file[:40])
		}
	})
}
