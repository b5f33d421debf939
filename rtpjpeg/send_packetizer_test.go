package rtpjpeg

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"slices"
	"strings"
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpmjpeg"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

func sendPhoto(tb testing.TB, width, height int, flags ...string) []byte {
	tb.Helper()
	return testkit.Cjpeg(tb, testkit.Photo(tb, width, height, 0), flags...)
}

func sendPacketizer(tb testing.TB, options PacketizerOptions) *Packetizer {
	tb.Helper()
	p, err := NewPacketizer(options)
	if err != nil {
		tb.Fatal(err)
	}
	return p
}

// sendParts returns a file's header and its scan with the EOI.
func sendParts(tb testing.TB, file []byte) (jfif.Header, []byte) {
	tb.Helper()
	var h jfif.Header
	offset, err := h.Parse(file)
	if err != nil {
		tb.Fatal(err)
	}
	return h, file[offset:]
}

// sendEdited returns a file with another header before the same scan.
func sendEdited(tb testing.TB, file []byte, edit func(*jfif.Header)) []byte {
	tb.Helper()
	h, scan := sendParts(tb, file)
	edit(&h)
	return append(h.Append(nil), scan...)
}

// A sentFrame is what a frame's packets say, as read by sendAndRead.
type sentFrame struct {
	packets       []*rtp.Packet
	typ, q        byte
	width, height int
	interval      int
	aligned       bool
	tableHeader   []byte
	scan          []byte
}

// sendAndRead packetizes a file and reads the packets by the RFCs' text, with
// none of this package's parsers. It fails the test where they break a rule.
func sendAndRead(tb testing.TB, p *Packetizer, file []byte) sentFrame {
	tb.Helper()
	packets, err := p.Packetize(file, 1234)
	if err != nil {
		tb.Fatal(err)
	}
	head := packets[0].Payload
	f := sentFrame{packets: packets, typ: head[4], q: head[5], width: 8 * int(head[6]), height: 8 * int(head[7])}
	starts := make([]int, len(packets)+1) // in the scan
	counted := 0
	for i, packet := range packets {
		wire, err := packet.Marshal()
		if err != nil || len(wire) > p.mtu {
			tb.Fatalf("packet %d: %d bytes, %v", i, len(wire), err)
		}
		if packet.Version != 2 || packet.Timestamp != 1234 || packet.Marker != (i == len(packets)-1) ||
			packet.SequenceNumber != packets[0].SequenceNumber+uint16(i) || !bytes.Equal(packet.Payload[4:8], head[4:8]) {
			tb.Fatalf("packet %d of %d: %v % X", i, len(packets), packet, packet.Payload[:8])
		}
		if offset := int(binary.BigEndian.Uint32(packet.Payload) & 0xFFFFFF); offset != counted {
			tb.Fatalf("packet %d has offset %d after %d bytes", i, offset, counted)
		}
		data := packet.Payload[8:]
		if f.typ == 64 || f.typ == 65 {
			f.interval, data = int(binary.BigEndian.Uint16(data)), data[4:]
		}
		if i == 0 && f.q >= 128 && p.cutter.format == RFC2435 {
			n := 4 + int(binary.BigEndian.Uint16(data[2:]))
			f.tableHeader, data = data[:n], data[n:]
		}
		counted += len(data)
		if i == 0 && f.typ >= 2 && f.typ <= 5 {
			if !bytes.HasPrefix(data, []byte{0xFF, 0xDD, 0, 4}) {
				tb.Fatalf("no DRI segment: % X", data[:6])
			}
			f.interval, data = int(binary.BigEndian.Uint16(data[4:])), data[6:]
		}
		if len(data) == 0 {
			tb.Fatalf("packet %d has no data", i)
		}
		f.scan = append(f.scan, data...)
		starts[i+1] = len(f.scan)
	}
	f.aligned = f.typ == 4 || f.typ == 5 || f.typ&^1 == 64 && head[10]&head[11] != 0xFF
	f.checkAlignment(tb, starts, p.mtu)
	return f
}

