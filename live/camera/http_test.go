package camera

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"log"
	"mime/multipart"
	"net"
	"net/http"
	"net/http/httptest"
	"net/textproto"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

const multipartHead = "HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=b\r\n\r\n"

// rawCamera answers each request with head, and then with part(n) for ever.
func rawCamera(t *testing.T, head string, part func(n int) string) (url string) {
	return "http://" + serve(t, func(conn net.Conn) {
		http.ReadRequest(bufio.NewReader(conn))
		_, err := io.WriteString(conn, head)
		for n := 0; err == nil && part != nil; n++ {
			time.Sleep(frameGap)
			_, err = io.WriteString(conn, part(n))
		}
	})
}

// parts fills in FILE, BARE for the file without EOI, and LENGTH.
func parts(pattern string) func(int) string {
	return func(n int) string {
		file := string(picture(n))
		return strings.NewReplacer("FILE", file, "BARE", file[:len(file)-2], "LENGTH", fmt.Sprint(len(file))).Replace(pattern)
	}
}

var usualParts = parts("--b\r\nContent-Type: image/jpeg\r\nContent-Length: LENGTH\r\n\r\nFILE\r\n")

// streamHandler writes a stream with the standard library's chunks and parts.
func streamHandler(w http.ResponseWriter, r *http.Request) {
	out := multipart.NewWriter(w)
	w.Header().Set("Content-Type", "multipart/x-mixed-replace; boundary="+out.Boundary())
	for n := 0; sleep(r.Context(), frameGap); n++ {
		if part, err := out.CreatePart(textproto.MIMEHeader{"Content-Type": {"image/jpeg"}}); err == nil {
			part.Write(picture(n))
			w.(http.Flusher).Flush()
		}
	}
}

func httpCamera(t *testing.T, handler http.HandlerFunc) (host string) {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.Listener.Addr().String()
}

func TestHTTPStreams(t *testing.T) {
	for name, c := range map[string]struct {
		head string
		part func(int) string
	}{
		"Usual":         {multipartHead, usualParts},
		"NoLengths":     {multipartHead, parts("--b\r\nContent-Type: image/jpeg\r\n\r\nFILE\r\n")},
		"WrongLengths":  {multipartHead, parts("--b\r\nContent-Length: 100\r\n\r\nFILE\r\n")},
		"OtherBoundary": {multipartHead, parts("myboundary\nContent-type:image/jpeg\n\nFILE")},
		"NoParts":       {"HTTP/1.1 200 OK\r\nContent-Type: video/x-motion-jpeg\r\n\r\n", parts("FILE")},
		"NoEOI":         {multipartHead, parts("--b\r\nContent-Type: image/jpeg\r\n\r\nBARE\r\n")},
		"Padding":       {multipartHead, parts("--b\r\n\r\nFILE\x00\x00\x00\r\n")},
		"AudioParts":    {multipartHead, parts("--b\r\n\r\nFILE\r\n--b\r\nContent-Type: audio/basic\r\n\r\n\xff\xd8\xff\x7e\xff\xff\r\n")},
		"SloppyHead":    {"\r\nHTTP/1.1 100 Continue\n\nHTTP/1.1  200\nno colon\nContent-Length: 9\nContent-Type : Multipart/x-mixed-replace\n\n", usualParts},
		"CutFrames": {multipartHead, func(n int) string {
			return "--b\r\n\r\n" + string(picture(n + 3)[:30+n*n*40]) + "\r\n" + usualParts(n)
		}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := watch(t, rawCamera(t, c.head, c.part), Options{})
			frames := w.wantPictures(8)
			if first := frames[0]; !bytes.Equal(first.JPEG, picture(first.Skipped)) || w.retries() != "" {
				t.Errorf("the file was changed, or there were retries: %s", w.retries())
			}
		})
	}
}

func TestHTTPS(t *testing.T) {
	server := httptest.NewUnstartedServer(http.HandlerFunc(streamHandler))
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()
	watch(t, server.URL, Options{TLS: server.Client().Transport.(*http.Transport).TLSClientConfig}).wantPictures(8)
	watch(t, server.URL, Options{}).wantFailure("certificate")
}

func TestHTTPPollsSnapshotsAtTheRate(t *testing.T) {
	t.Parallel()
	const count, rate = 6, 50
	var served atomic.Int32
	host := httpCamera(t, func(w http.ResponseWriter, _ *http.Request) { w.Write(picture(int(served.Add(1)))) })
	w, start := watch(t, "http://"+host, Options{FrameRate: rate}), time.Now()
	_, err := w.take(count)
	if most := int32(time.Since(start).Seconds()*rate) + 1; err != nil || served.Load() > most || w.retries() != "" {
		t.Errorf("%d requests in the time for %d: %v; retries: %s", served.Load(), most, err, w.retries())
	}
}

