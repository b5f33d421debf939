package camera

import (
	"bytes"
	"context"
	"crypto/md5"
	"crypto/sha256"
	"fmt"
	"image"
	"image/jpeg"
	"net"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tilecast/tilecast/jfif"
)

const (
	// testTimeout only keeps a broken test from hanging.
	testTimeout = time.Minute
	frameGap    = 5 * time.Millisecond
	account     = "viewer:s3cret@"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func long(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
}

// pictures are files that differ from one another, each of a few packets.
var pictures = sync.OnceValue(func() (files [][]byte) {
	for n := range 8 {
		img := image.NewRGBA(image.Rect(0, 0, 96, 64))
		for i := range img.Pix {
			img.Pix[i] = byte(i*i/(97+n) + 31*n)
		}
		var file bytes.Buffer
		if err := jpeg.Encode(&file, img, nil); err != nil {
			panic(err)
		}
		files = append(files, file.Bytes())
	}
	return files
})

func picture(n int) []byte { return pictures()[n%len(pictures())] }

// scanOf leaves out the header, which RTP rebuilds.
func scanOf(file []byte) []byte {
	offset, _ := new(jfif.Header).Parse(file)
	return file[offset:]
}

// A watcher is a Camera that remembers why it was retried.
type watcher struct {
	*Camera
	t *testing.T

	mu      sync.Mutex
	reasons []string
	pauses  []time.Duration
}

func watch(t *testing.T, address string, options Options) *watcher {
	w := &watcher{t: t}
	options.OnRetry = func(reason error, pause time.Duration) {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.reasons, w.pauses = append(w.reasons, reason.Error()), append(w.pauses, pause)
		wantNoSecret(t, reason)
	}
	if options.Timeout == 0 {
		options.Timeout = testTimeout
	}
	w.Camera = must(New(address, options))
	w.firstPause = time.Millisecond
	return w
}

func (w *watcher) retries() string {
	w.mu.Lock()
	defer w.mu.Unlock()
	return strings.Join(w.reasons, "\n")
}

// take returns copies of the first frames, among which Skipped ones count.
func (w *watcher) take(count int) (frames []Frame, err error) {
	ctx, cancel := context.WithTimeout(w.t.Context(), testTimeout)
	defer cancel()
	for frame, err := range w.Frames(ctx) {
		if err != nil {
			wantNoSecret(w.t, err)
			return frames, err
		}
		frame.JPEG = bytes.Clone(frame.JPEG)
		frames, count = append(frames, frame), count-1-frame.Skipped
		if count <= 0 {
			return frames, nil
		}
	}
	return frames, fmt.Errorf("%d frames are missing; retries: %s", count, w.retries())
}

// wantPictures checks that the first frames are the pictures in order, with none lost.
func (w *watcher) wantPictures(count int) []Frame {
	w.t.Helper()
	frames, err := w.take(count)
	if err != nil {
		w.t.Fatal(err)
	}
	n := -1
	for i, frame := range frames {
		n += 1 + frame.Skipped
		if !bytes.Equal(scanOf(frame.JPEG), scanOf(picture(n))) {
			w.t.Fatalf("frame %d is not picture %d; retries: %s", i, n, w.retries())
		}
		if i > 0 && !frame.Time.After(frames[i-1].Time) {
			w.t.Errorf("frame %d is not later than the one before", i)
		}
	}
	return frames
}

// wantFailure returns the final error, which must have the given phrase.
func (w *watcher) wantFailure(phrase string) error {
	w.t.Helper()
	_, err := w.take(1)
	if err == nil || !strings.Contains(err.Error(), phrase) {
		w.t.Errorf("got %v, want %q", err, phrase)
	}
	return err
}

func wantNoSecret(t *testing.T, err error) {
	if text := err.Error(); strings.Contains(text, "s3cret") || strings.Contains(text, "viewer") {
		t.Errorf("credentials in %q", text)
	}
}

// serve runs handle for each connection to a loopback port, until the test ends.
func serve(t *testing.T, handle func(net.Conn)) (host string) {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	var running sync.WaitGroup
	running.Go(func() {
		for conn, err := listener.Accept(); err == nil; conn, err = listener.Accept() {
			running.Go(func() {
				defer conn.Close()
				defer context.AfterFunc(t.Context(), func() { conn.Close() })()
				handle(conn)
			})
		}
	})
	t.Cleanup(func() {
		listener.Close()
		running.Wait()
	})
	return listener.Addr().String()
}

// closedPort returns an address at which nothing listens.
func closedPort() string {
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	listener.Close()
	return listener.Addr().String()
}

var digestField = regexp.MustCompile(`(\w+)=(?:"([^"]*)"|([^,\s]*))`)

// digestIsRight checks an Authorization header by RFC 7616 section 3.4.1.
func digestIsRight(header, method, uri, nonce, algorithm string, needQOP bool) bool {
	f := map[string]string{}
	for _, match := range digestField.FindAllStringSubmatch(header, -1) {
		f[match[1]] = match[2] + match[3]
	}
	sum := func(parts ...string) string {
		if algorithm == "SHA-256" {
			return fmt.Sprintf("%x", sha256.Sum256([]byte(strings.Join(parts, ":"))))
		}
		return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":"))))
	}
	middle := []string{nonce}
	if needQOP {
		middle = append(middle, f["nc"], f["cnonce"], "auth")
	}
	return f["response"] == sum(slices.Concat([]string{sum("viewer", "cam", "s3cret")}, middle, []string{sum(method, uri)})...)
}
