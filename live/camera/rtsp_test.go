package camera

import (
	"bytes"
	"errors"
	"fmt"
	"net"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/rtpjpeg"
)

func replacing(oldNew ...string) habits { return habits{replace: oldNew} }

func refusing(method, status string) func(*mockSession, request) string {
	return func(_ *mockSession, r request) string {
		if r.method == method {
			return status
		}
		return ""
	}
}

// challenging refuses a request without the right digest.
func challenging(challenge, algorithm string, needQOP bool) func(*mockSession, request) string {
	return func(_ *mockSession, r request) string {
		if digestIsRight(r.header.Get("Authorization"), r.method, r.url, "n1", algorithm, needQOP) {
			return ""
		}
		return "401 Unauthorized\r\nWWW-Authenticate: " + challenge
	}
}

func sendingType(payloadType uint8) func(*mockSession, int, *rtp.Packet) bool {
	return func(_ *mockSession, _ int, p *rtp.Packet) bool {
		p.PayloadType = payloadType
		return true
	}
}

const (
	plainDigest = `Digest realm="cam", nonce="n1"`
	lastLine    = "a=control:track1\r\n"
	serverPorts = ";server_port=PORT-PORT"
)

// harmless are habits that cost neither a frame nor a second session.
var harmless = map[string]habits{
	"None": {},

	"BareConnectionLine": replacing(lastLine, "c=IN \r\n"+lastLine),
	"BadAudioTrack":      replacing(lastLine, lastLine+"m=audio 0 RTP/AVP 100\r\na=rtpmap:100 MPEG4-GENERIC/8000\r\na=fmtp:101 mode=AAC-hbr\r\na=control:track2\r\n"),
	"BrokenTracksFirst":  replacing("m=video", "m=application\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 jpeg2000/90000\r\na=control:track0\r\nm=video"),
	"BrokenLines":        replacing("o=- 1 1 IN IP4 127.0.0.1", "o=\r\nnonsense\r\nb=AS:", lastLine, lastLine+"a=mid:-\r\na=x-dimensions:big\r\na=key-mgmt:x\r\n\x00"),
	"SendOnly":           replacing(lastLine, lastLine+"a=sendonly\r\n"),
	"MJPEG":              {replace: []string{"AVP 26", "AVP 97\r\na=rtpmap:97 MJPEG/90000"}, alter: sendingType(97)},
	"OtherTypeThanSaid":  replacing("AVP 26", "AVP 97\r\na=rtpmap:97 JPEG/90000"),
	"NoControl":          {replace: []string{lastLine, ""}, track: "/live/"},
	"StarControl":        {replace: []string{"track1", "*"}, track: "/live/"},
	"AbsoluteControl":    {replace: []string{"track1", "rtsp://0.0.0.0/other/1"}, track: "/other/1"},
	"UnreadableControl":  {replace: []string{"track1", "100%"}, track: "/live/100%25"},
	"RelativeSession":    replacing("control:*", "control:live"),

	"BaseWithoutScheme": replacing("Base: rtsp://", "Base: "),
	"BaseIsAPath":       {replace: []string{"rtsp://HOST/live/\r", "/base/\r"}, track: "/base/track1"},
	"NoBase":            replacing("Content-Base: rtsp://HOST/live/\r\n", ""),
	"NoContentType":     replacing("Content-Type: application/sdp\r\n", ""),
	"NoContentLength":   replacing("Content-Length: LENGTH\r\n", ""),
	"LengthTooShort":    replacing("LENGTH", "20"),
	"LengthTooLong":     replacing("LENGTH", "2000"),
	"BareLineFeeds":     replacing("\r\n", "\n"),
	"SloppyHeaders":     replacing("200 OK\r\n", "200\r\nno colon\r\n", "LENGTH", " LENGTH ", "Session: 4711;timeout=60", "session : 4711; timeout = x"),
	"WrongCSeq":         replacing("SEQUENCE", "0"),
	"NoTransport":       replacing("Transport:", "X-Transport:"),
	"NoSession":         replacing("Session:", "X-Session:"),
	"NoOptions":         {refuse: refusing("OPTIONS", "501 Not Implemented")},

	"OtherPort":    {only: "UDP", from: "127.0.0.1"},
	"NoServerPort": {only: "UDP", from: "127.0.0.1", replace: []string{serverPorts, ""}},
	"espp": {only: "UDP", from: "127.0.0.1", track: "/mjpeg/1", replace: []string{
		serverPorts, "", "control:*", "control:rtsp://HOST/mjpeg/1", "track1", "rtsp://HOST/mjpeg/1\r\na=udp-only", ";timeout=60", "",
	}},
	"OtherSource":         replacing(serverPorts, serverPorts+";source=127.0.0.2"),
	"FromAnnouncedSource": {only: "UDP", from: "127.0.0.2", replace: []string{serverPorts, serverPorts + ";source=127.0.0.2"}},
	"OnlyTCP":             {only: "TCP"},
	"OnlyTCPByError":      {only: "TCP", replace: []string{"461 Unsupported Transport", "500 Internal Server Error"}},
	"OtherChannel":        {only: "TCP", channel: 6},
	"TCPUnasked": {beforeFrame: func(s *mockSession, _ int) bool {
		s.client = nil
		return true
	}},
	"JunkBetweenPackets": {only: "TCP", beforeFrame: func(s *mockSession, _ int) bool {
		fmt.Fprint(s.conn, "\r\n\x00$5 junk")
		return true
	}},
	"AudioUnasked": {only: "TCP", beforeFrame: func(s *mockSession, n int) bool {
		s.send(must((&rtp.Packet{Header: rtp.Header{Version: 2, PayloadType: 8, SSRC: 9}, Payload: make([]byte, 160)}).Marshal()))
		return true
	}},
	"SSRCChanges": {alter: func(_ *mockSession, n int, p *rtp.Packet) bool {
		p.SSRC = uint32(1 + n/3)
		return true
	}},

	"Digest":          {refuse: challenging(plainDigest, "MD5", false)},
	"DigestQop":       {refuse: challenging(plainDigest+`, qop="auth"`, "MD5", true)},
	"DigestSHA256":    {refuse: challenging(plainDigest+"\r\nWWW-Authenticate: "+plainDigest+`, qop="auth", algorithm=SHA-256`, "SHA-256", true)},
	"SHA256InVain":    {refuse: challenging(plainDigest+", algorithm=SHA-256\r\nWWW-Authenticate: "+plainDigest, "MD5", false)},
	"SloppyChallenge": {refuse: challenging("Basic realm=\"x\", DIGEST Realm = cam  nonce=\"n1\",\r\n qop=\"auth-int, auth\",", "MD5", true)},
	"HangsUpAt401":    {refuse: challenging(plainDigest, "MD5", false), hangUp: true},
	"NonceForEachRequest": {refuse: func(_ *mockSession, r request) string {
		if digestIsRight(r.header.Get("Authorization"), r.method, r.url, r.method, "MD5", false) {
			return ""
		}
		return "401 Unauthorized\r\nWWW-Authenticate: Digest realm=\"cam\", nonce=\"" + r.method + `"`
	}},
	"Basic": {refuse: func(_ *mockSession, r request) string {
		if r.header.Get("Authorization") == "Basic dmlld2VyOnMzY3JldA==" {
			return ""
		}
		return "401 Unauthorized\r\nWWW-Authenticate: Basic realm=\"cam\""
	}},
	"Redirect": {refuse: func(_ *mockSession, r request) string {
		if r.method == "DESCRIBE" && !strings.HasSuffix(r.url, "/moved") {
			return "302 Found\r\nLocation: rtsp://HOST/moved"
		}
		return ""
	}},
}