func (f *sentFrame) checkAlignment(tb testing.TB, starts []int, mtu int) {
	tb.Helper()
	bounds := []int{0} // where each interval starts, then the scan's end
	for i := 0; i+1 < len(f.scan); i++ {
		if f.scan[i] == 0xFF && f.scan[i+1]&0xF8 == 0xD0 {
			bounds = append(bounds, i)
		}
	}
	if len(bounds) > 1 && bounds[1] == 0 {
		return // an empty interval, from the fuzzer
	}
	bounds = append(bounds, len(f.scan))
	for i, packet := range f.packets {
		from, opens := slices.BinarySearch(bounds, starts[i])
		to, closes := slices.BinarySearch(bounds, starts[i+1])
		if !opens {
			from--
		}
		free := mtu - packet.MarshalSize()
		ok := false
		switch {
		case !f.aligned:
			ok = (free == 0 || packet.Marker || packet.Extension) && packet.Payload[0] == 0 &&
				(f.typ&^1 != 64 || packet.Payload[10]&packet.Payload[11] == 0xFF)
		case f.typ < 64:
			want := map[[2]bool]int{{true, true}: from, {true, false}: from, {false, false}: 254, {false, true}: 255}
			ok = to == from+1 && from < 254 && int(packet.Payload[0]) == want[[2]bool{opens, closes}]
		default:
			word := int(binary.BigEndian.Uint16(packet.Payload[10:]))
			ok = word&0x3FFF == from && word&0x8000 != 0 == opens && word&0x4000 != 0 == closes
			if !opens || !closes {
				ok = ok && to == from+1 // only a lone interval is split
			} else if !packet.Marker {
				ok = ok && bounds[to+1]-bounds[to] > free // the next would not have fitted
			}
		}
		if !ok {
			tb.Fatalf("packet %d holds bytes %d to %d, intervals %d to %d, with %d free, under % X",
				i, starts[i], starts[i+1], from, to, free, packet.Payload[:min(12, len(packet.Payload))])
		}
	}
}

func TestPacketizeTypes(t *testing.T) {
	for _, c := range []struct {
		restart  int // of 20x15 or 20x30 MCUs
		options  PacketizerOptions
		wantType byte
		aligned  bool
	}{
		{0, PacketizerOptions{}, 0, false},
		{3, PacketizerOptions{}, 64, true},
		{47, PacketizerOptions{}, 64, true},
		{1000, PacketizerOptions{}, 64, true},
		{3, PacketizerOptions{Unaligned: true}, 64, false},
		{0, PacketizerOptions{Format: RFC2035}, 0, false},
		{3, PacketizerOptions{Format: RFC2035}, 4, true},
		{47, PacketizerOptions{Format: RFC2035}, 4, true},
		{3, PacketizerOptions{Format: RFC2035, Unaligned: true}, 2, false},
		{1, PacketizerOptions{Format: RFC2035}, 2, false},
	} {
		for odd, sample := range []string{"2x1", "2x2"} {
			file := sendPhoto(t, 317, 235, "-quality", "80", "-sample", sample, "-restart", fmt.Sprint(c.restart, "B"))
			_, scan := sendParts(t, file)
			for _, c.options.MTU = range []int{64, 201, 0, 65507} {
				f := sendAndRead(t, sendPacketizer(t, c.options), file)
				if f.typ != c.wantType+byte(odd) || f.q != 80 || f.width != 320 || f.height != 240 ||
					f.interval != c.restart || f.aligned != c.aligned || !bytes.Equal(f.scan, scan) {
					t.Errorf("%+v %s: type %d, Q %d, %dx%d, interval %d, aligned %t", c, sample, f.typ, f.q, f.width, f.height, f.interval, f.aligned)
				}
			}
		}
	}
}

// sendFlat returns a mid-grey 4:2:2 file with an interval for each MCU.
func sendFlat(columns, rows int) []byte {
	luma, chroma := jfif.QualityTables(50)
	h := jfif.NewHeader(16*columns, 8*rows, jfif.Sampling422, &luma, &chroma)
	h.RestartInterval = 1
	file := h.Append(nil)
	for i := range columns * rows {
		file = append(file, 0x28, 0xA0, 0x0F, 0xFF, 0xD0+byte(i%8))
	}
	file[len(file)-1] = 0xD9
	return file
}

