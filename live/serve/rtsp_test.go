package serve

import (
	"bufio"
	"crypto/md5"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
	"net/textproto"
	"net/url"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/live/admission"
)

// A plainClient speaks RTSP with no library, and only when the test tells it to.
type plainClient struct {
	net.Conn
	url     string
	in      *bufio.Reader
	session string
}

func dialPlain(t *testing.T, s *Server) *plainClient {
	conn := must(net.Dial("tcp", must(url.Parse(s.URL())).Host))
	t.Cleanup(func() { conn.Close() })
	ok(t, conn.SetDeadline(time.Now().Add(time.Minute)))
	return &plainClient{Conn: conn, url: s.URL(), in: bufio.NewReader(conn)}
}

// ask returns status 0 if the server has hung up.
func (c *plainClient) ask(method string, headers ...string) (status int, header textproto.MIMEHeader) {
	target := c.url
	if method == "SETUP" {
		target += "/trackID=0"
	}
	if c.session != "" {
		headers = append(headers, "Session: "+c.session)
	}
	fmt.Fprintf(c, "%s %s RTSP/1.0\r\n%s\r\n\r\n", method, target, strings.Join(append(headers, "CSeq: 1"), "\r\n"))
	for next, _ := c.in.Peek(4); len(next) == 4 && next[0] == '$'; next, _ = c.in.Peek(4) { // RTCP
		must(c.in.Discard(4 + int(binary.BigEndian.Uint16(next[2:]))))
	}
	reply := textproto.NewReader(c.in)
	line, err := reply.ReadLine()
	if err != nil {
		return 0, nil
	}
	header = must(reply.ReadMIMEHeader())
	length, _ := strconv.Atoi(header.Get("Content-Length"))
	must(c.in.Discard(length))
	c.session, _, _ = strings.Cut(header.Get("Session"), ";")
	return must(strconv.Atoi(strings.Fields(line)[1])), header
}

func (c *plainClient) want(t *testing.T, status int, method string, headers ...string) textproto.MIMEHeader {
	t.Helper()
	got, header := c.ask(method, headers...)
	if got != status {
		t.Errorf("%s with %q: status %d, want %d", method, headers, got, status)
	}
	return header
}

// packet returns the next RTP packet on the connection.
func (c *plainClient) packet(t *testing.T) (p rtp.Packet) {
	t.Helper()
	for {
		var head [4]byte
		_, err := io.ReadFull(c.in, head[:])
		ok(t, err)
		data := make([]byte, binary.BigEndian.Uint16(head[2:]))
		must(io.ReadFull(c.in, data))
		if head[1] == 0 {
			ok(t, p.Unmarshal(data))
			return p
		}
	}
}

func (c *plainClient) wantHangUp(t *testing.T) {
	t.Helper()
	if _, err := io.Copy(io.Discard, c.in); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the connection stays open")
	}
}

const overTCP = "Transport: RTP/AVP/TCP;unicast;interleaved=0-1"

// overUDP returns a Transport header for a socket of the test's own.
func overUDP(t *testing.T) string {
	socket := must(net.ListenPacket("udp", "127.0.0.1:0"))
	t.Cleanup(func() { socket.Close() })
	return fmt.Sprintf("Transport: RTP/AVP;unicast;client_port=%[1]d-%[1]d", socket.LocalAddr().(*net.UDPAddr).Port)
}

// startSmall returns a server that has had a frame of one packet, and a way to give it another.
func startSmall(t *testing.T, password string, limits limits) (s *Server, write func()) {
	s, file := startLimited(t, Options{RTSP: ":0", Password: password}, limits), photo(t, 16, 16, 0)
	write = func() { ok(t, s.WriteJPEG(file, time.Now())) }
	write()
	return s, write
}

// The race detector finds what ends the process only now and then.
func TestClientsOfOneHostSetUpAtOnce(t *testing.T) {
	s, _ := startSmall(t, "", defaultLimits)
	var clients sync.WaitGroup
	for range 40 {
		c, transport := dialPlain(t, s), overUDP(t)
		clients.Go(func() {
			c.want(t, 200, "SETUP", transport)
			c.want(t, 200, "PLAY")
			c.want(t, 200, "TEARDOWN")
		})
	}
	clients.Wait()
}

func TestAUDPPortGetsOneStream(t *testing.T) {
	s, _ := startSmall(t, "", defaultLimits)
	first, second, transport := dialPlain(t, s), dialPlain(t, s), overUDP(t)
	first.want(t, 200, "SETUP", transport)
	second.want(t, 461, "SETUP", transport)
	first.want(t, 200, "TEARDOWN")
	eventually(t, "the port to be free", func() bool {
		status, _ := second.ask("SETUP", transport)
		return status == 200
	})
}

func TestIdleConnectionsGiveWay(t *testing.T) {
	for _, method := range []string{"", "OPTIONS", "DESCRIBE"} {
		s, write := startSmall(t, "", limits{admission.Limits{Places: 4, LoginTime: time.Hour}, time.Hour})
		watcher := dialPlain(t, s)
		watcher.want(t, 200, "SETUP", overTCP)
		watcher.want(t, 200, "PLAY")
		idle := dialPlain(t, s)
		idle.want(t, 200, "OPTIONS")
		for range 10 {
			if c := dialPlain(t, s); method != "" {
				c.want(t, 200, method)
			}
		}
		idle.wantHangUp(t)
		eventually(t, "a newcomer's place", func() bool { // the silent ones may still be coming in
			status, _ := dialPlain(t, s).ask("SETUP", overTCP)
			return status == 200
		})
		write()
		watcher.packet(t)
	}
}

