package viewer

import (
	"bufio"
	"errors"
	"io"
	"net"
	"net/http"
	"os"
	"testing"
	"time"

	"github.com/tilecast/tilecast/internal/live/admission"
)

// startLimited returns a viewer with the password a:b, and a way to connect to it and say something.
func startLimited(t *testing.T, limits admission.Limits) (v *Viewer, dial func(text string) net.Conn) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	v = serve(listener, "", Options{User: "a", Password: "b"}, limits)
	t.Cleanup(func() { v.Close() })
	return v, func(text string) net.Conn {
		conn := must(net.Dial("tcp", listener.Addr().String()))
		t.Cleanup(func() { conn.Close() })
		conn.SetDeadline(time.Now().Add(30 * time.Second))
		io.WriteString(conn, text)
		return conn
	}
}

const (
	anonymous = " HTTP/1.1\r\nHost: localhost\r\n"
	loggedIn  = anonymous + "Authorization: Basic YTpi\r\n\r\n"
)

func wantHangUp(t *testing.T, conn net.Conn) {
	t.Helper()
	if _, err := io.Copy(io.Discard, conn); errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error("the connection stays open")
	}
}

func wantFrames(t *testing.T, v *Viewer, stream io.Reader) {
	t.Helper()
	v.ShowJPEG(make([]byte, 1000))
	if _, err := io.CopyN(io.Discard, stream, 1000); err != nil {
		t.Errorf("the stream has ended: %v", err)
	}
}

func TestIdleConnectionsGiveWay(t *testing.T) {
	for _, text := range []string{"", "GET /", "GET /" + anonymous + "\r\n", "GET /icon.svg" + loggedIn} {
		v, dial := startLimited(t, admission.Limits{Places: 4, LoginTime: time.Hour})
		watcher := must(http.ReadResponse(bufio.NewReader(dial("GET /stream.mjpeg"+loggedIn)), nil))
		first := dial("")
		for range 10 {
			if conn := dial(text); len(text) > len(anonymous) {
				readAll(t, must(http.ReadResponse(bufio.NewReader(conn), nil)).Body)
			}
		}
		wantHangUp(t, first)
		if reply, err := http.ReadResponse(bufio.NewReader(dial("GET /"+loggedIn)), nil); err != nil || reply.StatusCode != http.StatusOK {
			t.Errorf("behind %q, a newcomer gets %v, %v", text, reply, err)
		}
		wantFrames(t, v, watcher.Body)
	}
}

func TestAConnectionMustLogInInTime(t *testing.T) {
	t.Parallel()
	v, dial := startLimited(t, admission.Limits{Places: 100, LoginTime: 200 * time.Millisecond})
	var watcher *http.Response
	for tries := 0; watcher == nil && tries < 50; tries++ { // a stalled machine may be too slow
		watcher, _ = http.ReadResponse(bufio.NewReader(dial("GET /stream.mjpeg"+loggedIn)), nil)
	}
	for _, conn := range []net.Conn{dial(""), dial("GET /" + anonymous + "\r\n"), dial("POST /" + anonymous + "Content-Length: 9\r\n\r\n")} {
		wantHangUp(t, conn)
	}
	wantFrames(t, v, watcher.Body)
}
