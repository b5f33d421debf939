package main

import (
	"bytes"
	"fmt"
	"image/jpeg"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os/exec"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/format"

	"github.com/tilecast/tilecast/hwaccel/v4l2"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/live/camera"
	"github.com/tilecast/tilecast/rtpjpeg"
)

func TestSendProtectsAnHTTPCamera(t *testing.T) {
	long(t)
	frames := clip(t, 160, 120, 1, "-sample", "2x1")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != cameraUser || password != cameraPassword {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		w.Header().Set("Content-Type", "multipart/x-mixed-replace;boundary=b")
		for ; r.Context().Err() == nil; time.Sleep(10 * time.Millisecond) {
			fmt.Fprintf(w, "--b\r\n\r\n%s\r\n", frames[0])
			w.(http.Flusher).Flush()
		}
	}))
	defer server.Close()
	url, out := fmt.Sprint("http://", cameraLogin, server.Listener.Addr(), "/s3cret"), tempPath(t, "out.pcap")

	wantNoCredentials(t, tilecast(t, "send", "-restart", "auto", "-frames", "3", url, out))
	const restartType422 = 64
	if got := packetsIn(t, out)[0].Payload[4]; got != restartType422 {
		t.Errorf("type %d", got)
	}
	wantPixels(t, tilecast(t, "recv", "-o", "-", out).frames(), slices.Repeat(frames, 3))
	wantPixels(t, tilecast(t, "recv", "-o", "-", "-wait", "30s", "-frames", "1", url).frames(), frames)
	wantNoCredentials(t, start(t, nil, "send", strings.Replace(url, "%2F", "", 1), tempPath(t, "out.pcap")).ends(exitFailure, "wrong user or password"))
}

// RTP/JPEG can carry neither this size nor this sampling.
func TestRecvKeepsASnapshotCamerasOwnFiles(t *testing.T) {
	long(t)
	file := clip(t, 100, 50, 1, "-sample", "1x1")[0]
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.Write(file) }))
	defer server.Close()
	out, want := tempPath(t, "out.mkv"), bytes.Repeat(file, 2)
	tilecast(t, "recv", "-fps", "2", "-frames", "2", "-o", out, server.URL)
	if got := testkit.Run(t, nil, "ffmpeg", words("-v error -i %s -c copy -f mjpeg -", out)...); !bytes.Equal(got, want) {
		t.Error("the recording has other files")
	}
	if times := probe(t, "packet=pts_time", out); times[1] < 0.25 {
		t.Errorf("at 2 frames a second, the times are %v", times)
	}
	if got := tilecast(t, "recv", "-frames", "2", "-o", "-", server.URL).frames(); !bytes.Equal(slices.Concat(got...), want) {
		t.Error("standard output has other files")
	}
	start(t, nil, "recv", "-fps", "2", "a.pcap").ends(exitUsage, "is for HTTP cameras")
}

func TestRecvGivesAWebcamsFilesHuffmanTables(t *testing.T) {
	long(t)
	file := clip(t, 32, 16, 1)[0]
	const comment = "\xFF\xFE\x00\x06door"
	bare := slices.Insert(testkit.WithoutSegments(file, marker.DHT), 2, []byte(comment)...)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.Write(bare) }))
	defer server.Close()
	got := tilecast(t, "recv", "-frames", "1", "-o", "-", server.URL).frames()
	wantPixels(t, got, [][]byte{file})
	if _, err := jpeg.Decode(bytes.NewReader(got[0])); err != nil {
		t.Error(err)
	}
	if !bytes.Contains(got[0], []byte(comment)) {
		t.Error("the camera's comment is gone")
	}
}

func TestSendTakesAnRTSPCamera(t *testing.T) {
	long(t)
	frames, out := clip(t, 160, 120, 1), tempPath(t, "out.pcap")
	c := newCamera(t, &format.MJPEG{}, "")
	send := start(t, nil, words("send -frames 1 -transport tcp rtsp://%s%s/live %s", cameraLogin, c.address, out)...)
	c.play(packetize(rtpjpeg.PacketizerOptions{}, frames)...)
	wantNoCredentials(t, send.ends(0))
	wantPixels(t, tilecast(t, "recv", "-o", "-", out).frames(), frames)
}