func TestPacketizeCountLimits(t *testing.T) {
	for _, c := range []struct {
		format        Format
		columns, rows int
		aligned       bool
	}{
		{RFC2035, 127, 2, true}, {RFC2035, 85, 3, false}, // 254 and 255
		{RFC2435, 127, 129, true}, {RFC2435, 128, 128, false}, // 16383 and 16384
	} {
		p := sendPacketizer(t, PacketizerOptions{Format: c.format})
		if f := sendAndRead(t, p, sendFlat(c.columns, c.rows)); f.aligned != c.aligned {
			t.Errorf("%+v: aligned is %t", c, f.aligned)
		}
	}
}

func TestPacketizeKeepsRFC2035sType(t *testing.T) {
	plain, marked, dense := sendPhoto(t, 64, 48, "-sample", "2x1"), sendFlat(2, 2), sendFlat(85, 3)
	plain420, grey := sendPhoto(t, 64, 48), sendPhoto(t, 64, 48, "-grayscale")
	const sent, recode, reencode = "", "recode", "re-encode"
	for i, c := range []struct {
		first, second []byte
		want          string
	}{
		{marked, sendFlat(3, 3), sent},
		{dense, marked, sent},
		{grey, grey, sent},
		{marked, dense, recode},
		{marked, plain, recode},
		{dense, plain, recode},
		{plain, marked, recode},
		{plain, plain420, reencode},
		{plain, sendPhoto(t, 64, 48, "-optimize"), reencode},
		{plain, grey, reencode},
		{grey, plain, reencode},
	} {
		p := sendPacketizer(t, PacketizerOptions{Format: RFC2035, Types: map[uint8]CustomType{128: {Sampling: jfif.SamplingGray}}})
		_ = p.Check(c.second) // which must not fix the type
		typ := sendAndRead(t, p, c.first).typ
		switch packets, err := p.Packetize(c.second, 0); {
		case err == nil && (c.want != sent || packets[0].Payload[4] != typ):
			t.Errorf("case %d: type %d follows type %d", i, packets[0].Payload[4], typ)
		case err != nil && (c.want == sent || !strings.Contains(err.Error(), "can "+c.want)):
			t.Errorf("case %d: %v", i, err)
		}
	}
}

func TestPacketizeHeaderFields(t *testing.T) {
	file := sendPhoto(t, 160, 120)
	p := sendPacketizer(t, PacketizerOptions{SSRC: 7, PayloadType: 96, FirstSequence: 65535})
	first := sendAndRead(t, p, file).packets
	if h := first[1].Header; h.SSRC != 7 || h.PayloadType != 96 || h.SequenceNumber != 0 {
		t.Errorf("second packet: %+v", h)
	}
	next := first[len(first)-1].SequenceNumber + 1
	first[0].CSRC, first[0].Padding = []uint32{1}, true
	if _, err := p.Packetize(file[:len(file)/2], 0); err == nil {
		t.Fatal("half a file was sent")
	}
	packets, err := p.PacketizeField(file, 0, FieldEven)
	if err != nil {
		t.Fatal(err)
	}
	if h := packets[0].Header; h.SequenceNumber != next || h.CSRC != nil || h.Padding {
		t.Errorf("after a refused frame and a changed packet: %+v", h)
	}
	for _, packet := range packets {
		if packet.Payload[0] != 2 || cap(packet.Payload) != len(packet.Payload) {
			t.Errorf("type-specific %d, %d spare bytes", packet.Payload[0], cap(packet.Payload)-len(packet.Payload))
		}
	}
	old := sendPacketizer(t, PacketizerOptions{Format: RFC2035})
	if _, err := old.PacketizeField(file, 0, FieldOdd); !errors.Is(err, ErrUnsupported) {
		t.Errorf("a field in RFC 2035: %v", err)
	}
}

func TestPacketizeOversize(t *testing.T) {
	p := sendPacketizer(t, PacketizerOptions{MTU: 300})
	for _, size := range []image.Point{{2041, 17}, {16, 2560}} {
		f := sendAndRead(t, p, sendPhoto(t, size.X, size.Y, "-restart", "2B"))
		want := []byte{0xFF, 0xC0, 0, 17, 8, byte(size.Y >> 8), byte(size.Y), byte(size.X >> 8), byte(size.X), 3, 1, 0x22, 0, 2, 0x11, 1, 3, 0x11, 1, 0xFF}
		wire, _ := f.packets[0].Marshal()
		if f.width != 0 || f.height != 0 || wire[0]&0x10 == 0 || !bytes.HasPrefix(wire[12:], append([]byte{0xFF, 0xD8, 0, 5}, want...)) {
			t.Errorf("%v went as % X", size, wire[:48])
		}
		if f.packets[1].Extension {
			t.Error("the second packet has an extension")
		}
	}
	if f := sendAndRead(t, p, sendPhoto(t, 2040, 16)); f.width != 2040 || f.packets[0].Extension {
		t.Errorf("2040 went as %d, extension %t", f.width, f.packets[0].Extension)
	}
}

