package main

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/draw"
	"image/png"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// These tests are about what could be lost or leaked with no flag set.

const precious = "an earlier day's work"

func isPrecious(t *testing.T, path string) bool { return string(testkit.Read(t, path)) == precious }

func TestANamedFileIsReplacedOnlyByRequest(t *testing.T) {
	frames := clip(t, 32, 16, 2)
	video, pcap := tempFile(t, "in.mjpeg", frames...), captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, frames)...)
	for name, line := range map[string]string{
		"a.mjpeg": "recv " + pcap + " -o %s",
		"a.y4m":   "recv " + pcap + " -o %s",
		"a.pcap":  "send " + video + " %s",
		"b.mjpeg": "send " + video + " " + tempPath(t, "out.pcap") + " -sdp %s",
	} {
		path := tempFile(t, name, []byte(precious))
		start(t, nil, words(line, path)...).ends(exitFailure, name+" exists", "-overwrite")
		if !isPrecious(t, path) {
			t.Errorf("%s was replaced", name)
		}
		if tilecast(t, words(line+" -overwrite", path)...); bytes.Contains(testkit.Read(t, path), []byte("work")) {
			t.Errorf("-overwrite has left %s", name)
		}
	}
	recording := tempFile(t, "a.mkv", []byte(precious))
	if start(t, nil, "recv", "-o", recording, pcap).ends(0, "a-2.mkv"); !isPrecious(t, recording) {
		t.Error("the recording was replaced")
	}
	if start(t, nil, "recv", "-overwrite", "-o", recording, pcap).ends(0, "a.mkv"); isPrecious(t, recording) {
		t.Error("-overwrite has left the recording")
	}
}

func TestSDPReplacesOnlyADescription(t *testing.T) {
	in, dir := tempFile(t, "in.jpg", clip(t, 32, 16, 1)...), t.TempDir()
	for _, port := range []int{freePort(t), freePort(t)} {
		tilecast(t, words("send -sdp %s/a.sdp %s rtp://127.0.0.1:%d", dir, in, port)...)
		wantPhrases(t, string(testkit.Read(t, dir+"/a.sdp")), fmt.Sprint("m=video ", port))
	}
	start(t, nil, "send", "-overwrite", "-sdp", in, in, dir+"/a.pcap").ends(exitUsage, "both the input and an output")
	start(t, nil, "send", "-sdp", dir+"/./a.pcap", in, dir+"/a.pcap").ends(exitUsage, "the same file")
}

func TestAFailedRunLeavesNoFileInTheWay(t *testing.T) {
	out := tempPath(t, "a.y4m")
	for range 2 {
		start(t, nil, "recv", "-o", out, captureOf(t)).ends(exitFailure, "no picture")
	}
}

func TestTwoRecordersShareAFolder(t *testing.T) {
	frames, dir := clip(t, 32, 16, 4), t.TempDir()
	var recorders []*job
	for range 2 {
		recv := start(t, nil, "recv", "-frames", "4", "-o", dir, "rtp://127.0.0.1:0")
		recv.stderr.await(t, "receiving from")
		recorders = append(recorders, recv)
	}
	for _, recv := range recorders {
		transmit(t, recv.stderr.await(t, `rtp://(\S+)\n`), slices.Concat(packetize(rtpjpeg.PacketizerOptions{}, frames)...)...)
		recv.ends(0)
	}
	if files := must(os.ReadDir(dir)); len(files) != 8 {
		t.Errorf("%d of 8 files", len(files))
	}
}

// burstCamera sends its files at once, as TCP does after a stall, and then stays silent.
func burstCamera(t *testing.T, files ...[]byte) (url string) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Type", "multipart/x-mixed-replace;boundary=b")
		for _, file := range files {
			fmt.Fprintf(w, "--b\r\n\r\n%s\r\n", file)
		}
		w.(http.Flusher).Flush()
		<-r.Context().Done()
	}))
	t.Cleanup(server.Close)
	return server.URL
}

func TestRecordingsKeepEveryFrameOfABurst(t *testing.T) {
	frames := slices.Repeat(clip(t, 160, 120, 3), 50)
	url, pcap := burstCamera(t, slices.Insert(slices.Clone(frames), 9, frames[0][:900])...), tempPath(t, "a.pcap")
	recv := start(t, nil, "recv", "-frames", "150", "-o", "-", url).ends(0, "received 150 frames of 160x120", "cut short", "0 frames skipped to keep up, 1 left out")
	if !slices.EqualFunc(recv.frames(), frames, bytes.Equal) {
		t.Error("recv wrote other files")
	}
	start(t, nil, "send", "-frames", "150", url, pcap).ends(0, "sent 150 frames", "0 frames skipped")
}

