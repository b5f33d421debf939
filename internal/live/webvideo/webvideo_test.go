package webvideo

import (
	"context"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

func TestWhatFollowsAFrameAtOnce(t *testing.T) {
	const early = "--B|Content-Type: image/jpeg||first|--B|Content-Type: image/jpeg||"
	for agent, want := range map[string]string{
		"": early, "Mozilla/5.0 (X11) Chrome/140.0 Safari/537.36": early,
		"Lavf/59.27.100": "--B|Content-Type: image/jpeg|Content-Length: 5||first|--B|",
	} {
		request, reply := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
		request.Header.Set("User-Agent", agent)
		frames := [][]byte{[]byte("first"), nil}
		Stream(reply, request, func() (next []byte) {
			next, frames = frames[0], frames[1:]
			return next
		})
		_, boundary, _ := strings.Cut(reply.Header().Get("Content-Type"), "boundary=")
		if got := strings.NewReplacer(boundary, "B", "\r\n", "|").Replace(reply.Body.String()); got != want {
			t.Errorf("%q gets %s", agent, got)
		}
	}
}

// A pipeListener accepts connections in memory, which a fake clock can wait for.
type pipeListener chan net.Conn

func (l pipeListener) Accept() (net.Conn, error) {
	if conn, ok := <-l; ok {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (l pipeListener) Close() error { close(l); return nil }
func (pipeListener) Addr() net.Addr { return new(net.TCPAddr) }

func (l pipeListener) dial(context.Context, string, string) (net.Conn, error) {
	client, server := net.Pipe()
	l <- server
	return client, nil
}

func TestAnOutageDoesNotEndAStreamOverHTTP2(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var protocols http.Protocols
		protocols.SetUnencryptedHTTP2(true)
		listener := make(pipeListener)
		server := http.Server{Protocols: &protocols, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			left := 3
			Stream(w, r, func() []byte {
				if left--; left < 0 {
					return nil
				}
				time.Sleep(10 * writeTimeout)
				return []byte("a frame")
			})
		})}
		go server.Serve(listener)
		defer server.Close()
		client := http.Client{Transport: &http.Transport{Protocols: &protocols, DialContext: listener.dial}}
		reply, err := client.Get("http://localhost/")
		if err != nil {
			t.Fatal(err)
		}
		defer reply.Body.Close()
		body, err := io.ReadAll(reply.Body)
		if frames := strings.Count(string(body), "a frame"); err != nil || frames != 3 || reply.ProtoMajor != 2 {
			t.Errorf("%d frames over %s: %v", frames, reply.Proto, err)
		}
	})
}
