// Package program lets a test run its example as a process.
package program

import (
	"bufio"
	"context"
	"image"
	"image/jpeg"
	"io"
	"mime/multipart"
	"net/http"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"testing"
	"time"
)

const asProgram = "TILECAST_RUN_EXAMPLE"

// Main is the body of TestMain. In a process from Start, it runs main.
func Main(m *testing.M, main func()) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	m.Run()
}

// A Run is one process of the example.
type Run struct {
	t    *testing.T
	cmd  *exec.Cmd
	log  *bufio.Reader
	read string // from log
}

// Start runs the example, for at most a minute.
func Start(t *testing.T, args ...string) *Run {
	if runtime.GOOS == "windows" {
		t.Skip("needs signals")
	}
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, os.Args[0], args...)
	cmd.Env = append(os.Environ(), asProgram+"=1")
	stderr, err := cmd.StderrPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return &Run{t: t, cmd: cmd, log: bufio.NewReader(stderr)}
}

// Await waits until the log matches a pattern, and returns its one group.
func (r *Run) Await(pattern string) string {
	for re := regexp.MustCompile(pattern); ; {
		if match := re.FindStringSubmatch(r.read); match != nil {
			return match[1]
		}
		line, err := r.log.ReadString('\n')
		if r.read += line; err != nil {
			r.t.Fatalf("no %q in %q", pattern, r.read)
		}
	}
}

// Picture returns the first picture on the page that the log names.
func (r *Run) Picture() image.Image {
	response, err := http.Get(r.Await(`watch at (\S+)`))
	if err != nil {
		r.t.Fatal(err)
	}
	defer response.Body.Close()
	part, err := multipart.NewReader(response.Body, "frame").NextPart()
	if err != nil {
		r.t.Fatal(err)
	}
	img, err := jpeg.Decode(part)
	if err != nil {
		r.t.Fatal(err)
	}
	return img
}

// Interrupt is Ctrl-C.
func (r *Run) Interrupt() {
	if err := r.cmd.Process.Signal(os.Interrupt); err != nil {
		r.t.Fatal(err)
	}
}

// Ends waits for a clean exit, with a log that matches a pattern.
func (r *Run) Ends(pattern string) {
	rest, _ := io.ReadAll(r.log)
	if err := r.cmd.Wait(); err != nil || !regexp.MustCompile(pattern).MatchString(r.read+string(rest)) {
		r.t.Errorf("ended with %v and %q, want %q", err, r.read+string(rest), pattern)
	}
}
