package main

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// startServe returns the command with its RTSP and HTTP addresses.
func startServe(t *testing.T, args ...string) (j *job, rtsp, web string) {
	j = start(t, nil, append([]string{"serve", "-rtsp", ":0", "-http", ":0"}, args...)...)
	return j, j.stderr.await(t, `serving (rtsp://127\.0\.0\.1:\d+/stream)\n`), j.stderr.await(t, `viewer at (http://127\.0\.0\.1:\d+/)\n`)
}

func fetch(url string) (status int, body []byte) {
	response := must(http.Get(url))
	defer response.Body.Close()
	return response.StatusCode, must(io.ReadAll(response.Body))
}

func TestServeTakesEveryKindOfSource(t *testing.T) {
	long(t)
	frame := clip(t, 64, 48, 1)
	file := tempFile(t, "a.jpg", frame...)
	_, rtspCamera, httpCamera := startServe(t, "-loop", file)
	for _, source := range [][]string{
		{"-loop", file},
		{"-loop", tempFile(t, "capture", testkit.Read(t, captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, frame)...)))},
		{rtspCamera},
		{httpCamera + "stream.mjpeg"},
	} {
		server, rtsp, web := startServe(t, source...)
		for _, transport := range []string{"udp", "tcp"} {
			wantPixels(t, tilecast(t, "recv", "-frames", "2", "-transport", transport, "-o", "-", rtsp).frames(), slices.Repeat(frame, 2))
		}
		_, snapshot := fetch(web + "snapshot.jpg")
		wantPixels(t, [][]byte{snapshot}, frame)
		server.interrupt()
		server.ends(0)
	}
}

func TestServeSendsRestartMarkersByRequestOnly(t *testing.T) {
	long(t)
	file := tempFile(t, "a.jpg", clip(t, 64, 48, 1, "-restart", "1")...)
	for flags, want := range map[string]bool{"-loop": false, "-loop -restart 4": true} {
		_, rtsp, _ := startServe(t, words("%s %s", flags, file)...)
		got := tilecast(t, "recv", "-frames", "1", "-o", "-", rtsp).frames()[0]
		if bytes.Contains(got, []byte{0xFF, 0xD0}) != want {
			t.Errorf("%s: markers are not %v", flags, want)
		}
	}
}

func TestServePasswordGuardsBothServers(t *testing.T) {
	file := tempFile(t, "a.jpg", clip(t, 32, 16, 1)...)
	t.Setenv(passwordVariable, "variable")
	for password, flags := range map[string]string{"variable": "", "file": "-password-file " + tempFile(t, "secret", []byte("\uFEFFfile\r\n"))} {
		server, rtsp, web := startServe(t, words("-loop %s %s", flags, file)...)
		for login, status := range map[string]int{"": exitFailure, "viewer:wrong@": exitFailure, "viewer:" + password + "@": 0} {
			start(t, nil, "recv", "-frames", "1", strings.Replace(rtsp, "//", "//"+login, 1)).ends(status)
			if got, _ := fetch(strings.Replace(web, "//", "//"+login, 1) + "snapshot.jpg"); (got == http.StatusOK) != (status == 0) {
				t.Errorf("%q: the viewer answers %d", login, got)
			}
		}
		if strings.Contains(server.stderr.String(), password) {
			t.Errorf("the password was printed:\n%s", server.stderr)
		}
	}
	start(t, nil, "serve", "-password-file", tempFile(t, "empty", []byte("\n")), file).ends(exitFailure, "no password")
}

func TestServeEnds(t *testing.T) {
	frames := clip(t, 32, 16, 2)
	file, pcap := tempFile(t, "a.mjpeg", frames...), captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, frames)...)
	for _, c := range []struct {
		args   string
		status int
		says   string
	}{
		{file, 0, "served 2 frames"},
		{"-loop -frames 3 " + file, 0, "served 3 frames"},
		{"-loop -duration 50ms " + file, 0, "served"},
		{"-loop -frames 3 " + pcap, 0, "received 2 frames"},
		{"-loop -duration 50ms " + pcap, 0, "received"},
		{"-loop " + tempFile(t, "bad.mjpeg", []byte("\xFF\xD8\xFF\xD9")), exitFailure, "malformed"},
		{tempPath(t, "absent.jpg"), exitFailure, "absent.jpg"},
		{"-fps 5 " + pcap, exitUsage, "their own times"},
		{"-mtu 9000 " + file, exitFailure, "1472"},
	} {
		start(t, nil, words("serve -rtsp :0 %s", c.args)...).ends(c.status, c.says)
	}
}

func TestWhichAddressesArePublic(t *testing.T) {
	for address, want := range map[string]bool{"": false, "127.0.0.1:1": false, "[::1]:1": false, "localhost:1": false, "0.0.0.0:1": true, "door.example:1": true} {
		if isPublic(address) != want {
			t.Errorf("%q is not %v", address, want)
		}
	}
}
