package rtpjpeg

import (
	"encoding/binary"
	"encoding/json"
	"errors"
	"math"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/pion/sdp/v3"
)

const cameraSDP = `v=0
o=- 1 1 IN IP4 192.0.2.1
s=Camera
c=IN IP4 192.0.2.7
t=0 0
m=video 5004 RTP/AVP 26
a=rtpmap:26 JPEG/90000
a=framerate:12.5
a=x-dimensions:2560,1440
`

var cameraDescription = Description{Address: "192.0.2.7", Port: 5004, PayloadType: 26, Width: 2560, Height: 1440, FrameRate: 12.5}

func editedSDP(oldNew ...string) string { return strings.NewReplacer(oldNew...).Replace(cameraSDP) }

func inUTF16(order binary.AppendByteOrder, text string) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		b = order.AppendUint16(b, unit)
	}
	return string(b)
}

var savedSDPs = map[string]string{
	"LF":                  cameraSDP,
	"CRLF":                editedSDP("\n", "\r\n"),
	"CR":                  editedSDP("\n", "\r"),
	"no last newline":     strings.TrimSpace(cameraSDP),
	"BOM":                 "\uFEFF" + cameraSDP[strings.Index(cameraSDP, "c="):],
	"UTF-16LE":            inUTF16(binary.LittleEndian, "\uFEFF"+cameraSDP),
	"UTF-16BE":            inUTF16(binary.BigEndian, "\uFEFF"+cameraSDP),
	"upper case":          strings.ToUpper(cameraSDP),
	"lower case":          strings.ToLower(cameraSDP),
	"spaces":              editedSDP("\n", " \n\n\t", " ", " \u00A0", ",", ", ", ":", ": ", "=", " = "),
	"FFmpeg's stdout":     "SDP:\n" + editedSDP("a=rtpmap:26 JPEG/90000\n", "b=AS:200\n"),
	"decimal comma":       editedSDP("12.5", "12,5"),
	"framesize":           editedSDP("x-dimensions:2560,1440", "framesize:26 2560-1440\na=framesize:96 640-480\na=x-dimensions:0,0"),
	"session size":        editedSDP("t=0 0", "a=x-dimensions:2560,1440", "a=x-dimensions:2560,1440", ""),
	"media address":       editedSDP("192.0.2.7", "239.0.0.1/9") + "c=IN IP4 192.0.2.7\n",
	"audio first":         editedSDP("m=video", "m=audio 5002 RTP/AVP 0\nc=IN IP4 192.0.2.9\na=rtpmap:26 L16/8000\nm=video"),
	"H.264 around":        editedSDP("AVP 26", "AVP 96 26\na=rtpmap:96 H264/90000") + "m=video 6000 RTP/AVP 97\na=x-dimensions:8,8\n",
	"layers":              cameraSDP + "c=IN IP4 192.0.2.7\nc=IN IP4 239.0.0.2/9\n",
	"MJPEG":               editedSDP("26 JPEG", "26 MJPEG"),
	"bare c=":             cameraSDP + "c=IN \n",
	"broken beside good":  editedSDP("t=0 0", "a=framesize:26 wide") + "c=IN IP4 (null)\n",
	"broken tracks first": editedSDP("m=video", "m=audio\nm=video none RTP/AVP 26\nm=video"),
	"port count":          editedSDP("5004", "5004/2"),
}

func TestParseSDPAsSaved(t *testing.T) {
	for name, text := range savedSDPs {
		if got, err := ParseSDP([]byte(text)); err != nil || got != cameraDescription {
			t.Errorf("%s: %+v, %v", name, got, err)
		}
	}
	got, err := ParseSDP([]byte("m=video 0 RTP/AVP 98\na=rtpmap:98 jpeg/90000\nc=IN IP6 ff15::1/3"))
	if want := (Description{Address: "ff15::1", PayloadType: 98}); err != nil || got != want {
		t.Errorf("a dynamic type: %+v, %v", got, err)
	}
}

func TestParseSDPFromRTSPNeedsOnlyTheType(t *testing.T) {
	const broken = "c=IN IP4 (null)\na=x-dimensions:wide\na=framesize:96 640-0\na=rtpmap:96 MJPEG/90000\n"
	for _, media := range []string{"m=video 0 RTP/AVP 96\n", "m=video -1 RTP/AVP 96\na=control:1\n", "a=control:*\nm=video 70000 RTP/AVP 96\n"} {
		if got, err := ParseSDP([]byte(media + broken)); err != nil || got != (Description{PayloadType: 96}) {
			t.Errorf("%q: %+v, %v", media, got, err)
		}
	}
}