func TestRTSPHabits(t *testing.T) {
	for name, h := range harmless {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			m := newMock(t, h)
			w := watch(t, m.url(), Options{})
			w.wantPictures(8)
			if plays := m.plays.Load(); plays != 1 && !strings.Contains(w.retries(), "no video for 3s") { // a stalled machine's
				t.Errorf("%d sessions: %s", plays, w.retries())
			}
		})
	}
}

func TestRTSPWaitsForALateFirstPacket(t *testing.T) {
	long(t)
	t.Parallel()
	m := newMock(t, habits{only: "UDP", beforeFrame: func(s *mockSession, n int) bool {
		return n > 0 || sleep(s.ctx, udpPatience+time.Second)
	}})
	watch(t, m.url(), Options{}).wantPictures(8)
}

func TestRTSPSwitchesToTCPWhenUDPStaysSilent(t *testing.T) {
	t.Parallel()
	m := newMock(t, habits{beforeFrame: func(s *mockSession, _ int) bool { return s.client == nil }})
	w := watch(t, m.url(), Options{Timeout: 500 * time.Millisecond, Retry: true})
	if _, err := w.take(2); err != nil || !strings.Contains(w.retries(), "over UDP, no video for 500ms; switching to TCP") {
		t.Errorf("%v after %q", err, w.retries())
	}
}