func TestPacketizeUntidyFiles(t *testing.T) {
	p := sendPacketizer(t, PacketizerOptions{})
	for _, restart := range []string{"0", "7B"} {
		file := sendPhoto(t, 160, 120, "-restart", restart)
		h, scan := sendParts(t, file)
		bare := file[:len(file)-2]
		thumbnail := sendPhoto(t, 16, 16, "-restart", "1B")
		exif := slices.Concat([]byte{0xFF, 0xE1, byte((len(thumbnail) + 8) >> 8), byte(len(thumbnail) + 8)}, []byte("Exif\x00\x00"), thumbnail)
		cases := map[string][]byte{
			"EXIF thumbnail": slices.Concat(file[:2], exif, file[2:]),
			"trailing file":  slices.Concat(file, []byte{0, 0}, thumbnail),
			"two EOIs":       slices.Concat(file, []byte(endOfImage)),
			"no EOI":         bare,
			"SOI for EOI":    slices.Concat(bare, thumbnail),
		}
		if h.RestartInterval > 0 {
			cases["closing marker"] = slices.Concat(bare, []byte{0xFF, 0xD0 + byte((h.Intervals()-1)%8)}, []byte(endOfImage))
		}
		for name, untidy := range cases {
			if f := sendAndRead(t, p, untidy); f.width != 160 || !bytes.Equal(f.scan, scan) {
				t.Errorf("%s, restart %s: width %d, %d of %d bytes", name, restart, f.width, len(f.scan), len(scan))
			}
		}
	}
}

func TestPacketizeRefusesUnfitFiles(t *testing.T) {
	plain := sendPhoto(t, 64, 48)
	for _, c := range []struct {
		file     []byte
		reason   string
		lossless bool
	}{
		{sendPhoto(t, 64, 48, "-optimize"), "custom Huffman", true},
		{sendPhoto(t, 64, 48, "-progressive"), "progressive", true},
		{sendPhoto(t, 64, 48, "-arithmetic"), "arithmetic", true},
		{bytes.Replace(plain, []byte{0xFF, 0xDA, 0, 12, 3, 1, 0, 2, 0x11, 3, 0x11}, []byte{0xFF, 0xDA, 0, 8, 1, 1, 0}, 1), "separate scans", true},
		{sendPhoto(t, 64, 48, "-sample", "1x1", "-progressive"), "4:4:4", false},
		{sendPhoto(t, 64, 48, "-sample", "1x2"), "4:4:0", false},
		{sendPhoto(t, 64, 48, "-sample", "2x2,1x2,1x2"), "sampling factors", false},
		{sendPhoto(t, 64, 48, "-grayscale"), "grey", false},
		{sendPhoto(t, 64, 48, "-rgb"), "RGB", false},
		{sendPhoto(t, 64, 48, "-qslots", "0,1,0", "-optimize"), "Cb and Cr", false},
	} {
		p := sendPacketizer(t, PacketizerOptions{})
		packets, err := p.Packetize(c.file, 0)
		var unfit UnfitError
		if packets != nil || !errors.Is(err, ErrUnsupported) || !errors.As(err, &unfit) ||
			!strings.Contains(err.Error(), c.reason) || unfit.Lossless != c.lossless || p.Check(c.file) != err {
			t.Errorf("%s: %v", c.reason, err)
		}
	}
}

