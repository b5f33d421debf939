package main

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"io"
	"net"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/capture"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/source"
	"github.com/tilecast/tilecast/internal/live/mjpeg"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// testTimeout only keeps a broken test from hanging.
const testTimeout = time.Minute

// A transcript collects what a command writes while it runs.
type transcript struct {
	mu      sync.Mutex
	text    []byte
	changed chan struct{}
}

func newTranscript() *transcript { return &transcript{changed: make(chan struct{}, 1)} }

func (s *transcript) Write(p []byte) (int, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.text = append(s.text, p...)
	select {
	case s.changed <- struct{}{}:
	default:
	}
	return len(p), nil
}

func (s *transcript) String() string {
	s.mu.Lock()
	defer s.mu.Unlock()
	return string(s.text)
}

func (s *transcript) until(t *testing.T, what string, done func(text string) bool) {
	t.Helper()
	for timeout := time.After(testTimeout); !done(s.String()); {
		select {
		case <-s.changed:
		case <-timeout:
			t.Fatalf("no %s in %.2000q", what, s)
		}
	}
}

// await returns the last group of the pattern's first match.
func (s *transcript) await(t *testing.T, pattern string) string {
	t.Helper()
	re := regexp.MustCompile(pattern)
	s.until(t, pattern, re.MatchString)
	return re.FindStringSubmatch(s.String())[re.NumSubexp()]
}

// A job is the command, running in this process.
type job struct {
	t              *testing.T
	stdout, stderr *transcript
	interrupt      context.CancelFunc
	status         func() int // waits for the end
}

func start(t *testing.T, stdin io.Reader, args ...string) *job {
	ctx, interrupt := context.WithTimeout(t.Context(), testTimeout)
	j := &job{t: t, stdout: newTranscript(), stderr: newTranscript(), interrupt: interrupt}
	done := make(chan int, 1)
	go func() { done <- run(ctx, args, stdin, j.stdout, j.stderr) }()
	j.status = sync.OnceValue(func() int { return <-done })
	t.Cleanup(func() { j.status() })
	return j
}

// ends waits for the given exit status, and for messages with the given phrases.
func (j *job) ends(status int, phrases ...string) *job {
	j.t.Helper()
	if got := j.status(); got != status {
		j.t.Fatalf("exit status %d, want %d:\n%s", got, status, j.stderr)
	}
	wantPhrases(j.t, j.stderr.String(), phrases...)
	return j
}

// frames returns the JPEG files on standard output.
func (j *job) frames() [][]byte { return split([]byte(j.stdout.String())) }

func (j *job) awaitFrames(n int) {
	j.t.Helper()
	j.stdout.until(j.t, describe.Count(n, "frame"), func(text string) bool { return len(split([]byte(text))) >= n })
}

// tilecast runs a command that must succeed.
func tilecast(t *testing.T, args ...string) *job {
	t.Helper()
	return start(t, nil, args...).ends(0)
}

// listen starts recv -o - on a free loopback port, and returns its HOST:PORT.
func listen(t *testing.T, flags ...string) (*job, string) {
	t.Helper()
	j := start(t, nil, slices.Concat([]string{"recv", "-o", "-", "-wait", "30s"}, flags, []string{"rtp://127.0.0.1:0"})...)
	return j, j.stderr.await(t, `receiving from rtp://(\S+)\n`)
}

// freePort returns a free UDP port whose successor, for RTCP, is free too.
func freePort(t *testing.T) int {
	t.Helper()
	for range 100 {
		first, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
		if err != nil {
			t.Fatal(err)
		}
		port := first.LocalAddr().(*net.UDPAddr).Port
		second, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1), Port: port + 1})
		first.Close()
		if err == nil && second.Close() == nil && port%2 == 0 {
			return port
		}
	}
	t.Fatal("no free pair of ports")
	return 0
}