func TestRTSPTakesNoUDPFromAStranger(t *testing.T) {
	t.Parallel()
	stranger := listenUDP(t, "127.0.0.3:0")
	m := newMock(t, habits{alter: func(s *mockSession, _ int, p *rtp.Packet) bool {
		forged := p.Clone()
		forged.Payload[len(forged.Payload)-5] ^= 1
		stranger.WriteToUDP(must(forged.Marshal()), s.client)
		return true
	}})
	watch(t, m.url(), Options{Transport: TransportUDP}).wantPictures(8)
}

func TestRTSPKeepsAliveWhenTheNonceExpires(t *testing.T) {
	long(t)
	t.Parallel()
	var renewed atomic.Int32
	m := newMock(t, habits{
		replace: []string{"timeout=60", "timeout=2"},
		refuse: func(s *mockSession, r request) string {
			nonce := fmt.Sprint("n", s.plays.Load()+renewed.Load())
			if !digestIsRight(r.header.Get("Authorization"), r.method, r.url, nonce, "MD5", false) {
				return "401 Unauthorized\r\nWWW-Authenticate: Digest realm=\"cam\", nonce=\"" + nonce + `", stale=TRUE`
			}
			if r.method == "GET_PARAMETER" && r.header.Get("Session") == "4711" {
				renewed.Add(1)
			}
			return ""
		},
		beforeFrame: func(s *mockSession, _ int) bool {
			for renewed.Load() < 2 && sleep(s.ctx, frameGap) {
			}
			return true
		},
	})
	watch(t, m.url(), Options{Transport: TransportTCP}).wantPictures(2)
}

func TestRTSPAnswersTheCamerasRequests(t *testing.T) {
	t.Parallel()
	answered := make(chan string, 1)
	m := newMock(t, habits{
		refuse: func(_ *mockSession, r request) string {
			if r.method == "RTSP/1.0" {
				answered <- r.url + " " + r.header.Get("CSeq")
			}
			return ""
		},
		beforeFrame: func(s *mockSession, n int) bool {
			if n == 2 {
				fmt.Fprint(s.conn, "SET_PARAMETER * RTSP/1.0\r\nCSeq: 7\r\nContent-Length: 4\r\n\r\nping")
			}
			return true
		},
	})
	watch(t, m.url(), Options{Transport: TransportTCP}).wantPictures(8)
	if got := <-answered; got != "200 7" {
		t.Errorf("the answer was %q", got)
	}
}

// Each session repeats the one before, byte for byte.
func TestRTSPSameNumbersAgain(t *testing.T) {
	t.Parallel()
	m := newMock(t, habits{beforeFrame: func(s *mockSession, n int) bool {
		if n == len(pictures()) {
			s.conn.Close()
		}
		return n < len(pictures())
	}})
	watch(t, m.url(), Options{Transport: TransportTCP}).wantPictures(4 * len(pictures()))
}

func TestRTCPDoesNotKeepADeadSessionOpen(t *testing.T) {
	senderReport := append([]byte{0x80, 200, 0, 6, 0, 0, 0, 1}, make([]byte, 20)...)
	for _, transport := range []Transport{TransportUDP, TransportTCP} {
		t.Run(transport.name(), func(t *testing.T) {
			t.Parallel()
			m := newMock(t, habits{beforeFrame: func(s *mockSession, n int) bool {
				for n == 2 && sleep(s.ctx, frameGap) {
					s.send(senderReport)
				}
				return true
			}})
			w := watch(t, m.url(), Options{Transport: transport, Timeout: 300 * time.Millisecond, Retry: true})
			if _, err := w.take(3); err != nil || !strings.Contains(w.retries(), "no video for 300ms") {
				t.Errorf("%v after %q", err, w.retries())
			}
		})
	}
}

