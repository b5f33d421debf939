package camera

import (
	"bufio"
	"bytes"
	"io"
	"net"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/conn"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"

	"github.com/tilecast/tilecast/internal/live/livequeue"
)

// A scriptedConn reads from memory, and drops what is written.
type scriptedConn struct {
	net.Conn
	in io.Reader
}

func (c scriptedConn) Read(p []byte) (int, error)     { return c.in.Read(p) }
func (scriptedConn) Write(p []byte) (int, error)      { return len(p), nil }
func (scriptedConn) SetReadDeadline(time.Time) error  { return nil }
func (scriptedConn) SetWriteDeadline(time.Time) error { return nil }

func wantOneLine(t *testing.T, text string) {
	if strings.ContainsAny(text, "\r\n\x00\x1b") {
		t.Fatalf("%q is not a line of text", text)
	}
}

// Whatever the camera sends, gortsplib must see replies that it can read.
func FuzzRTSPReplies(f *testing.F) {
	for _, h := range harmless {
		edit := strings.NewReplacer(h.replace...).Replace
		f.Add(uint8(0), edit("RTSP/1.0 200 OK\r\nContent-Base: rtsp://HOST/live/\r\nContent-Length: 9\r\n\r\n"+mockSDP))
	}
	f.Add(uint8(1), "RTSP/1.0 200 OK\r\nTransport: RTP/AVP/TCP;interleaved=2-3;server_port=1-2;source=::1\r\nSession: a;timeout=5\r\nKeyMgmt: a\r\n\r\n")
	f.Add(uint8(2), "RTSP/1.0 401 No\r\nWWW-Authenticate: "+plainDigest+"\r\n\r\nOPTIONS * RTSP/1.0\r\nCSeq: 1\r\n\r\n$\x00\x00\x0d\x80\x1a0123456789x")
	f.Add(uint8(3), "RTSP/1.0 302 Found\r\nLocation: /a\r\n\r\n")
	f.Fuzz(func(t *testing.T, step uint8, script string) {
		c := must(New("rtsp://"+account+"cam/live", Options{}))
		source := &rtspSource{Camera: c, packets: make(chan Packet, len(script)), login: login{user: c.user, home: c.url}}
		// On TCP nothing is looked up or sent.
		s := &rtspSession{rtspSource: source, attempt: attempt{transport: TransportTCP}, target: c.url, watch: newWatchdog(t.Context(), anAnswer, testTimeout)}
		defer s.watch.stop()
		s.track.Store(new(track))
		repaired := newRTSPConn(scriptedConn{in: strings.NewReader(script)}, s)
		method := []base.Method{base.Describe, base.Setup, base.Play, base.Options}[step%4]
		repaired.prepare(&base.Request{Method: method, URL: (*base.URL)(c.url), Header: base.Header{"Transport": {"RTP/AVP/TCP;unicast;interleaved=0-1"}}})

		out, err := io.ReadAll(repaired)
		if err != nil {
			wantOneLine(t, err.Error())
		}
		if len(out) == 0 {
			return
		}
		reply, err := conn.NewConn(bufio.NewReader(bytes.NewReader(out)), nil).ReadResponse()
		if err == nil && reply.Header["Session"] != nil {
			err = new(headers.Session).Unmarshal(reply.Header["Session"])
		}
		if err == nil && method == base.Setup {
			err = new(headers.Transport).Unmarshal(reply.Header["Transport"])
		}
		if err != nil {
			t.Fatalf("gortsplib refuses %q: %v", out, err)
		}
		if method == base.Describe {
			track := s.track.Load()
			u, err := description.Media{Control: track.control}.URL(track.base)
			if u == nil || err != nil {
				t.Fatalf("the track has no URL: %v", err)
			}
			wantOneLine(t, u.String())
		}
	})
}

func FuzzHTTPReply(f *testing.F) {
	file := "\xff\xd8\xff\xdb\x00\x02\xff\xd9"
	f.Add(multipartHead + usualParts(0)[:700] + "\r\n--b\r\n\r\n" + file)
	f.Add("HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n8\r\n" + file + "\r\n0\r\n\r\n")
	f.Add("HTTP/1.1 302 Found\r\nLocation: //other/a\r\nContent-Length: 8\r\n\r\n" + file)
	f.Fuzz(func(t *testing.T, script string) {
		c := must(New("http://cam/", Options{MaxFrameBytes: 4096}))
		reply := &httpReply{rest: bufio.NewReader(strings.NewReader(script))}
		var err error
		if reply.head, err = readHead(reply.rest); err != nil {
			return
		}
		if to, err := reply.redirect(c.url); err != nil {
			wantOneLine(t, err.Error())
		} else if to.User != nil || !strings.HasPrefix(to.Scheme, "http") {
			t.Fatalf("a redirect to %v", to)
		}
		s := httpSource{Camera: c, sink: &frameSink{queue: livequeue.New(0, (*heldFrame).release), leftOut: func(error) {}}}
		watch := newWatchdog(t.Context(), anAnswer, testTimeout)
		defer watch.stop()
		if err := s.readFrames(reply, watch); err != nil {
			wantOneLine(t, err.Error())
		}
		s.sink.close()
		if frame, _, ok := s.sink.queue.Take(t.Context()); ok && (len(frame.JPEG) > 4096+len(eoi) || !bytes.HasSuffix(frame.JPEG, eoi)) {
			t.Fatalf("a frame of %d bytes: %q", len(frame.JPEG), frame.JPEG)
		}
	})
}

// A login must end, and its answers must fit in a header.
func FuzzChallenges(f *testing.F) {
	f.Add(plainDigest+`, qop="auth,auth-int", stale=true, opaque="a\"b", userhash=true`, `Basic realm=x, Digest nonce=1 algorithm=SHA-256`)
	f.Add("NTLM", "")
	f.Fuzz(func(t *testing.T, first, second string) {
		home := must(url.Parse("http://cam"))
		l := login{user: url.UserPassword("viewer", "s3cret"), home: home}
		for n := 0; ; n++ {
			h, err := readHead(bufio.NewReader(strings.NewReader("HTTP/1.0 401\nWWW-Authenticate: " + []string{first, second}[n%2] + "\n\n")))
			if err != nil || l.refused(home, h.header.Values("WWW-Authenticate")) != nil {
				return
			}
			if n > maxRefusals {
				t.Fatal("the login goes on")
			}
			wantOneLine(t, l.authorization(home, "GET", "/"))
		}
	})
}
