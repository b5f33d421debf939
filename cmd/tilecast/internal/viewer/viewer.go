// Package viewer serves live video, and figures about it, to browsers.
package viewer

import (
	"bytes"
	"embed"
	"encoding/json"
	"fmt"
	"html/template"
	"io"
	"log"
	"net"
	"net/http"
	"time"

	"github.com/tilecast/tilecast/internal/live/admission"
	"github.com/tilecast/tilecast/internal/live/loopback"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/stream"
)

//go:embed page
var files embed.FS

var page = template.Must(template.ParseFS(files, "page/index.html"))

// Options says what the page is about.
type Options struct {
	// Caption names the video's source.
	Caption string
	// FrameRate is the most that the source was asked for, or 0.
	FrameRate float64
	// Link makes the page the demo, with its sliders and a second video
	// that has only whole frames.
	Link *Link
	// User and Password are asked of every client, unless Password is empty.
	User, Password string
	// Origins, from [ParseOrigin], are the sites that may show the stream and the snapshot.
	Origins []string
}

// A Viewer is a running web server. It is safe for concurrent use.
type Viewer struct {
	// URL is the page's address.
	URL string

	options        Options
	server         http.Server
	painted, whole pane
	monitor        monitor
}

// Start listens on an address from [loopback.ListenAddress].
func Start(address string, options Options) (*Viewer, error) {
	listener, err := net.Listen("tcp", address)
	if err != nil {
		return nil, fmt.Errorf("viewer: %w", err)
	}
	ownName, _, _ := net.SplitHostPort(address)
	return serve(listener, ownName, options, admission.DefaultLimits), nil
}

func serve(listener net.Listener, ownName string, options Options, limits admission.Limits) *Viewer {
	v := newViewer(options)
	v.URL = "http://" + loopback.Reachable(listener) + "/"
	v.server = http.Server{
		Handler:           guard(ownName, options, inUse(v.routes())),
		IdleTimeout:       time.Minute,
		ReadHeaderTimeout: limits.LoginTime,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          log.New(io.Discard, "", 0),
	}
	admit(&v.server, limits)
	go v.server.Serve(listener) // until Close
	return v
}

func newViewer(options Options) *Viewer {
	v := &Viewer{options: options}
	if options.FrameRate > 0 {
		v.monitor.expected = time.Duration(float64(time.Second) / options.FrameRate)
	}
	return v
}

func (v *Viewer) routes() http.Handler {
	mux := http.NewServeMux()
	mux.HandleFunc("GET /{$}", func(w http.ResponseWriter, _ *http.Request) { _ = page.Execute(w, v.options) })
	for _, name := range []string{"viewer.css", "viewer.js", "icon.svg"} {
		mux.HandleFunc("GET /"+name, func(w http.ResponseWriter, r *http.Request) { http.ServeFileFS(w, r, files, "page/"+name) })
	}
	mux.HandleFunc("GET /stats.json", v.serveStatus)
	mux.HandleFunc("GET "+snapshotPath, v.serveSnapshot)
	mux.HandleFunc("GET "+streamPath, v.serveStream)
	mux.HandleFunc("GET /next/painted", v.painted.serveNext)
	if v.options.Link != nil {
		mux.HandleFunc("GET /next/whole", v.whole.serveNext)
		v.options.Link.route(mux)
	}
	return mux
}

// ShowPicture takes over a picture, and releases it later. It returns at once,
// however slow the browsers are, and outside the demo the picture is encoded only if
// one asks for it.
func (v *Viewer) ShowPicture(picture *stream.Picture) {
	if v.options.Link != nil && picture.Complete() {
		if file, err := picture.JPEG(); err == nil {
			v.whole.show(frame{jpeg: bytes.Clone(file)}, shares{Fresh: 1})
		}
	}
	header := picture.Frame.Header()
	if picture.Frame.HasChanges() {
		header = new(jfif.Header) // each tile has its own quality
	}
	v.monitor.notePicture(header)
	v.painted.show(frame{picture: picture}, shares{float32(picture.FreshShare()), float32(picture.EstimatedShare())})
}

// ShowJPEG is like ShowPicture for a file, which the caller must not change afterwards.
func (v *Viewer) ShowJPEG(file []byte) {
	var header jfif.Header
	if _, err := header.Parse(file); err != nil {
		header = jfif.Header{} // a browser may show the file all the same
	}
	v.monitor.notePicture(&header)
	v.painted.show(frame{jpeg: file}, shares{Fresh: 1})
}

// SetStats replaces the figures on the page. They expire as a picture does.
func (v *Viewer) SetStats(s Stats) { v.monitor.setStats(s) }

// Close ends the server and its connections.
func (v *Viewer) Close() error { return v.server.Close() }

func (v *Viewer) serveStatus(w http.ResponseWriter, _ *http.Request) {
	status := v.monitor.status()
	status.Caption = v.options.Caption
	if v.options.Link != nil {
		status.Settings = v.options.Link.settings()
	}
	w.Header().Set("Content-Type", "application/json")
	_ = json.NewEncoder(w).Encode(status)
}