func wantPhrases(t *testing.T, text string, phrases ...string) {
	t.Helper()
	for _, phrase := range phrases {
		if !strings.Contains(text, phrase) {
			t.Errorf("no %q in:\n%s", phrase, text)
		}
	}
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func split(stream []byte) (files [][]byte) {
	for r := mjpeg.NewReader(bytes.NewReader(stream)); ; {
		file, err := r.Next()
		if err != nil {
			return files
		}
		files = append(files, bytes.Clone(file))
	}
}

func tempPath(t *testing.T, name string) string { return filepath.Join(t.TempDir(), name) }

func tempFile(t *testing.T, name string, parts ...[]byte) string {
	t.Helper()
	path := tempPath(t, name)
	writeFile(t, path, bytes.Join(parts, nil))
	return path
}

func writeFile(t *testing.T, path string, data []byte) {
	t.Helper()
	if err := os.WriteFile(path, data, 0o666); err != nil {
		t.Fatal(err)
	}
}

// clip returns n different frames, which cjpeg wrote with the given flags.
func clip(t *testing.T, width, height, n int, flags ...string) (frames [][]byte) {
	t.Helper()
	for i := range n {
		frames = append(frames, testkit.Cjpeg(t, testkit.Photo(t, width, height, i), flags...))
	}
	return frames
}

// wantPixels compares two lists of files as libjpeg-turbo decodes them.
func wantPixels(t *testing.T, got, want [][]byte) {
	t.Helper()
	if len(got) != len(want) {
		t.Fatalf("got %d frames, want %d", len(got), len(want))
	}
	for i := range got {
		if a, b := testkit.Djpeg(t, got[i]), testkit.Djpeg(t, want[i]); !samePixels(a, b) {
			t.Errorf("frame %d: %v differs from the %v that was sent", i, a.Rect.Max, b.Rect.Max)
		}
	}
}

func samePixels(a, b *image.RGBA) bool { return a.Rect == b.Rect && bytes.Equal(a.Pix, b.Pix) }

// packetize returns each frame's packets, at 30 frames a second.
func packetize(options rtpjpeg.PacketizerOptions, frames [][]byte) (packets [][]*rtp.Packet) {
	packetizer := must(rtpjpeg.NewPacketizer(options))
	for i, frame := range frames {
		var copies []*rtp.Packet
		for _, packet := range must(packetizer.Packetize(frame, uint32(3000*i))) {
			copies = append(copies, packet.Clone())
		}
		packets = append(packets, copies)
	}
	return packets
}

// captureOf writes packets to a capture, a millisecond apart.
func captureOf(t *testing.T, packets ...[]*rtp.Packet) string {
	t.Helper()
	var file bytes.Buffer
	w := must(capture.NewWriter(&file))
	for i, packet := range slices.Concat(packets...) {
		if err := w.Write(time.UnixMilli(int64(i)), must(packet.Marshal())); err != nil {
			t.Fatal(err)
		}
	}
	return tempFile(t, "packets.pcap", file.Bytes())
}

func packetsIn(t *testing.T, path string) (packets []*rtp.Packet) {
	t.Helper()
	for r := must(capture.NewReader(bytes.NewReader(testkit.Read(t, path)))); ; {
		d, err := r.Next()
		if err != nil {
			return packets
		}
		packets = append(packets, source.Parse(d.Payload))
	}
}

func transmit(t *testing.T, address string, packets ...*rtp.Packet) {
	t.Helper()
	conn := must(net.Dial("udp", address))
	defer conn.Close()
	for _, packet := range packets {
		must(conn.Write(must(packet.Marshal())))
	}
}

// long marks a test that -short leaves out, and lets it run beside others.
func long(t *testing.T) {
	t.Helper()
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	t.Parallel()
}

// words splits a formatted command line whose arguments hold no spaces.
func words(format string, args ...any) []string { return strings.Fields(fmt.Sprintf(format, args...)) }
