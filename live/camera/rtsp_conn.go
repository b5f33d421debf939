package camera

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"maps"
	"net"
	"os"
	"regexp"
	"strconv"
	"sync"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
)

const (
	interleavedMark   = '$' // opens a packet on the connection (RFC 2326 section 10.12)
	interleavedHeader = 4
	maxBodyBytes      = 1 << 20
)

// An rtspConn stands between gortsplib and the camera. It reads leniently, and
// passes on only replies that it has rewritten into a form that gortsplib
// takes. It logs in, answers the camera's own requests and delivers packets.
type rtspConn struct {
	net.Conn
	session *rtspSession
	in      *bufio.Reader
	out     bytes.Reader // what gortsplib has yet to read

	mu       sync.Mutex
	request  *base.Request // the latest, until it is answered
	sequence int
	id       string // of the RTSP session, once SETUP has settled it
	playing  bool   // PLAY has been sent
}

func newRTSPConn(conn net.Conn, session *rtspSession) *rtspConn {
	return &rtspConn{Conn: conn, session: session, in: bufio.NewReaderSize(conn, interleavedHeader+1<<16)}
}

// prepare completes a request that gortsplib is about to write.
func (c *rtspConn) prepare(request *base.Request) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.stamp(request)
	c.request = &base.Request{Method: request.Method, URL: request.URL, Header: maps.Clone(request.Header)}
	if c.playing { // each keep-alive has its own tries
		c.session.login.settle()
	}
	c.playing = c.playing || request.Method == base.Play
}

func (c *rtspConn) stamp(request *base.Request) {
	c.sequence++
	request.Header["CSeq"] = base.HeaderValue{strconv.Itoa(c.sequence)}
	answer := c.session.login.authorization(c.session.target, string(request.Method), request.URL.String())
	if answer != "" {
		request.Header["Authorization"] = base.HeaderValue{answer}
	}
}

func (c *rtspConn) Read(p []byte) (int, error) {
	for c.out.Len() == 0 {
		message, err := c.next()
		if err != nil {
			return 0, err
		}
		c.out.Reset(message)
	}
	return c.out.Read(p)
}

// messageStart matches the first bytes of a reply, or of a request that a
// server may make (RFC 2326 section 10).
var messageStart = regexp.MustCompile(`^(?i:RTSP/|HTTP/)|^(OPTIO|ANNOU|GET_P|SET_P|REDIR|PLAY_)`)

// next reads one message, and returns what gortsplib is to see of it, if anything.
func (c *rtspConn) next() ([]byte, error) {
	start, err := c.in.Peek(interleavedHeader + 1)
	switch {
	case err != nil:
		return nil, err
	case start[0] == interleavedMark && (start[4]>>6 == 2 || start[1] < 2): // by RTP's version, or our own channels
		return c.readInterleaved(int(binary.BigEndian.Uint16(start[2:])))
	case !messageStart.Match(start):
		_, err := c.in.Discard(1)
		return nil, err
	}
	h, err := readHead(c.in)
	if err != nil {
		return nil, err
	}
	status := max(h.status("RTSP"), h.status("HTTP"))
	body, err := c.readBody(h, status == int(base.StatusOK) && c.awaits(base.Describe))
	switch {
	case err != nil:
		return nil, err
	case status == 0:
		return nil, c.acknowledge(h)
	}
	return c.takeReply(status, h, body)
}

// readInterleaved takes a packet from any channel: there is only one track,
// and cameras do not keep to the channel that was agreed.
func (c *rtspConn) readInterleaved(length int) ([]byte, error) {
	frame, err := c.in.Peek(interleavedHeader + length)
	if err != nil {
		return nil, err
	}
	c.in.Discard(len(frame)) // frame stays valid until the next read
	c.session.takeDatagram(frame[interleavedHeader:])
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.playing && c.session.transport == TransportTCP && c.session.track.Load().encrypted {
		return frame, nil
	}
	return nil, nil
}

func (c *rtspConn) awaits(method base.Method) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.request != nil && c.request.Method == method
}

// readBody reads a session description, whose stated length may be missing or
// wrong, and skips any other body as far as it has come. The rest of that is
// passed over like all that is not a message.
func (c *rtspConn) readBody(h head, isDescription bool) ([]byte, error) {
	const pause = 500 * time.Millisecond // ends a description that has begun
	length := h.contentLength()
	if !isDescription {
		_, err := c.in.Discard(int(min(max(length, 0), int64(c.in.Buffered()))))
		return nil, err
	}
	defer c.SetReadDeadline(time.Time{})
	var body bytes.Buffer
	for length <= 0 || int64(body.Len()) < length {
		if _, err := c.in.Peek(1); errors.Is(err, os.ErrDeadlineExceeded) {
			break
		} else if err != nil {
			return nil, err
		}
		if body.Len() > maxBodyBytes {
			return nil, fmt.Errorf("the camera's description has over %d MiB", maxBodyBytes>>20)
		}
		io.CopyN(&body, c.in, int64(c.in.Buffered())) // from memory to memory
		c.SetReadDeadline(time.Now().Add(pause))
	}
	return body.Bytes(), nil
}

// acknowledge answers a request from the camera. Some send one to see whether
// the client is still there.
func (c *rtspConn) acknowledge(request head) error {
	sequence := request.header.Get("CSeq")
	if sequence == "" {
		return nil
	}
	return c.send(fmt.Appendf(nil, "RTSP/1.0 200 OK\r\nCSeq: %s\r\n\r\n", sequence))
}

// takeReply pairs a reply with the latest request. Only one is ever open, so
// the reply's CSeq, which cameras get wrong, is not needed.
func (c *rtspConn) takeReply(status int, h head, body []byte) ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	request := c.request
	if request == nil || status < int(base.StatusOK) {
		return nil, nil
	}
	// Video may flow whatever becomes of a question about options, or of a keep-alive.
	optional := request.Method == base.Options || request.Method == base.GetParameter
	if status == int(base.StatusUnauthorized) {
		err := c.session.login.refused(c.session.target, h.header.Values("WWW-Authenticate"))
		if err == nil {
			return nil, c.repeatRequest()
		}
		if !optional {
			return nil, err
		}
		if c.session.track.Load() == nil {
			c.session.loginErr = err
		}
	}
	c.request = nil
	if !optional {
		c.session.login.settle()
	}
	if optional || status/100 == 2 {
		reply, err := c.repair(request, h, body)
		if err != nil {
			return nil, err
		}
		return reply.Marshal()
	}
	if !h.redirects(status) {
		return nil, statusError{status, base.StatusMessages[base.StatusCode(status)]}
	}
	to, err := h.redirect(c.session.target)
	if err != nil {
		return nil, err
	}
	return nil, redirection{to}
}

func (c *rtspConn) repeatRequest() error {
	c.stamp(c.request)
	text, err := c.request.Marshal()
	if err != nil {
		return err
	}
	return c.send(text)
}

func (c *rtspConn) send(message []byte) error {
	c.SetWriteDeadline(time.Now().Add(c.session.options.Timeout))
	_, err := c.Write(message)
	return err
}
