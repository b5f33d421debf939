// Package webvideo has what the servers of Motion-JPEG over HTTP share.
package webvideo

import (
	"crypto/rand"
	"crypto/sha256"
	"crypto/subtle"
	"fmt"
	"net/http"
	"strings"
	"time"
)

// writeTimeout is for one frame; then a stalled client is let go.
const writeTimeout = 30 * time.Second

// AllowOneFrame gives the client the time to take a frame.
func AllowOneFrame(w http.ResponseWriter) { setDeadline(w, time.Now().Add(writeTimeout)) }

func setDeadline(w http.ResponseWriter, deadline time.Time) {
	_ = http.NewResponseController(w).SetWriteDeadline(deadline) // not every writer has one
}

// Stream answers with the JPEG files from next, as multipart/x-mixed-replace,
// until next returns nil or the client leaves.
func Stream(w http.ResponseWriter, r *http.Request, next func() []byte) {
	boundary := rand.Text() // which no sender can put into a frame
	w.Header().Set("Content-Type", "multipart/x-mixed-replace; boundary="+boundary)
	if r.Method == http.MethodHead {
		return
	}
	// As much of the next part as is known follows each frame at once, so that
	// the frame shows without waiting for the next.
	early, opening := needsEarlyHeader(r.UserAgent()), "--"+boundary+"\r\n"
	if early {
		opening += "Content-Type: image/jpeg\r\n\r\n"
	}
	_, err := fmt.Fprint(w, opening)
	for err == nil {
		_ = http.NewResponseController(w).Flush() // if the client has left, the next write fails too
		setDeadline(w, time.Time{})               // over HTTP/2 it would end the stream even while nothing is written
		jpeg := next()
		if jpeg == nil {
			return
		}
		AllowOneFrame(w)
		if !early {
			_, _ = fmt.Fprintf(w, "Content-Type: image/jpeg\r\nContent-Length: %d\r\n\r\n", len(jpeg))
		}
		_, _ = w.Write(jpeg)
		_, err = fmt.Fprint(w, "\r\n", opening)
	}
}

// needsEarlyHeader reports whether a client may be Chromium, which shows a part
// only once the next part's whole header has come. Such a header cannot state a
// length, which FFmpeg and many players need to find a frame's end.
func needsEarlyHeader(userAgent string) bool {
	return userAgent == "" || strings.Contains(userAgent, "Chrome/")
}

// Authorize reports whether a request has the user's name and password (RFC
// 7617), and asks for them if not. An empty password lets everybody in.
func Authorize(w http.ResponseWriter, r *http.Request, user, password string) bool {
	if password == "" {
		return true
	}
	gotUser, gotPassword, _ := r.BasicAuth()
	got, want := sha256.Sum256([]byte(gotUser+":"+gotPassword)), sha256.Sum256([]byte(user+":"+password))
	if subtle.ConstantTimeCompare(got[:], want[:]) == 1 {
		return true
	}
	w.Header().Set("WWW-Authenticate", `Basic realm="tilecast", charset="UTF-8"`)
	http.Error(w, "this video needs a user name and a password", http.StatusUnauthorized)
	return false
}
