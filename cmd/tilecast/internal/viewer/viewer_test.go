package viewer

import (
	"bytes"
	"fmt"
	"image"
	"image/jpeg"
	"io"
	"mime"
	"mime/multipart"
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/tilecast/tilecast/internal/live/loopback"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/stream"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func startViewer(t *testing.T, options Options) *Viewer {
	address, err := loopback.ListenAddress(":0")
	if err != nil {
		t.Fatal(err)
	}
	v, err := Start(address, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { v.Close() })
	if address != "127.0.0.1:0" {
		t.Errorf("a bare port listens on %s", address)
	}
	return v
}

// ask sends "METHOD path", with "Name: value" headers.
func ask(t *testing.T, v *Viewer, line string, headers ...string) *http.Response {
	t.Helper()
	method, path, _ := strings.Cut(line, " /")
	request, err := http.NewRequestWithContext(t.Context(), method, v.URL+path, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		request.Header.Set(name, value)
		if name == "Host" {
			request.Host = value
		}
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { response.Body.Close() })
	return response
}

func readAll(t *testing.T, r io.Reader) []byte {
	t.Helper()
	data, err := io.ReadAll(r)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func TestStreamPassesFramesThrough(t *testing.T) {
	v := startViewer(t, Options{})
	response := ask(t, v, "GET /stream.mjpeg")
	kind, parameters, err := mime.ParseMediaType(response.Header.Get("Content-Type"))
	if err != nil || kind != "multipart/x-mixed-replace" {
		t.Fatalf("the content type is %q (%v)", kind, err)
	}
	parts := multipart.NewReader(response.Body, parameters["boundary"])
	for _, file := range []string{"first file", "second"} {
		v.ShowJPEG([]byte(file))
		part, err := parts.NextPart()
		if err != nil {
			t.Fatal(err)
		}
		if got := string(readAll(t, part)); got != file {
			t.Errorf("got %q, want %q", got, file)
		}
	}
}

func TestPaintedPicturesAreServedWhileMoreArrive(t *testing.T) {
	v := startViewer(t, Options{})
	sender, receiver := must(stream.NewSender(stream.SenderOptions{})), must(stream.NewReceiver(stream.ReceiverOptions{}))
	defer sender.Close()
	defer receiver.Close()
	photo := testkit.Photo(t, 320, 240, 0)
	show := func(n int) {
		for i, packet := range must(sender.SendImage(photo, uint32(3000*n))) {
			if n == 0 || i != 1 {
				receiver.Push(packet)
			}
		}
		receiver.Flush()
		v.ShowPicture(receiver.Pop())
	}
	show(0)
	want := must(jpeg.Decode(ask(t, v, "GET /snapshot.jpg").Body)).(*image.YCbCr)
	var receiving sync.WaitGroup
	defer receiving.Wait()
	show(1)
	receiving.Go(func() {
		for n := 2; n < 50; n++ {
			show(n)
		}
	})
	for range 5 {
		got := must(jpeg.Decode(ask(t, v, "GET /snapshot.jpg").Body)).(*image.YCbCr)
		sum := 0
		for i, y := range got.Y {
			sum += int(max(y, want.Y[i]) - min(y, want.Y[i]))
		}
		if sum > len(got.Y) {
			t.Errorf("the painted picture is %d levels off on average", sum/len(got.Y))
		}
	}
	if info := readAll(t, ask(t, v, "GET /next/painted").Body); !bytes.Contains(info, []byte(`"carried":[[`)) {
		t.Errorf("no tile is carried over in %.300q", info)
	}
}

func TestAStalledBrowserHoldsNothingUp(t *testing.T) {
	v := startViewer(t, Options{})
	file := make([]byte, 8<<20) // more than the sockets hold while nobody reads
	v.ShowJPEG(file)
	if _, err := io.CopyN(io.Discard, ask(t, v, "GET /stream.mjpeg").Body, 1000); err != nil {
		t.Fatal(err)
	}
	for i := range 100 {
		v.ShowJPEG(fmt.Append(nil, i))
	}
	if got := string(readAll(t, ask(t, v, "GET /snapshot.jpg").Body)); got != "99" {
		t.Errorf("another browser got %.20q", got)
	}
}

func TestOtherSitesAreKeptOut(t *testing.T) {
	changes := make(chan float64, 100)
	v := startViewer(t, Options{Link: &Link{
		NoMarkers: func() bool { return false }, Changes: func() bool { return false },
		Scenes: []string{"only"}, Scene: func() int { return 0 },
		Loss: func() float64 { return 0 }, SetLoss: func(share float64) { changes <- share },
		Bandwidth: func() int { return 0 }, SetBandwidth: func(bits int) { changes <- float64(bits) },
	}})
	v.ShowJPEG([]byte("file"))
	for _, c := range []struct {
		line, headers string
		status        int
	}{
		{"GET /snapshot.jpg", "Host: localhost:1", http.StatusOK},
		{"GET /snapshot.jpg", "Host: [::1]:1", http.StatusOK},
		{"GET /", "Sec-Fetch-Site: cross-site|Sec-Fetch-Dest: document", http.StatusOK},
		{"GET /", "Sec-Fetch-Site: cross-site|Sec-Fetch-Dest: iframe", http.StatusForbidden},
		{"GET /stats.json", "Host: localhost|Origin: https://localhost", http.StatusOK},                // a proxy adds TLS
		{"GET /stats.json", "Origin: https://door.example|Sec-Fetch-Site: same-origin", http.StatusOK}, // and changes the host
		{"GET /viewer.js", "Origin: http://door.example", http.StatusOK},
		{"GET /stats.json", "Origin: http://door.example", http.StatusForbidden},
		{"GET /snapshot.jpg", "Origin: null", http.StatusForbidden},
		{"GET /snapshot.jpg", "Host: rebound.example", http.StatusForbidden},
		{"GET /stream.mjpeg", "Sec-Fetch-Site: same-site|Sec-Fetch-Dest: image", http.StatusForbidden},
		{"POST /loss?share=1", "Origin: http://other.example", http.StatusForbidden},
		{"POST /loss?share=1", "Sec-Fetch-Site: cross-site|Sec-Fetch-Dest: document", http.StatusForbidden},
		{"GET /loss?share=1", "Accept: */*", http.StatusMethodNotAllowed},
		{"POST /loss?share=NaN", "Accept: */*", http.StatusBadRequest},
		{"POST /bandwidth?bits=1000", "Origin: http://other.example", http.StatusForbidden},
		{"POST /bandwidth?bits=-1", "Accept: */*", http.StatusBadRequest},
		{"POST /bandwidth?bits=fast", "Accept: */*", http.StatusBadRequest},
		{"POST /loss?share=0.25", "Origin: " + strings.TrimSuffix(v.URL, "/"), http.StatusNoContent},
	} {
		response := ask(t, v, c.line, strings.Split(c.headers, "|")...)
		if response.StatusCode != c.status || response.Header.Get("Cross-Origin-Resource-Policy") != "same-origin" {
			t.Errorf("%s with %s: got %s, %v", c.line, c.headers, response.Status, response.Header)
		}
	}
	if len(changes) != 1 || <-changes != 0.25 {
		t.Error("the loss was not set just once, to 0.25")
	}
}

func TestAnAllowedSiteGetsOnlyTheVideo(t *testing.T) {
	const panel, image, login = "http://panel.example", "Sec-Fetch-Site: cross-site|Sec-Fetch-Dest: image|", "|Authorization: Basic YTpi"
	v := startViewer(t, Options{Origins: []string{"https://first.example", panel}, User: "a", Password: "b"})
	v.ShowJPEG([]byte("file"))
	for _, c := range []struct {
		line, headers string
		status        int
		shared        bool
	}{
		{"GET /snapshot.jpg", image + "Referer: " + panel + "/" + login, http.StatusOK, true},
		{"GET /stream.mjpeg", "Referer: " + panel + "/rooms?n=1" + login, http.StatusOK, true},
		{"GET /snapshot.jpg", "Origin: " + panel + login, http.StatusOK, true},
		{"GET /snapshot.jpg", "Origin: " + panel, http.StatusUnauthorized, true},
		{"OPTIONS /snapshot.jpg", "Origin: " + panel, http.StatusNoContent, true},
		{"GET /stats.json", "Origin: " + panel + login, http.StatusForbidden, false},
		{"GET /next/painted", image + "Referer: " + panel + "/" + login, http.StatusForbidden, false},
		{"GET /snapshot.jpg", image + "Referer: " + panel + ".other.example/" + login, http.StatusForbidden, false},
		{"GET /snapshot.jpg", image + "Referer: " + panel + ":81/" + login, http.StatusForbidden, false},
		{"GET /snapshot.jpg", image + "Referer: " + panel + "/|Origin: null" + login, http.StatusForbidden, false},
		{"GET /snapshot.jpg", "Referer: http://other.example/" + login, http.StatusOK, false}, // which the browser keeps from the page
	} {
		response := ask(t, v, c.line, strings.Split(c.headers, "|")...)
		policy, reader := response.Header.Get("Cross-Origin-Resource-Policy"), response.Header.Get("Access-Control-Allow-Origin")
		if response.StatusCode != c.status || c.shared != (policy != "same-origin") || c.shared != (reader == panel) || !c.shared && reader != "" {
			t.Errorf("%s with %s: got %s, %v", c.line, c.headers, response.Status, response.Header)
		}
	}
}

func TestParseOrigin(t *testing.T) {
	for text, want := range map[string]string{
		"HTTP://Panel.example/": "http://panel.example", "https://panel:443": "https://panel", "http://[::1]:443": "http://[::1]:443",
		"*": "", "null": "", "panel.example": "", "http://*.example": "", "http://panel/room": "", "http://a:b@panel": "", "http://a; b": "",
	} {
		if got, err := ParseOrigin(text); got != want || (err == nil) != (want != "") {
			t.Errorf("%q gives %q, %v", text, got, err)
		}
	}
}

func TestCaptionStaysText(t *testing.T) {
	page := readAll(t, ask(t, startViewer(t, Options{Caption: "<b>.pcap"}), "GET /").Body)
	if !bytes.Contains(page, []byte("&lt;b&gt;.pcap")) {
		t.Errorf("the page is:\n%s", page)
	}
}

func TestAPasswordGuardsEveryPathUnderAnyName(t *testing.T) {
	v := startViewer(t, Options{User: "viewer", Password: "secret"})
	v.ShowJPEG([]byte("a picture"))
	for _, path := range []string{"", "viewer.js", "stats.json", "snapshot.jpg", "stream.mjpeg", "next/painted"} {
		for password, want := range map[string]int{"": http.StatusUnauthorized, "wrong": http.StatusUnauthorized, "secret": http.StatusOK} {
			request, err := http.NewRequest(http.MethodGet, v.URL+path, nil)
			if err != nil {
				t.Fatal(err)
			}
			request.Host = "door.example"
			request.SetBasicAuth("viewer", password)
			response, err := http.DefaultClient.Do(request)
			if err != nil {
				t.Fatal(err)
			}
			response.Body.Close()
			if response.StatusCode != want {
				t.Errorf("/%s with password %q: %s", path, password, response.Status)
			}
		}
	}
}