func TestRTSPPaintsADamagedFrame(t *testing.T) {
	t.Parallel()
	m := newMock(t, habits{alter: func(_ *mockSession, n int, p *rtp.Packet) bool { return n == 0 || !p.Marker }})
	for frame, err := range watch(t, m.url(), Options{}).Frames(t.Context()) {
		if err != nil {
			t.Fatal(err)
		}
		if frame.JPEG == nil {
			if size := frame.Image.Bounds().Size(); size.X != 96 || size.Y != 64 {
				t.Errorf("an image of %v", size)
			}
			return
		}
		if !bytes.Equal(scanOf(frame.JPEG), scanOf(picture(0))) {
			t.Fatal("a damaged frame came as a file")
		}
	}
}

func TestRTSPPacketsOpenWithTheDescription(t *testing.T) {
	t.Parallel()
	m := newMock(t, replacing(lastLine, lastLine+"a=x-dimensions:2560,1440\r\na=framerate:25\r\n"))
	want, n := rtpjpeg.Description{Address: "127.0.0.1", PayloadType: 26, Width: 2560, Height: 1440, FrameRate: 25}, 0
	for p, err := range watch(t, m.url(), Options{Transport: TransportTCP}).Packets(t.Context()) {
		if err != nil || (p.Session != nil) != (n == 0) || n == 0 && *p.Session != want || int(p.RTP.SequenceNumber) != firstSequence+n {
			t.Fatalf("packet %d: %+v with %+v, %v", n, p, p.Session, err)
		}
		if n++; n == 10 {
			return
		}
	}
}

func TestRTSPNamesWhatIsWrong(t *testing.T) {
	var nonces atomic.Int32
	changingNonce := func(suffix string) func(*mockSession, request) string {
		return func(*mockSession, request) string {
			return fmt.Sprintf("401 Unauthorized\r\nWWW-Authenticate: Digest realm=\"cam\", nonce=\"%d\"%s", nonces.Add(1), suffix)
		}
	}
	wrongRealm := challenging(`Digest realm="other", nonce="n1"`, "MD5", false)
	for _, c := range []struct {
		habits
		says string
		kind error
	}{
		{habits{refuse: wrongRealm}, "wrong user or password", ErrUnauthorized},
		{habits{refuse: wrongRealm, hangUp: true}, "wrong user or password", ErrUnauthorized},
		{habits{refuse: changingNonce("")}, "wrong user or password", ErrUnauthorized},
		{habits{refuse: changingNonce(", stale=true")}, "takes back each", nil},
		{habits{refuse: changingNonce(", algorithm=MD4")}, `login by "digest MD4"`, errors.ErrUnsupported},
		{habits{refuse: refusing("DESCRIBE", "403 viewer may not")}, "403 Forbidden", nil},
		{habits{refuse: refusing("DESCRIBE", "302 Found\r\nLocation: rtsp://HOST/live")}, "redirects more than", nil},
		{habits{refuse: refusing("DESCRIBE", "302 Found\r\nLocation: http://HOST/live")}, "not followed", nil},
		{habits{refuse: refusing("SETUP", "453 No")}, "453 Not Enough Bandwidth", nil},
		{replacing("AVP 26", "AVP 96\r\na=rtpmap:96 H264/90000"), "video H264", ErrNoJPEG},
		{replacing("m=video", "x=video"), "no media", rtpjpeg.ErrMalformed},
		{replacing("Public: ", "Public: "+strings.Repeat("x", maxHeadBytes)), "header of over 64 KiB", nil},
	} {
		err := watch(t, newMock(t, c.habits).url(), Options{}).wantFailure(c.says)
		if c.kind != nil && !errors.Is(err, c.kind) || c.kind != ErrUnauthorized && errors.Is(err, ErrUnauthorized) {
			t.Errorf("%v: want kind %v", err, c.kind)
		}
	}
	m := newMock(t, habits{refuse: wrongRealm})
	watch(t, "rtsp://"+m.host+"/live", Options{Retry: true}).wantFailure("name the user in the address")
	watch(t, "rtsp://"+account+closedPort()+"/s3cret", Options{}).wantFailure("refused")
	silent := serve(t, func(conn net.Conn) { <-t.Context().Done() })
	watch(t, "rtsp://"+silent, Options{Timeout: 50 * time.Millisecond}).wantFailure("no answer for 50ms")
}