func TestPacketizeRefusesBrokenFiles(t *testing.T) {
	plain, marked := sendPhoto(t, 160, 120), sendPhoto(t, 160, 120, "-restart", "1")
	h, _ := sendParts(t, plain)
	p := sendPacketizer(t, PacketizerOptions{MTU: 140})
	for _, c := range []struct {
		file []byte
		kind error
		says string
	}{
		{nil, ErrMalformed, "start-of-image"},
		{plain[:100], ErrMalformed, "cut short"},
		{plain[:len(plain)-50], ErrMalformed, "before the picture does"},
		{marked[:len(marked)-50], ErrMalformed, "before the picture does"},
		{append(h.Append(nil), endOfImage...), ErrMalformed, "80 MCUs before"},
		{marked[:len(marked)*2/3], ErrMalformed, "calls for 7"},
		{sendEdited(t, marked, func(h *jfif.Header) { h.RestartInterval = 0 }), ErrMalformed, "7 restart markers"},
		{bytes.Replace(marked, []byte{0xFF, 0xD2}, []byte{0xFF, 0xD5}, 1), ErrMalformed, "RST5, not RST2"},
		{sendEdited(t, plain, func(h *jfif.Header) { h.Quant[1] = jfif.QuantTable{} }), ErrMalformed, "table 1"},
		{bytes.Replace(plain, []byte{0xFF, 0xC0, 0, 17, 8}, []byte{0xFF, 0xC1, 0, 17, 12}, 1), ErrUnsupported, "12-bit"},
		{sendPhoto(t, 16, 16, "-quality", "100"), ErrTooLarge, "raise the MTU by 13"},
		{append(h.Append(nil), make([]byte, 1<<24)...), ErrTooLarge, "16 MiB"},
	} {
		if _, err := p.Packetize(c.file, 0); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("want %q, got %v", c.says, err)
		}
		sendAndRead(t, p, marked)
	}
}

func TestPacketizerRefusesOptions(t *testing.T) {
	luma, chroma := jfif.QualityTables(100)
	for says, options := range map[string]PacketizerOptions{
		"MTU of 63":        {MTU: 63},
		"MTU of 65508":     {MTU: 65508},
		"payload type 128": {PayloadType: 128},
		"payload type 72":  {PayloadType: 72},
		"payload type 76":  {PayloadType: 76},
		"Format(2)":        {Format: 2},
		"TableRefresh of":  {TableRefresh: -1},
		"never sends":      {TableRefresh: 1, Format: RFC2035},
		"Q=99":             {Tables: map[uint8]Tables{99: {luma, chroma}}},
		"Luma and Chroma":  {Tables: map[uint8]Tables{128: {Luma: luma}}},
		"custom type 127":  {Types: map[uint8]CustomType{127: {Sampling: jfif.Sampling444}}},
		"custom type 200":  {Types: map[uint8]CustomType{200: {}}},
	} {
		if _, err := NewPacketizer(options); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("want %q, got %v", says, err)
		}
	}
}

func TestPacketizeCustomTypes(t *testing.T) {
	optimized := sendPhoto(t, 64, 48, "-optimize")
	h, _ := sendParts(t, optimized)
	p := sendPacketizer(t, PacketizerOptions{MTU: 100, Types: map[uint8]CustomType{
		128: {Sampling: jfif.Sampling444, RestartInterval: 2},
		129: {Sampling: jfif.SamplingGray},
		130: {Sampling: jfif.Sampling420},
		255: {Sampling: jfif.Sampling420, DC: [2]jfif.HuffmanTable(h.DC[:]), AC: [2]jfif.HuffmanTable(h.AC[:])},
	}})
	for want, file := range map[byte][]byte{
		1:   sendPhoto(t, 64, 48),
		128: sendPhoto(t, 64, 48, "-sample", "1x1", "-restart", "2B"),
		255: optimized,
		129: sendPhoto(t, 64, 48, "-grayscale"),
	} {
		_, scan := sendParts(t, file)
		if f := sendAndRead(t, p, file); f.typ != want || f.q != 75 || !bytes.Equal(f.scan, scan) {
			t.Errorf("type %d went as %d with Q %d", want, f.typ, f.q)
		}
	}
	if err := p.Check(sendPhoto(t, 64, 48, "-sample", "1x1")); !errors.Is(err, ErrUnsupported) {
		t.Errorf("4:4:4 with another interval: %v", err)
	}
}

