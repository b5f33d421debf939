// Package viewer serves live video, and figures about it, to browsers.
package viewer

import (
	"context"
	"embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"log"
	"mime/multipart"
	"net"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/tilecast/tilecast/internal/live/loopback"
	"github.com/tilecast/tilecast/internal/live/webvideo"
)

const snapshotTimeout = 2 * time.Second // for the first picture

//go:embed page
var files embed.FS

var page = template.Must(template.ParseFS(files, "page/index.html"))

// Stats describes the last second or so of reception.
type Stats struct {
	FrameRate float64 `json:"frameRate"` // of pictures, painted or whole
	WholeRate float64 `json:"wholeRate"`
	Bitrate   float64 `json:"bitrate"`
	Loss      float64 `json:"loss"`      // share of packets
	Fresh     float64 `json:"fresh"`     // share of tiles
	Estimated float64 `json:"estimated"` // share of tiles
	Backend   string  `json:"backend"`
	Quality   int     `json:"quality,omitempty"` // the latest frame's Q, if that is from 1 to 99
	Delay     float64 `json:"delay,omitempty"`   // seconds from capture to picture, where that is known
}

// Options says what the page is about.
type Options struct {
	// Caption names the video's source.
	Caption string
	// Link makes the page the demo, with its sliders and a second video
	// that has only whole frames.
	Link *Link
	// User and Password are asked of every client, unless Password is empty.
	User, Password string
}

// A Link is a simulated network. Its loss is a share from 0 to 1, and its
// bandwidth is in bits a second, or 0 for no limit.
type Link struct {
	Loss         func() float64
	SetLoss      func(float64)
	Bandwidth    func() int
	SetBandwidth func(int)
	// NoMarkers is whether the sender leaves out restart markers, as most cameras do.
	NoMarkers    func() bool
	SetNoMarkers func(bool)
}

// A Viewer is a running web server. It is safe for concurrent use.
type Viewer struct {
	// URL is the page's address.
	URL string

	options        Options
	server         http.Server
	painted, whole pane
	stats          atomic.Pointer[Stats]
}

// Start listens on an address from [loopback.ListenAddress].
func Start(address string, options Options) (*Viewer, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("viewer: %w", err)
	}
	v := &Viewer{URL: "http://" + loopback.Reachable(listener) + "/", options: options}
	v.SetStats(Stats{})

	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { _ = page.Execute(w, options) })
	for _, name := range []string{"viewer.css", "viewer.js", "icon.svg"} {
		mux.HandleFunc("GET /"+name, func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, files, "page/"+name) })
	}
	mux.HandleFunc("GET /stats.json", v.serveStats)
	mux.HandleFunc("GET /snapshot.jpg", v.serveSnapshot)
	mux.HandleFunc("GET /stream.mjpeg", v.serveStream)
	mux.HandleFunc("GET /next/painted", v.painted.serveNext)
	if options.Link != nil {
		mux.HandleFunc("GET /next/whole", v.whole.serveNext)
		mux.HandleFunc("POST /loss", v.setLoss)
		mux.HandleFunc("POST /bandwidth", v.setBandwidth)
		mux.HandleFunc("POST /markers", v.setMarkers)
	}
	ownName, _, _ := net.SplitHostPort(address)
	v.server = http.Server{
		Handler:           guard(ownName, options, mux),
		ReadHeaderTimeout: 10 * time.Second,
		IdleTimeout:       time.Minute,
		ErrorLog:          log.New(io.Discard, "", 0),
	}
	go v.server.Serve(listener) // until Close
	return v, nil
}

// Show copies a frame and returns, however slow the browsers are.
func (v *Viewer) Show(f Frame) {
	v.painted.show(f)
	if v.options.Link != nil && len(f.JPEG) > 0 {
		v.whole.show(f)
	}
}

// SetStats replaces the figures on the page.
func (v *Viewer) SetStats(s Stats) { v.stats.Store(&s) }

// Close ends the server and its connections.
func (v *Viewer) Close() error { return v.server.Close() }

// The handlers ignore write errors, which mean that the browser has left.

func (v *Viewer) serveStats(w http.ResponseWriter, _ *http.Request) {
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(v.stats.Load())
}

func (v *Viewer) serveSnapshot(w http.ResponseWriter, r *http.Request) {
	ctx, cancel := context.WithTimeout(r.Context(), snapshotTimeout)
	defer cancel()
	s, err := v.painted.next(ctx, 0)
	if err != nil {
		http.Error(w, "no picture yet: "+err.Error(), http.StatusServiceUnavailable)
		return
	}
	webvideo.AllowOneFrame(w)
	w.Header().Set("Content-Type", "image/jpeg")
	w.Header().Set("Content-Length", strconv.Itoa(len(s.jpeg)))
	_, _ = w.Write(s.jpeg)
}

func (v *Viewer) serveStream(w http.ResponseWriter, r *http.Request) {
	var seen uint64
	webvideo.Stream(w, r, func() []byte {
		s, err := v.painted.next(r.Context(), seen)
		if err != nil {
			return nil
		}
		seen = s.Number
		return s.jpeg
	})
}

// serveNext answers the page's long poll with a frame and its description
// together, so that the tint always belongs to the picture under it.
func (p *pane) serveNext(w http.ResponseWriter, r *http.Request) {
	seen, _ := strconv.ParseUint(r.FormValue("seen"), 10, 64)
	s, err := p.next(r.Context(), seen)
	if err != nil {
		http.Error(w, err.Error(), http.StatusServiceUnavailable)
		return
	}
	webvideo.AllowOneFrame(w)
	form := multipart.NewWriter(w)
	defer form.Close()
	w.Header().Set("Content-Type", form.FormDataContentType())
	if field, err := form.CreateFormField("info"); err == nil {
		_ = json.NewEncoder(field).Encode(s)
	}
	if file, err := form.CreateFormFile("jpeg", "frame.jpg"); err == nil {
		_, _ = file.Write(s.jpeg)
	}
}

func (v *Viewer) setLoss(w http.ResponseWriter, r *http.Request) {
	share, err := strconv.ParseFloat(r.URL.Query().Get("share"), 64)
	if err != nil || !(share >= 0 && share <= 1) {
		http.Error(w, "share must be a number from 0 to 1", http.StatusBadRequest)
		return
	}
	v.options.Link.SetLoss(share)
	w.WriteHeader(http.StatusNoContent)
}

func (v *Viewer) setBandwidth(w http.ResponseWriter, r *http.Request) {
	bits, err := strconv.Atoi(r.URL.Query().Get("bits"))
	if err != nil || bits != 0 && (bits < 1e3 || bits > 2e9) {
		http.Error(w, "bits must be from 1000 to 2000000000, or 0 for no limit", http.StatusBadRequest)
		return
	}
	v.options.Link.SetBandwidth(bits)
	w.WriteHeader(http.StatusNoContent)
}

func (v *Viewer) setMarkers(w http.ResponseWriter, r *http.Request) {
	send, err := strconv.ParseBool(r.URL.Query().Get("send"))
	if err != nil {
		http.Error(w, "send must be true or false", http.StatusBadRequest)
		return
	}
	v.options.Link.SetNoMarkers(!send)
	w.WriteHeader(http.StatusNoContent)
}
