package viewer

import (
	"context"
	"encoding/json"
	"fmt"
	"mime/multipart"
	"net/http"
	"strconv"
	"time"

	"github.com/tilecast/tilecast/internal/live/webvideo"
)

// This file answers requests for pictures. The handlers ignore write errors,
// which mean that the browser has left.

const (
	// firstPictureWait is how long a snapshot waits for a source that has just started.
	firstPictureWait = 2 * time.Second
	// pollWait is short because a browser has only six connections to a site, for all its tabs.
	pollWait = 400 * time.Millisecond
)

func (v *Viewer) serveSnapshot(w http.ResponseWriter, r *http.Request) {
	if status := v.monitor.status(); status.State == Silent {
		http.Error(w, fmt.Sprintf("the source has given no picture for %.0f s", status.Age), http.StatusServiceUnavailable)
		return
	}
	ctx, cancel := context.WithTimeout(r.Context(), firstPictureWait)
	defer cancel()
	switch s := v.painted.next(ctx, 0); {
	case s == nil:
		http.Error(w, "the source has given no picture yet", http.StatusServiceUnavailable)
	case s.err != nil:
		http.Error(w, s.err.Error(), http.StatusInternalServerError)
	default:
		webvideo.AllowOneFrame(w)
		header := w.Header()
		header.Set("Content-Type", "image/jpeg")
		header.Set("Content-Length", strconv.Itoa(len(s.jpeg)))
		header.Set("Last-Modified", s.shown.UTC().Format(http.TimeFormat))
		header.Set("X-Timestamp", fmt.Sprintf("%d.%06d", s.shown.Unix(), s.shown.Nanosecond()/1000)) // as mjpg-streamer has it
		_, _ = w.Write(s.jpeg)
	}
}

func (v *Viewer) serveStream(w http.ResponseWriter, r *http.Request) {
	var seen uint64
	if v.monitor.status().State == Silent { // a stream cannot say that its picture is old
		seen = v.painted.encode().Number
	}
	webvideo.Stream(w, r, func() []byte {
		s := v.painted.next(r.Context(), seen)
		if s == nil {
			return nil
		}
		seen = s.Number
		return s.jpeg
	})
}

// serveNext answers the page's poll with a frame and its description together,
// so that the tint always belongs to the picture under it.
func (p *pane) serveNext(w http.ResponseWriter, r *http.Request) {
	seen, _ := strconv.ParseUint(r.FormValue("seen"), 10, 64)
	ctx, cancel := context.WithTimeout(r.Context(), pollWait)
	defer cancel()
	s := p.next(ctx, seen)
	switch {
	case s == nil:
		w.WriteHeader(http.StatusNoContent)
		return
	case s.err != nil:
		http.Error(w, s.err.Error(), http.StatusInternalServerError)
		return
	}
	webvideo.AllowOneFrame(w)
	form := multipart.NewWriter(w)
	defer form.Close()
	w.Header().Set("Content-Type", form.FormDataContentType())
	_ = form.WriteField("age", fmt.Sprint(time.Since(s.shown).Seconds()))
	if field, err := form.CreateFormField("info"); err == nil {
		_ = json.NewEncoder(field).Encode(s)
	}
	if file, err := form.CreateFormFile("jpeg", "frame.jpg"); err == nil {
		_, _ = file.Write(s.jpeg)
	}
}