func digest(header textproto.MIMEHeader, password, method, uri string) string {
	field := func(name string) string {
		return regexp.MustCompile(name + `="(.*?)"|$`).FindStringSubmatch(header.Get("WWW-Authenticate"))[1]
	}
	sum := func(parts ...string) string { return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":")))) }
	return fmt.Sprintf(`Authorization: Digest username="viewer", realm=%q, nonce=%q, uri=%q, response=%q`,
		field("realm"), field("nonce"), uri, sum(sum("viewer", field("realm"), password), field("nonce"), sum(method, uri)))
}

func TestAConnectionMustLogInInTime(t *testing.T) {
	t.Parallel()
	s, _ := startSmall(t, "secret", limits{admission.Limits{Places: 100, LoginTime: 200 * time.Millisecond}, time.Hour})
	var member *plainClient
	eventually(t, "a login", func() bool { // which a stalled machine may be too slow for
		member = dialPlain(t, s)
		_, challenge := member.ask("DESCRIBE")
		status, _ := member.ask("DESCRIBE", digest(challenge, "secret", "DESCRIBE", s.URL()))
		return status == 200
	})
	challenge := member.want(t, 401, "SETUP", overTCP)
	member.want(t, 200, "SETUP", overTCP, digest(challenge, "secret", "SETUP", s.URL()+"/trackID=0"))
	var second *plainClient
	eventually(t, "a second connection to the session", func() bool {
		second = dialPlain(t, s)
		second.session = member.session
		status, _ := second.ask("GET_PARAMETER")
		return status == 200
	})
	silent, talker := dialPlain(t, s), dialPlain(t, s)
	eventually(t, "the end of a client that only talks", func() bool {
		status, _ := talker.ask("OPTIONS")
		return status == 0
	})
	silent.wantHangUp(t)
	member.want(t, 200, "OPTIONS")
	second.want(t, 200, "OPTIONS")
}

func TestEvery401HasAChallenge(t *testing.T) {
	s, _ := startSmall(t, "secret", defaultLimits)
	old := dialPlain(t, s).want(t, 401, "DESCRIBE")
	for tried, stale := range map[string]bool{
		"Authorization: Basic dmlld2VyOnNlY3JldA==": false,
		"Authorization: Bearer x":                   false,
		digest(old, "wrong", "DESCRIBE", s.URL()):   false,
		digest(old, "secret", "DESCRIBE", s.URL()):  true,
	} {
		c := dialPlain(t, s)
		challenge := c.want(t, 401, "DESCRIBE", tried)
		if got := challenge.Get("WWW-Authenticate"); !strings.HasPrefix(got, "Digest ") || strings.Contains(got, "stale=true") != stale {
			t.Errorf("after %s, the challenge is %q", tried, got)
		}
		challenge = c.want(t, 401, "DESCRIBE", digest(challenge, "wrong", "DESCRIBE", s.URL()))
		c.want(t, 200, "DESCRIBE", digest(challenge, "secret", "DESCRIBE", s.URL()))
		c.want(t, 401, "SETUP", overTCP, tried)
		c.want(t, 200, "SETUP", overTCP, digest(challenge, "secret", "SETUP", s.URL()+"/trackID=0"))
	}
}

func TestAClientThatPlaysNeedNotSpeak(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
	t.Parallel()
	s, write := startSmall(t, "", limits{admission.DefaultLimits, 2 * time.Second})
	reader, goneUDP, paused := dialPlain(t, s), dialPlain(t, s), dialPlain(t, s)
	for c, transport := range map[*plainClient]string{reader: overTCP, goneUDP: overUDP(t), paused: overTCP} {
		c.want(t, 200, "SETUP", transport)
		c.want(t, 200, "PLAY")
	}
	paused.want(t, 200, "PAUSE")
	paused.wantHangUp(t)
	goneUDP.wantHangUp(t)
	time.Sleep(time.Second)
	write() // the source was silent too
	reader.packet(t)
}

func TestRTPInfoNamesTheFirstPacket(t *testing.T) {
	s, write := startSmall(t, "", defaultLimits)
	c := dialPlain(t, s)
	c.want(t, 200, "SETUP", overTCP)
	var last rtp.Packet
	for round := range 3 {
		info := c.want(t, 200, "PLAY").Get("RTP-Info")
		c.want(t, 200, "PLAY") // which changes nothing
		write()
		p := c.packet(t)
		if want := fmt.Sprintf("url=%s/trackID=0;seq=%d;rtptime=%d", s.URL(), p.SequenceNumber, p.Timestamp); info != want {
			t.Errorf("RTP-Info is %q, want %q", info, want)
		}
		if round > 0 && (p.SequenceNumber != last.SequenceNumber+1 || int32(p.Timestamp-last.Timestamp) < 900) {
			t.Errorf("10 ms after %v comes %v", last.Header, p.Header)
		}
		last = p
		c.want(t, 200, "PAUSE")
		time.Sleep(10 * time.Millisecond)
	}
}