func TestRTSPKeepsCredentialsFromAnotherServer(t *testing.T) {
	other := newMock(t, habits{refuse: func(_ *mockSession, r request) string {
		if r.header.Get("Authorization") != "" || strings.Contains(r.url, "@") {
			t.Errorf("the other server got %v", r)
		}
		return "401 Unauthorized\r\nWWW-Authenticate: Basic realm=\"x\""
	}})
	m := newMock(t, habits{refuse: func(s *mockSession, r request) string {
		if refusal := challenging(plainDigest, "MD5", false)(s, r); refusal != "" {
			return refusal
		}
		return "302 Found\r\nLocation: " + other.url()
	}})
	watch(t, m.url(), Options{}).wantFailure("not given the password")
}

func TestRTSPNamesWhyPacketsGiveNoPicture(t *testing.T) {
	long(t)
	for says, alter := range map[string]func(*mockSession, int, *rtp.Packet) bool{
		"payload type 97": sendingType(97),
		"size": func(_ *mockSession, _ int, p *rtp.Packet) bool {
			p.Payload[6], p.Payload[7] = 0, 0 // as for over 2040 pixels
			return true
		},
	} {
		t.Run(says, func(t *testing.T) {
			t.Parallel()
			// The second camera is right from its second session on.
			lasting := newMock(t, habits{alter: alter})
			passing := newMock(t, habits{alter: func(s *mockSession, n int, p *rtp.Packet) bool { return s.number > 1 || alter(s, n, p) }})
			options := Options{Timeout: 500 * time.Millisecond, Transport: TransportTCP}
			watch(t, lasting.url(), options).wantFailure(says)
			options.Retry = true
			w := watch(t, passing.url(), options)
			if _, err := w.take(1); err != nil || !strings.Contains(w.retries(), says) {
				t.Errorf("%v, after: %s", err, w.retries())
			}
		})
	}
}

func TestRTSPWaitsForItsPasswordToHoldAgain(t *testing.T) {
	t.Parallel()
	var refusals atomic.Int32
	m := newMock(t, habits{
		refuse: func(s *mockSession, _ request) string {
			if s.plays.Load() == 1 && refusals.Add(1) < 12 {
				return "401 Unauthorized\r\nWWW-Authenticate: " + plainDigest
			}
			return ""
		},
		beforeFrame: func(s *mockSession, n int) bool {
			if s.number == 1 && n == 2 {
				s.conn.Close()
			}
			return true
		},
	})
	w := watch(t, m.url(), Options{Transport: TransportTCP})
	if _, err := w.take(5); err != nil || !strings.Contains(w.retries(), "wrong user or password") {
		t.Errorf("%v, after: %s", err, w.retries())
	}
}

func TestRTSPWaitsForJPEGToComeBack(t *testing.T) {
	t.Parallel()
	const other = "v=0\r\nm=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000\r\n"
	var descriptions atomic.Int32
	m := newMock(t, habits{
		refuse: func(_ *mockSession, r request) string {
			if r.method == "DESCRIBE" && descriptions.Add(1) == 2 {
				return fmt.Sprintf("200 OK\r\nContent-Length: %d\r\n\r\n%s", len(other), other)
			}
			return ""
		},
		beforeFrame: func(s *mockSession, n int) bool {
			if s.number == 1 && n == 2 {
				s.conn.Close()
			}
			return true
		},
	})
	w := watch(t, m.url(), Options{Transport: TransportTCP})
	if _, err := w.take(5); err != nil || !strings.Contains(w.retries(), "no JPEG") {
		t.Errorf("%v, after: %s", err, w.retries())
	}
}