func TestSendSaysWhatItSkips(t *testing.T) {
	stdin, w := io.Pipe()
	frames := slices.Repeat(clip(t, 320, 240, 1), 300)
	go func() {
		w.Write(slices.Concat(frames...))
		w.Close()
	}()
	said := start(t, stdin, words("send -live -quality 90 - rtp://127.0.0.1:%d", freePort(t))...).ends(0).stderr.String()
	var sent, skipped int
	fmt.Sscanf(said[strings.LastIndex(said, "sent "):], "sent %d", &sent)
	if _, rest, ok := strings.Cut(said, "  input "); ok {
		fmt.Sscan(rest, &skipped)
	}
	if sent+skipped != len(frames) {
		t.Errorf("%d frames are accounted for:\n%s", sent+skipped, said)
	}
}

// RTP cannot carry a frame of over 16 MiB.
func TestALargeSnapshotIsRecorded(t *testing.T) {
	long(t)
	file := clip(t, 32, 16, 1)[0]
	file = slices.Concat(file[:len(file)-2], make([]byte, 19e6), file[len(file)-2:])
	dir := t.TempDir()
	tilecast(t, "recv", "-frames", "1", "-o", dir, burstCamera(t, file))
	if !bytes.Equal(testkit.Read(t, filepath.Join(dir, "000000001.jpg")), file) {
		t.Error("the file differs")
	}
}

func TestACamerasFilesBecomeY4M(t *testing.T) {
	long(t)
	for _, flags := range [][]string{{"-sample", "1x1"}, {"-grayscale"}, {"-progressive"}} {
		file, out := clip(t, 100, 50, 1, flags...)[0], tempPath(t, "a.y4m")
		tilecast(t, "recv", "-duration", "100ms", "-o", out, burstCamera(t, file))
		if !bytes.HasPrefix(rawVideo(t, out), luma(t, file)) {
			t.Errorf("%v: the picture is not libjpeg-turbo's", flags)
		}
	}
}

func TestMistypedAddressesKeepTheirPasswords(t *testing.T) {
	out, refusing := tempPath(t, "a.pcap"), httptest.NewServer(http.NotFoundHandler())
	defer refusing.Close()
	for _, address := range []string{
		"127.0.0.1:9/cgi?user=admin&pwd=s3cret", "127.0.0.1/s3cret/live", "http:/admin:s3cret@127.0.0.1:9", "admin:s3cret@127.0.0.1",
		"htp://127.0.0.1/?pwd=s3cret", "http//admin:s3cret@127.0.0.1", "rtp://admin:s3cret@127.0.0.1:9", `http:\\admin:s3cret@127.0.0.1`,
		"http://admin:my s3cret@127.0.0.1:9", "http://admin:my s3cret word@127.0.0.1:9", "http://admin:my --s3cret@127.0.0.1:9/?a=b",
		"http://admin:My@s3cret.2024#1@127.0.0.1:9", "http://admin:s3cret", "admin:s3cret", "http://admin:s3cret@" + refusing.Listener.Addr().String() + "/a\"b",
	} {
		for _, line := range []string{"recv A", "serve -rtsp :0 A", "send A " + out, "inspect A", "A", "help A", "recv -http A", "recv -http=A", "recv -o A", "send " + out + " A"} {
			whole := strings.Fields(line)
			last := slices.IndexFunc(whole, func(word string) bool { return word == "A" || word == "-http=A" })
			whole[last] = strings.TrimSuffix(whole[last], "A") + address
			for _, args := range [][]string{whole, strings.Fields(strings.Join(whole, " "))} {
				j := start(t, nil, args...)
				if j.status() == 0 || strings.Contains(strings.ToLower(j.stdout.String()+j.stderr.String()), "s3cret") {
					t.Errorf("%q: exit status %d:\n%s", args, j.status(), j.stderr)
				}
			}
		}
	}
	start(t, nil, "send", "absent/door.jpg", out).ends(exitFailure, "absent/door.jpg")
}

