package camera

import (
	"bufio"
	"cmp"
	"context"
	"encoding/binary"
	"fmt"
	"net"
	"net/textproto"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/pion/rtp"
)

// habits are the ways in which a mock camera differs from a well-behaved one.
type habits struct {
	// replace is pairs of old and new text in the description and the replies.
	// HOST stands for the camera's address.
	replace []string
	// refuse returns a status and header lines in place of the usual reply, or "".
	refuse func(s *mockSession, r request) string
	// hangUp closes the connection after a refusal.
	hangUp bool
	// only is the one transport that is granted: "UDP" or "TCP".
	only string
	// from is the address of a socket that sends RTP, in place of the announced one.
	from string
	// beforeFrame runs before a session's frame n, and may end its video.
	beforeFrame func(s *mockSession, n int) bool
	// alter changes a packet of a session's frame n, or drops it.
	alter func(s *mockSession, n int, p *rtp.Packet) bool
	// channel carries RTP on TCP.
	channel byte
	// track is the path that SETUP must name.
	track string
}

type request struct {
	method, url string
	header      textproto.MIMEHeader
}

// A mock is an RTSP camera that shares no code with the client.
type mock struct {
	habits
	host   string
	socket *net.UDPConn // RTCP comes to it too
	sender *net.UDPConn
	plays  atomic.Int32
	frames atomic.Int32 // sent in all
}

type mockSession struct {
	*mock
	ctx    context.Context
	conn   net.Conn
	number int          // counts PLAY from 1
	client *net.UDPAddr // nil for TCP
}

const (
	mockSDP = "v=0\r\no=- 1 1 IN IP4 127.0.0.1\r\ns=cam\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\na=control:*\r\n" +
		"m=video 0 RTP/AVP 26\r\na=control:track1\r\n"
	firstSequence = 1000
)

func listenUDP(t *testing.T, address string) *net.UDPConn {
	socket, err := net.ListenUDP("udp", must(net.ResolveUDPAddr("udp", address)))
	if err != nil {
		t.Skipf("this system has no second loopback address: %v", err)
	}
	t.Cleanup(func() { socket.Close() })
	return socket
}

func newMock(t *testing.T, h habits) *mock {
	m := &mock{habits: h, socket: listenUDP(t, "127.0.0.1:0")}
	m.sender = m.socket
	if h.from != "" {
		m.sender = listenUDP(t, h.from+":0")
	}
	if strings.Contains(strings.Join(h.replace, ""), "source=127.0.0.2") { // so that reports reach only this test
		listenUDP(t, fmt.Sprint("127.0.0.2:", m.port()))
	}
	m.host = serve(t, m.handle)
	return m
}

func (m *mock) port() int   { return m.socket.LocalAddr().(*net.UDPAddr).Port }
func (m *mock) url() string { return "rtsp://" + account + m.host + "/live" }

func (m *mock) handle(conn net.Conn) {
	ctx, cancel := context.WithCancel(context.Background())
	var streaming sync.WaitGroup
	defer streaming.Wait()
	defer cancel()
	s := &mockSession{mock: m, ctx: ctx, conn: conn}
	for in := textproto.NewReader(bufio.NewReader(conn)); ; {
		line, err := in.ReadLine()
		if err != nil {
			return
		}
		header, err := in.ReadMIMEHeader()
		words := strings.Fields(line)
		if err != nil || len(words) < 3 || words[0] == "TEARDOWN" {
			return
		}
		r := request{words[0], words[1], header}
		refusal := ""
		if m.refuse != nil {
			refusal = m.refuse(s, r)
		}
		if r.method == "RTSP/1.0" { // the answer to a request of the camera's
			continue
		}
		s.reply(r, refusal)
		if refusal != "" && m.hangUp {
			return
		}
		if refusal == "" && r.method == "PLAY" {
			s.number = int(m.plays.Add(1))
			streaming.Go(s.stream)
		}
	}
}

var clientPorts = regexp.MustCompile(`client_port=((\d+)-\d+)`)

func (s *mockSession) reply(r request, refusal string) {
	edit := func(text string) string {
		text = strings.NewReplacer(s.replace...).Replace(text)
		text = strings.ReplaceAll(text, "PORT", strconv.Itoa(s.port()))
		return strings.ReplaceAll(text, "HOST", s.conn.LocalAddr().String())
	}
	text, body := "200 OK\r\n", ""
	ports := clientPorts.FindStringSubmatch(r.header.Get("Transport"))
	switch {
	case refusal != "":
		text = refusal + "\r\n"
	case r.method == "OPTIONS":
		text += "Public: OPTIONS, DESCRIBE, SETUP, PLAY, GET_PARAMETER, TEARDOWN\r\n"
	case r.method == "DESCRIBE":
		body = edit(mockSDP)
		text += "Content-Base: rtsp://HOST/live/\r\nContent-Type: application/sdp\r\nContent-Length: LENGTH\r\n"
	case r.method != "SETUP":
		text += "Session: 4711\r\n"
	case r.url != edit("rtsp://HOST"+cmp.Or(s.track, "/live/track1")):
		text = "404 Not Found\r\n"
	case ports != nil && s.only != "TCP":
		s.client = must(net.ResolveUDPAddr("udp", "127.0.0.1:"+ports[2]))
		text += "Transport: RTP/AVP;unicast;client_port=" + ports[1] + ";server_port=PORT-PORT\r\nSession: 4711;timeout=60\r\n"
	case ports == nil && s.only != "UDP":
		text += "Transport: RTP/AVP/TCP;unicast;interleaved=0-1\r\nSession: 4711;timeout=60\r\n"
	default:
		text = "461 Unsupported Transport\r\n"
	}
	text = edit("RTSP/1.0 " + text + "CSeq: SEQUENCE\r\n\r\n")
	fmt.Fprint(s.conn, strings.NewReplacer("LENGTH", strconv.Itoa(len(body)), "SEQUENCE", r.header.Get("CSeq")).Replace(text)+body)
}

// stream starts each session at the same sequence number, timestamp and SSRC.
func (s *mockSession) stream() {
	encoder := must(new(format.MJPEG).CreateEncoder())
	sequence := uint16(firstSequence)
	for n := 0; s.beforeFrame == nil || s.beforeFrame(s, n); n++ {
		if !sleep(s.ctx, frameGap) {
			return
		}
		for _, p := range must(encoder.Encode(picture(n))) {
			p.SSRC, p.SequenceNumber, p.Timestamp = 1, sequence, uint32(n)*uint32(90000*frameGap/time.Second)
			sequence++
			if s.alter == nil || s.alter(s, n, p) {
				s.send(must(p.Marshal()))
			}
		}
		s.frames.Add(1)
	}
}

func (s *mockSession) send(datagram []byte) {
	if s.client != nil {
		s.sender.WriteToUDP(datagram, s.client)
		return
	}
	s.conn.Write(append(binary.BigEndian.AppendUint16([]byte{'$', s.channel}, uint16(len(datagram))), datagram...))
}