func TestPacketsSuitGortsplib(t *testing.T) {
	p := sendPacketizer(t, PacketizerOptions{})
	var decoder rtpmjpeg.Decoder
	if err := decoder.Init(); err != nil {
		t.Fatal(err)
	}
	for _, flags := range [][]string{{"-quality", "30"}, {"-quality", "90,40", "-sample", "2x1"}, {"-qslots", "0"}} {
		file := sendPhoto(t, 320, 240, flags...)
		var received []byte
		var err error
		for _, packet := range sendAndRead(t, p, file).packets {
			received, err = decoder.Decode(packet)
		}
		if err != nil {
			t.Fatal(flags, err)
		}
		if !bytes.Equal(testkit.Djpeg(t, received).Pix, testkit.Djpeg(t, file).Pix) {
			t.Errorf("%v: other pixels", flags)
		}
	}
}

func TestPacketizeDoesNotAllocate(t *testing.T) {
	if testkit.Race {
		t.Skip("the race detector allocates")
	}
	p := sendPacketizer(t, PacketizerOptions{TableRefresh: 3})
	files := [][]byte{sendPhoto(t, 320, 240), sendPhoto(t, 2048, 16, "-quality", "100", "-restart", "4B"), sendPhoto(t, 64, 48, "-optimize")}
	files = append(files, files[0][:len(files[0])-2])
	sent := 0
	allocations := testing.AllocsPerRun(10, func() {
		for _, file := range files {
			if _, err := p.Packetize(file, 0); err == nil {
				sent++
			}
		}
	})
	if allocations != 0 || sent != 3*11 {
		t.Errorf("%v allocations, %d frames sent", allocations, sent)
	}
}

func FuzzPacketize(f *testing.F) {
	var plain bytes.Buffer
	if err := jpeg.Encode(&plain, testkit.Photo(f, 24, 24, 0), &jpeg.Options{Quality: 100}); err != nil {
		f.Fatal(err)
	}
	f.Add(plain.Bytes(), uint16(200), uint8(0))
	f.Add(plain.Bytes()[:plain.Len()-2], uint16(200), uint8(4))
	f.Add(sendFlat(5, 4), uint16(0), uint8(0))
	f.Add(sendFlat(5, 4), uint16(0), uint8(1))
	f.Add(sendFlat(130, 1), uint16(30), uint8(3))
	f.Fuzz(func(t *testing.T, file []byte, mtu uint16, flags uint8) {
		options := PacketizerOptions{
			MTU: minMTU + int(mtu)%2000, Format: Format(flags & 1), Unaligned: flags&2 != 0,
			Types: map[uint8]CustomType{128: {Sampling: jfif.SamplingGray}, 129: {Sampling: jfif.Sampling444, RestartInterval: 1}},
		}
		if flags&5 == 4 {
			options.TableRefresh = 2
		}
		p := sendPacketizer(t, options)
		if interval, err := p.SuggestRestartInterval(file); err == nil && (interval < 1 || interval > 65535) {
			t.Fatalf("suggested interval %d", interval)
		}
		if err := p.Check(file); err != nil {
			if !errors.Is(err, ErrMalformed) && !errors.Is(err, ErrUnsupported) && !errors.Is(err, ErrTooLarge) {
				t.Fatalf("an error of no kind: %v", err)
			}
			file = sendFlat(3, 3) // the next frame must go
		}
		_, scan := sendParts(t, file)
		for range 2 {
			data, closed := bytes.CutSuffix(sendAndRead(t, p, file).scan, []byte(endOfImage))
			if !closed || !bytes.HasPrefix(scan, data) {
				t.Fatal("the packets hold another scan")
			}
		}
	})
}

func BenchmarkPacketize(b *testing.B) {
	for _, name := range []string{"dandelions-q75-420", "forest-stream-q75-420", "autumn-hills-q75-420-rst", "indoor-room-q90-422-rst"} {
		file := testkit.Testdata(b, name+".jpg")
		p := sendPacketizer(b, PacketizerOptions{})
		peer := rtpmjpeg.Encoder{PayloadMaxSize: defaultMTU - wire.RTPHeaderSize}
		if err := peer.Init(); err != nil {
			b.Fatal(err)
		}
		run := func(by string, packetize func() ([]*rtp.Packet, error)) {
			b.Run("file="+name+"/by="+by, func(b *testing.B) {
				b.SetBytes(int64(len(file)))
				b.ReportAllocs()
				for b.Loop() {
					if _, err := packetize(); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
		run("tilecast", func() ([]*rtp.Packet, error) { return p.Packetize(file, 0) })
		run("gortsplib", func() ([]*rtp.Packet, error) { return peer.Encode(file) })
	}
}