func TestPasswordsComeFromTheEnvironment(t *testing.T) {
	t.Setenv(describe.CameraPasswordVariable, "camera's")
	t.Setenv(passwordVariable, "viewer's")
	frame := clip(t, 32, 16, 1)[0]
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "admin" || password != "camera's" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		w.Write(frame)
	}))
	defer server.Close()
	for _, args := range []string{"recv -http :0 " + strings.Replace(server.URL, "//", "//admin@", 1), "demo"} {
		j := start(t, nil, strings.Fields(args)...)
		host := j.stderr.await(t, `(?:viewer at|Open) http://(\S+)/`)
		if status, _ := fetch("http://" + host + "/snapshot.jpg"); status != http.StatusUnauthorized {
			t.Errorf("%s: without the password, the viewer answers %d", args, status)
		}
		for deadline := time.Now().Add(testTimeout / 2); ; time.Sleep(10 * time.Millisecond) {
			if status, _ := fetch("http://viewer:viewer's@" + host + "/snapshot.jpg"); status == http.StatusOK {
				break
			} else if time.Now().After(deadline) {
				t.Fatalf("%s: with the password, the viewer answers %d:\n%s", args, status, j.stderr)
			}
		}
		j.interrupt()
		j.ends(0)
	}
}

func TestAMissingPasswordIsNotAskedForInTheAddress(t *testing.T) {
	t.Setenv(describe.CameraPasswordVariable, "")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusUnauthorized) }))
	defer server.Close()
	start(t, nil, "recv", server.URL).ends(exitFailure, "USER@HOST", "(TILECAST_CAMERA_PASSWORD)")
	start(t, nil, "recv", strings.Replace(server.URL, "//", "//admin@", 1)).ends(exitFailure, "give the user's password (TILECAST_CAMERA_PASSWORD)")
}

// The frames come at once, and the interrupt comes while the first is being written.
func TestAnInterruptCostsNoFrameThatHasCome(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		stdin, w := io.Pipe()
		defer w.Close()
		go w.Write(bytes.Repeat([]byte("\xFF\xD8\xFF\xD9"), 20))
		ctx, interrupt := context.WithCancel(t.Context())
		defer interrupt()
		live := true
		in := must((&inputFlags{live: &live, backlog: input.Backlog}).open("-", streams{stdin: stdin, log: console.New(io.Discard)}))
		for frame, err := range in.frames(ctx) {
			synctest.Wait()
			interrupt()
			in.stamp(frame)
			if in.wait(ctx); err != nil {
				t.Error(err)
			}
		}
		if in.count != 20 {
			t.Errorf("%d of 20 frames", in.count)
		}
	})
}

func TestASecondOutputIsNotIgnored(t *testing.T) {
	start(t, nil, "recv", "-o", "a.mkv", "-o", "b/", "a.pcap").ends(exitUsage, "only one output")
}

func TestVideoRangeFilesAreNotWashedOut(t *testing.T) {
	long(t)
	file := testkit.Run(t, nil, "ffmpeg", words("-v error -f lavfi -i color=white:s=32x16 -frames 1 -pix_fmt yuv420p -strict -1 -f mjpeg -")...)
	if luma(t, file)[0] != 235 {
		t.Fatal("FFmpeg wrote the full range")
	}
	url, out := burstCamera(t, file), tempPath(t, "a.y4m")
	if tilecast(t, "recv", "-frames", "1", "-o", out, url); rawVideo(t, out)[0] != 255 {
		t.Errorf("white is %d in Y4M", rawVideo(t, out)[0])
	}
	for _, command := range []string{"recv", "serve"} {
		j := start(t, nil, command, "-http", ":0", url)
		if status, shown := fetch(j.stderr.await(t, `viewer at (\S+)\n`) + "snapshot.jpg"); status != http.StatusOK || luma(t, []byte(shown))[0] < 254 {
			t.Errorf("%s: status %d, or white is grey", command, status)
		}
		j.interrupt()
	}
}

func TestTransparentPixelsAreWhite(t *testing.T) {
	drawing := image.NewNRGBA(image.Rect(0, 0, 32, 16))
	draw.Draw(drawing, image.Rect(16, 0, 32, 16), image.Black, image.Point{}, draw.Src)
	var file bytes.Buffer
	if err := png.Encode(&file, drawing); err != nil {
		t.Fatal(err)
	}
	_, frames := throughCapture(t, file.Bytes(), "-")
	if row := luma(t, frames[0]); row[0] < 250 || row[31] > 5 {
		t.Errorf("the page is %d, and the ink %d", row[0], row[31])
	}
}