func TestParseSDPErrors(t *testing.T) {
	for _, c := range []struct {
		text string
		kind error
		says string
	}{
		{"", ErrMalformed, "no media"},
		{editedSDP("JPEG", "H264"), ErrUnsupported, "video H264"},
		{editedSDP("26", "96", "JPEG", "jpeg2000"), ErrUnsupported, "JPEG2000"},
		{editedSDP("26", "300"), ErrMalformed, "payload type"},
		{editedSDP("5004", "70000"), ErrMalformed, "port 70000"},
		{editedSDP("2560,1440", "2560"), ErrMalformed, "WIDTH,HEIGHT"},
		{editedSDP("2560,1440", "2560,0"), ErrMalformed, "2560x0"},
		{editedSDP("2560", "65536"), ErrMalformed, "65536x1440"},
		{editedSDP("192.0.2.7", "a\x1b[2Jb"), ErrMalformed, `a\x1b[2Jb`},
		{strings.Repeat(cameraSDP, 10000), ErrTooLarge, "1 MiB"},
	} {
		if _, err := ParseSDP([]byte(c.text)); !errors.Is(err, c.kind) || !strings.Contains(err.Error(), c.says) {
			t.Errorf("want %q, got %v", c.says, err)
		}
	}
}

func TestMarshalSDP(t *testing.T) {
	for _, c := range []struct {
		Description
		line string
	}{
		{cameraDescription, "a=x-dimensions:2560,1440\r\na=framesize:26 2560-1440"},
		{Description{Address: "239.1.2.3", TTL: 4, Port: 6000, PayloadType: 96}, "c=IN IP4 239.1.2.3/4"},
		{Description{Address: "2001:db8::1", PayloadType: 26}, "c=IN IP6 2001:db8::1"},
		{Description{Address: "camera.example", PayloadType: 26, FrameRate: 29.97}, "a=framerate:29.97"},
	} {
		text, err := c.MarshalText()
		if err != nil || !strings.Contains(string(text), "\r\n"+c.line+"\r\n") {
			t.Fatalf("%+v: %q, %v", c, text, err)
		}
		var peer sdp.SessionDescription
		if err := peer.Unmarshal(text); err != nil {
			t.Fatalf("pion refuses %q: %v", text, err)
		}
		codec, err := peer.GetCodecForPayloadType(c.PayloadType)
		if err != nil || codec.Name != "JPEG" || codec.ClockRate != 90000 || peer.MediaDescriptions[0].MediaName.Port.Value != c.Port {
			t.Errorf("pion reads %q as %v, %v", text, codec, err)
		}
		if got, err := ParseSDP(text); err != nil || got != c.Description {
			t.Errorf("%+v came back as %+v, %v", c.Description, got, err)
		}
	}
	for _, d := range []Description{{Address: "a\r\na=b"}, {Port: -1}, {Width: 8}, {TTL: 256}, {PayloadType: 128}, {PayloadType: 72}, {FrameRate: math.NaN()}} {
		if text, err := d.MarshalText(); !errors.Is(err, ErrMalformed) {
			t.Errorf("%+v gave %q, %v", d, text, err)
		}
	}
}

func TestMarshalSDPNamesTheRTCPPortOfAnOddPort(t *testing.T) {
	for port, want := range map[int]string{5004: "", 5005: "5006\r\n", 65535: "65534\r\n"} {
		text, err := Description{Port: port}.MarshalText()
		if _, got, _ := strings.Cut(string(text), "a=rtcp:"); err != nil || got != want {
			t.Errorf("port %d: %q, %v", port, text, err)
		}
	}
}

func TestDescriptionSurvivesJSON(t *testing.T) {
	want := Description{Address: "192.0.2.7", Port: 5004, PayloadType: 96, Width: 2560, Height: 1440, FrameRate: 25}
	text, err := json.Marshal(want)
	if err != nil {
		t.Fatal(err)
	}
	var got Description
	if err := json.Unmarshal(text, &got); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
	if err := got.UnmarshalText([]byte("v=0")); !errors.Is(err, ErrMalformed) || got != want {
		t.Errorf("a text without media gave %+v, %v", got, err)
	}
}

func FuzzSDP(f *testing.F) {
	for _, text := range savedSDPs {
		f.Add([]byte(text))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		d, err := ParseSDP(text)
		if err != nil {
			if strings.ContainsAny(err.Error(), "\x00\x07\x1b\r\n") || len(err.Error()) > 4096 {
				t.Fatalf("the error is not a line of text: %q", err)
			}
			return
		}
		written, err := d.MarshalText()
		if err != nil {
			t.Fatalf("cannot write %+v: %v", d, err)
		}
		again, err := ParseSDP(written)
		if err != nil || again.Port != d.Port || again.Width != d.Width || again.Height != d.Height {
			t.Fatalf("%+v came back as %+v, %v", d, again, err)
		}
	})
}
