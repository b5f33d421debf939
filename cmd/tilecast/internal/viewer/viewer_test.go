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
	"testing"

	"github.com/tilecast/tilecast/internal/live/loopback"
)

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
		v.Show(Frame{JPEG: []byte(file)})
		part, err := parts.NextPart()
		if err != nil {
			t.Fatal(err)
		}
		if got := string(readAll(t, part)); got != file {
			t.Errorf("got %q, want %q", got, file)
		}
	}
}

func TestSnapshotIsACopyOfThePaintedPicture(t *testing.T) {
	v := startViewer(t, Options{})
	img := image.NewYCbCr(image.Rect(0, 0, 32, 16), image.YCbCrSubsampleRatio422)
	copy(img.Y, bytes.Repeat([]byte{200}, len(img.Y)))
	v.Show(Frame{Image: img})
	clear(img.Y)
	got, err := jpeg.Decode(ask(t, v, "GET /snapshot.jpg").Body)
	if err != nil {
		t.Fatal(err)
	}
	if y := got.(*image.YCbCr).Y[0]; got.Bounds() != img.Rect || y != 200 {
		t.Errorf("got %v with luma %d", got.Bounds(), y)
	}
}

func TestAStalledBrowserHoldsNothingUp(t *testing.T) {
	v := startViewer(t, Options{})
	file := make([]byte, 8<<20) // more than the sockets hold while nobody reads
	v.Show(Frame{JPEG: file})
	if _, err := io.CopyN(io.Discard, ask(t, v, "GET /stream.mjpeg").Body, 1000); err != nil {
		t.Fatal(err)
	}
	for i := range 100 {
		v.Show(Frame{JPEG: fmt.Append(nil, i)})
	}
	if got := string(readAll(t, ask(t, v, "GET /snapshot.jpg").Body)); got != "99" {
		t.Errorf("another browser got %.20q", got)
	}
}

func TestOtherSitesAreKeptOut(t *testing.T) {
	changes := make(chan float64, 100)
	v := startViewer(t, Options{Link: &Link{
		NoMarkers: func() bool { return false },
		Loss:      func() float64 { return 0 }, SetLoss: func(share float64) { changes <- share },
		Bandwidth: func() int { return 0 }, SetBandwidth: func(bits int) { changes <- float64(bits) },
	}})
	v.Show(Frame{JPEG: []byte("file")})
	for _, c := range []struct {
		line, headers string
		status        int
	}{
		{"GET /snapshot.jpg", "Host: localhost:1", http.StatusOK},
		{"GET /snapshot.jpg", "Host: [::1]:1", http.StatusOK},
		{"GET /", "Sec-Fetch-Site: cross-site|Sec-Fetch-Dest: document", http.StatusOK},
		{"GET /", "Sec-Fetch-Site: cross-site|Sec-Fetch-Dest: iframe", http.StatusForbidden},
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

func TestCaptionStaysText(t *testing.T) {
	page := readAll(t, ask(t, startViewer(t, Options{Caption: "<b>.pcap"}), "GET /").Body)
	if !bytes.Contains(page, []byte("&lt;b&gt;.pcap")) {
		t.Errorf("the page is:\n%s", page)
	}
}

func TestAPasswordGuardsEveryPathUnderAnyName(t *testing.T) {
	v := startViewer(t, Options{User: "viewer", Password: "secret"})
	v.Show(Frame{JPEG: []byte("a picture")})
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