// Without a device, ustreamer shows its blank picture.
func TestUstreamer(t *testing.T) {
	long(t)
	program, frames := testkit.Peer(t, "ustreamer"), clip(t, 160, 120, 1)
	listener := must(net.Listen("tcp", "127.0.0.1:0"))
	listener.Close()
	address := listener.Addr().(*net.TCPAddr)
	peer := exec.CommandContext(t.Context(), program, words("--device %s --blank %s --host 127.0.0.1 --port %d --user %s --passwd %s",
		tempPath(t, "none"), tempFile(t, "blank.jpg", frames[0]), address.Port, cameraUser, cameraPassword)...)
	if err := peer.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { peer.Wait() })
	for _, path := range []string{"stream", "snapshot"} {
		recv := tilecast(t, words("recv -retry -o - -wait 30s -frames 2 http://%s%v/%s", cameraLogin, address, path)...)
		wantPixels(t, recv.frames(), slices.Repeat(frames, 2))
	}
}

func TestSendTimesAPipe(t *testing.T) {
	frame := clip(t, 32, 16, 1)[0]
	for _, c := range []struct {
		flags  string
		gap    time.Duration // at which the frames are written
		ticks  uint32        // between their timestamps
		phrase string
	}{
		{"", time.Second / 10, 9000, "give -live=false or -fps"},
		{"", time.Second / 60, 1500, "at 60 fps"},
		{"", time.Second / 100, 3000, "give -live"},
		{"", 0, 3000, "at 30 fps"},
		{"-live", time.Second / 100, 900, "at 100 fps"},
		{"-live=false", time.Second / 10, 3000, "at 30 fps"},
		{"-fps 25", time.Second / 10, 3600, "at 25 fps"},
	} {
		const count = 80
		var messages bytes.Buffer
		out := tempPath(t, "out.pcap")
		synctest.Test(t, func(t *testing.T) {
			stdin, w := io.Pipe()
			go func() {
				defer w.Close()
				for range count {
					w.Write(frame)
					time.Sleep(c.gap)
				}
			}()
			if status := run(t.Context(), words("send %s - %s", c.flags, out), stdin, io.Discard, &messages); status != 0 {
				t.Errorf("exit status %d:\n%s", status, &messages)
			}
		})
		wantPhrases(t, messages.String(), c.phrase)
		packets := packetsIn(t, out)
		if got := packets[len(packets)-1].Timestamp - packets[0].Timestamp; got != (count-1)*c.ticks {
			t.Errorf("%q with frames %v apart: they span %d ticks, want %d", c.flags, c.gap, got, (count-1)*c.ticks)
		}
	}
}

func TestInputFlagsThatContradict(t *testing.T) {
	file, out := tempFile(t, "a.mjpeg"), tempPath(t, "out.pcap")
	for args, phrase := range map[string]string{
		"-live -fps 5 -":    "one of the two",
		"-live " + file:     "is for a pipe",
		"-size 8x8 " + file: "is for cameras",
		"-timeout 0 -":      "want a time",
		"http://a:b/c@host": "%2F",
	} {
		start(t, nil, words("send %s %s", args, out)...).ends(exitUsage, phrase)
	}
}

func TestCamerasAreListedAsText(t *testing.T) {
	got := reportDevices([]camera.Device{{Path: "/dev/video0", Name: "cam\x1b[2J", Modes: []v4l2.Mode{
		{Format: "MJPG", Width: 1280, Height: 720, FrameRates: []float64{30000.0 / 1001, 7.5}},
		{Format: "NV12", Width: 4096, Height: 2160, Adjustable: true},
	}}})
	const want = "/dev/video0: cam\uFFFD[2J\n  MJPG         1280x720 at 29.97, 7.5 fps\n  NV12         up to 4096x2160\n"
	if string(got.text) != want {
		t.Errorf("got\n%s", got.text)
	}
}