func TestHTTPLogsIn(t *testing.T) {
	var served atomic.Int32
	digest := httpCamera(t, func(w http.ResponseWriter, r *http.Request) {
		nonce := fmt.Sprint(served.Load() / 2)
		if !digestIsRight(r.Header.Get("Authorization"), r.Method, r.RequestURI, nonce, "SHA-256", true) {
			w.Header().Set("WWW-Authenticate", `Digest realm="cam", qop="auth", algorithm=SHA-256, nonce="`+nonce+`"`)
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		w.Write(picture(int(served.Add(1) - 1)))
	})
	basic := httpCamera(t, func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "viewer" || password != "s3cret" {
			w.Header().Set("WWW-Authenticate", `Basic realm="cam"`)
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		streamHandler(w, r)
	})
	watch(t, "http://"+account+digest+"/snap?a=1", Options{}).wantPictures(3)
	watch(t, "http://"+account+basic, Options{}).wantPictures(3)
	for _, host := range []string{digest, basic} {
		if err := watch(t, "http://viewer:s3crets@"+host, Options{Retry: true}).wantFailure("wrong user or password"); !errors.Is(err, ErrUnauthorized) {
			t.Error(err)
		}
	}
}

func TestHTTPKeepsCredentialsFromAnotherServer(t *testing.T) {
	other := httpCamera(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Authorization") != "" || r.Referer() != "" {
			t.Errorf("the other server got %v", r.Header)
		}
		if r.URL.Path == "/open" {
			streamHandler(w, r)
			return
		}
		w.Header().Set("WWW-Authenticate", `Basic realm="x"`)
		w.WriteHeader(http.StatusUnauthorized)
	})
	host := httpCamera(t, func(w http.ResponseWriter, r *http.Request) {
		if _, _, ok := r.BasicAuth(); !ok {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		http.Redirect(w, r, "http://"+other+r.URL.Path, http.StatusFound)
	})
	watch(t, "http://"+account+host+"/open", Options{}).wantPictures(2)
	watch(t, "http://"+account+host+"/closed", Options{}).wantFailure("not given the password")
}

func TestHTTPNamesWhatIsWrong(t *testing.T) {
	const ok = "HTTP/1.0 200 OK\r\n"
	junk := func(int) string { return "junk" }
	for _, c := range []struct {
		head string
		part func(int) string
		says string
		kind error
	}{
		{ok + "Content-Type: text/html\r\n\r\n<html>", nil, `"text/html"`, ErrNoJPEG},
		{ok + "Content-Type: video/mp2t\r\n\r\n", junk, `"video/mp2t"`, ErrNoJPEG},
		{ok + "Content-Type: image/jpeg\r\n\r\n", nil, "holds no picture", nil},
		{ok + "\r\n" + string(picture(0)[:900]), nil, "cut short", jfif.ErrMalformed},
		{ok + "\r\n" + string(picture(0)[:900]) + strings.Repeat("x", 2<<20), nil, "within 1 MiB", jfif.ErrTooLarge},
		{"HTTP/1.0 404 /s3cret is missing\r\n\r\n", nil, "404 Not Found", nil},
		{"HTTP/1.0 302 Found\r\nLocation: /\r\n\r\n", nil, "redirects more than", nil},
		{"HTTP/1.0 302 Found\r\nLocation: file://x/y\r\n\r\n", nil, "not followed", nil},
		{"RTSP/1.0 400 Bad Request\r\n\r\n", nil, "not HTTP", nil},
		{ok + strings.Repeat("A: b\r\n", maxHeadBytes), nil, "header of over 64 KiB", nil},
		{"", nil, "closed the connection", nil},
	} {
		err := watch(t, rawCamera(t, c.head, c.part)+"/?password=s3cret", Options{MaxFrameBytes: 1 << 20}).wantFailure(c.says)
		if c.kind != nil && !errors.Is(err, c.kind) {
			t.Errorf("%v: want kind %v", err, c.kind)
		}
	}
	// Bytes that trickle in do not put off the time-out.
	for _, head := range []string{ok, multipartHead} {
		watch(t, rawCamera(t, head, junk), Options{Timeout: 100 * time.Millisecond}).wantFailure(" for 100ms")
	}
}

func TestHTTPAsPackets(t *testing.T) {
	frames, n := must(rtpjpeg.NewDepacketizer(rtpjpeg.DepacketizerOptions{})), 0
	for p, err := range watch(t, rawCamera(t, multipartHead, func(int) string { return usualParts(0) }), Options{}).Packets(t.Context()) {
		if err != nil || (p.Session != nil) != (frames.Stats().Packets == 0) {
			t.Fatalf("%+v, %v", p, err)
		}
		frames.Push(p.RTP)
		if frame := frames.Pop(); frame != nil {
			if !bytes.Equal(scanOf(frame.JPEG()), scanOf(picture(0))) {
				t.Fatal("the scan was changed")
			}
			if n++; n == 3 {
				return
			}
		}
	}
}
