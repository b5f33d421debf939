package camera

import (
	"bufio"
	"bytes"
	"crypto/md5"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"io"
	"log"
	"mime/multipart"
	"net"
	"net/http"
	"net/http/httptest"
	"net/textproto"
	"slices"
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
		"Previews":      {multipartHead, func(n int) string { return parts("--b\r\n\r\nFILE\x00")(n) + string(flat(16, 0)) + "\r\n" }},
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

// flat returns a square picture of one grey.
func flat(side int, level uint8) []byte {
	var file bytes.Buffer
	jpeg.Encode(&file, &image.Gray{Pix: bytes.Repeat([]byte{level}, side*side), Stride: side, Rect: image.Rect(0, 0, side, side)}, nil)
	return file.Bytes()
}

func TestAPreviewIsNoFrame(t *testing.T) {
	var served atomic.Int32
	host := httpCamera(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Write(slices.Concat(picture(int(served.Add(1)-1)), flat(16, 0), []byte("a trailer\n"), flat(32, 0), flat(32, 9)))
	})
	w := watch(t, "http://"+host, Options{})
	if w.wantPictures(3); w.retries() != "" {
		t.Errorf("retries: %s", w.retries())
	}
}

func TestAStreamMayShrink(t *testing.T) {
	for head, c := range map[string]struct {
		before string
		second uint8
	}{multipartHead: {"\r\n--b\r\n\r\n", 1}, "HTTP/1.0 200 OK\r\n\r\n": {"", 2}} {
		url := rawCamera(t, head, func(n int) string { return c.before + string(flat(max(16, 32-16*n), uint8(50*n))) })
		if frames := must(watch(t, url, Options{Backlog: 1 << 20}).take(2)); !bytes.Equal(frames[1].JPEG, flat(16, 50*c.second)) {
			t.Errorf("%q: the second frame is not picture %d", head, c.second)
		}
	}
}

func TestACameraThatHasPlayedIsNeverGivenUp(t *testing.T) {
	for _, status := range []int{http.StatusUnauthorized, http.StatusForbidden, http.StatusOK} {
		var requests atomic.Int32
		host := httpCamera(t, func(w http.ResponseWriter, _ *http.Request) {
			if n := requests.Add(1); n == 1 || n > 6 {
				w.Write(picture(0))
				return
			}
			w.WriteHeader(status)
			io.WriteString(w, "<html>Starting</html>")
		})
		w := watch(t, "http://"+account+host, Options{FrameRate: 1000})
		if _, err := w.take(2); err != nil || w.retries() == "" {
			t.Errorf("status %d: %v after %q", status, err, w.retries())
		}
	}
}

func TestRetryWaitsOutABusyPage(t *testing.T) {
	var requests atomic.Int32
	host := httpCamera(t, func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1) > 3 {
			streamHandler(w, r)
			return
		}
		io.WriteString(w, "<html>In use</html>")
	})
	watch(t, "http://"+host, Options{}).wantFailure("text/html")
	watch(t, "http://"+host, Options{Retry: true}).wantPictures(2)
	watch(t, rawCamera(t, "HTTP/1.0 200 OK\r\nContent-Type: image/png\r\n\r\n", nil), Options{Retry: true}).wantFailure("image/png")
}

func TestAChallengeGoesBackAsItCame(t *testing.T) {
	const realm = "Cam\xe9ra \\\"1\\\"\u00a0"
	right := func(answer, method, uri string) bool {
		sum := func(text string) string { return fmt.Sprintf("%x", md5.Sum([]byte(text))) }
		response := sum(sum("viewer:Cam\xe9ra \"1\"\u00a0:s3cret") + ":n:" + sum(method+":"+uri))
		return strings.Contains(answer, `realm="`+realm+`"`) && strings.Contains(answer, `opaque=""`) && strings.Contains(answer, response)
	}
	const challenge = `Digest realm="` + realm + `", nonce="n", opaque=""`
	host := httpCamera(t, func(w http.ResponseWriter, r *http.Request) {
		if right(r.Header.Get("Authorization"), r.Method, r.RequestURI) {
			streamHandler(w, r)
			return
		}
		w.Header().Set("WWW-Authenticate", challenge)
		w.WriteHeader(http.StatusUnauthorized)
	})
	watch(t, "http://"+account+host, Options{}).wantPictures(1)
	m := newMock(t, habits{refuse: func(_ *mockSession, r request) string {
		if right(r.header.Get("Authorization"), r.method, r.url) {
			return ""
		}
		return "401 Unauthorized\r\nWWW-Authenticate: " + challenge
	}})
	watch(t, m.url(), Options{}).wantPictures(1)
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
