package main

import (
	"bytes"
	"hash/crc32"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// ffmpegReads returns a Matroska file's frames, and their seconds from the first.
func ffmpegReads(t *testing.T, path string) (frames [][]byte, times []float64) {
	times = probe(t, "packet=pts_time -select_streams v", path)
	for i := range slices.Backward(times) {
		times[i] -= times[0]
	}
	return split(testkit.Run(t, nil, "ffmpeg", words("-v error -i %s -an -c copy -f mjpeg -", path)...)), times
}

func wantTimes(t *testing.T, got, want []float64, tolerance float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(a, b float64) bool { return math.Abs(a-b) <= tolerance }) {
		t.Errorf("the times are %v, want %v", got, want)
	}
}

// sentTimes returns the seconds from a capture's first frame to each, by their RTP timestamps.
func sentTimes(t *testing.T, pcap string) (times []float64) {
	packets := packetsIn(t, pcap)
	for _, packet := range packets {
		if packet.Marker {
			times = append(times, float64(packet.Timestamp-packets[0].Timestamp)/rtpjpeg.ClockRate)
		}
	}
	return times
}

func wantSentAsFFmpegReads(t *testing.T, path string) {
	t.Helper()
	frames, times := ffmpegReads(t, path)
	pcap := tempPath(t, "out.pcap")
	tilecast(t, "send", path, pcap)
	wantPixels(t, tilecast(t, "recv", "-o", "-", pcap).frames(), frames)
	wantTimes(t, sentTimes(t, pcap), times, 0.0001)
}

// This is the promise on stored data. The checksum is of the frames that FFmpeg copies out.
func TestStoredRecordingsOpenWhole(t *testing.T) {
	for _, name := range []string{"finished.mkv", "killed.mkv"} {
		path, pcap, sum := filepath.Join("testdata", "stored", name), tempPath(t, "out.pcap"), crc32.NewIEEE()
		for frame := range (input.Reader{Note: t.Errorf}).Frames(t.Context(), path) {
			sum.Write(frame.JPEG)
		}
		if sum.Sum32() != 0x7602e3dc {
			t.Errorf("%s: the frames' checksum is %#x", name, sum.Sum32())
		}
		wantPhrases(t, inspect(t, path), "12, the last at 1.571 s", "96x64, 4:2:0 (12)")
		tilecast(t, "send", path, pcap)
		wantTimes(t, sentTimes(t, pcap), steady(0, 7, 12), 0.001)
	}
}

func TestSendReadsOthersMatroska(t *testing.T) {
	long(t)
	const video = "-v error -f lavfi -i sine=d=1 -f lavfi -i testsrc=s=64x48:r=20:d=1 -map 0 -map 1 -vf select=lt(mod(n\\,7)\\,4) -fps_mode vfr -pix_fmt yuvj420p -c:v mjpeg -c:a flac"
	file, fromGStreamer := tempPath(t, "a.mkv"), tempPath(t, "b.mkv")
	testkit.Run(t, nil, "ffmpeg", words("%s %s", video, file)...)
	testkit.Run(t, nil, "gst-launch-1.0", words("-q videotestsrc num-buffers=5 ! video/x-raw,format=I420,width=64,height=48 ! jpegenc ! matroskamux streamable=true ! filesink location=%s", fromGStreamer)...)
	for _, path := range []string{file, fromGStreamer, tempFile(t, "piped", testkit.Run(t, nil, "ffmpeg", words("%s -live 1 -f matroska -", video)...))} {
		wantSentAsFFmpegReads(t, path)
	}
	_, times := ffmpegReads(t, file)
	pcap := tempPath(t, "out.pcap")
	start(t, bytes.NewReader(testkit.Read(t, file)), "send", "-", pcap).ends(0)
	wantTimes(t, sentTimes(t, pcap), times, 0.0001)
}

func recordingOf(t *testing.T, seconds ...float64) string {
	path := tempPath(t, "door.mkv")
	tilecast(t, "recv", "-o", path, timedCapture(t, seconds, rtpjpeg.ClockRate))
	return path
}

func TestFlagsAndDamageInARecording(t *testing.T) {
	path := recordingOf(t, 0, 0.1, 0.2, 0.7)
	whole := testkit.Read(t, path)
	secondFrame := bytes.LastIndex(whole[:len(whole)/2], []byte("\xFF\xD8\xFF"))
	spoiled := slices.Concat(whole[:secondFrame], []byte("??"), whole[secondFrame+2:])
	for _, c := range []struct {
		args, says string
		status     int
		times      []float64
	}{
		{"-fps 4 " + path, "", 0, []float64{0, 0.25, 0.5, 0.75}},
		{"-loop -frames 6 " + recordingOf(t, 0, 0.1, 0.2, 0.3), "", 0, steady(0, 10, 6)},
		{filepath.Dir(path), "", 0, []float64{0, 0.1, 0.2, 0.7}},
		{tempFile(t, "torn.mkv", whole[:len(whole)-200]), "torn.mkv, which is cut short", 0, []float64{0, 0.1, 0.2}},
		{tempFile(t, "spoiled.mkv", spoiled), "frame 2", exitFailure, []float64{0, 0.2, 0.7}},
	} {
		pcap := tempPath(t, "out.pcap")
		start(t, nil, words("send %s %s", c.args, pcap)...).ends(c.status, c.says)
		wantTimes(t, sentTimes(t, pcap), c.times, 0.0001)
	}
}

func TestARecordingPlaysAtItsOwnPace(t *testing.T) {
	want := []float64{0, 0.1, 0.2, 30, 30.5}
	path := recordingOf(t, want...)
	synctest.Test(t, func(t *testing.T) {
		clock, began := frameClock{realTime: true}, time.Now()
		var got []float64
		for frame := range (input.Reader{}).Frames(t.Context(), path) {
			clock.stamp(frame)
			clock.wait(t.Context())
			got = append(got, time.Since(began).Seconds())
		}
		wantTimes(t, got, want, 0.0001)
	})
}

func TestALongPauseIsExplained(t *testing.T) {
	j := start(t, nil, "serve", "-rtsp", ":0", recordingOf(t, 0, 0.1, 3600))
	j.stderr.await(t, "frame 3: the recording pauses for 1h0m0s")
	j.interrupt()
	j.ends(0, "served 2 frames")
}

func TestServeRecords(t *testing.T) {
	long(t)
	frames := clip(t, 64, 48, 3, "-restart", "1")
	video, pcap := tempFile(t, "in.mjpeg", frames...), captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, frames)...)
	for _, source := range []string{video, pcap, burstCamera(t, frames...)} {
		out := tempPath(t, "door.mkv")
		tilecast(t, words("serve -rtsp :0 -quality 10 -frames 3 -o %s %s", out, source)...)
		got, _ := ffmpegReads(t, out)
		wantPixels(t, got, frames)
	}

	dir := t.TempDir()
	start(t, bytes.NewReader(append([]byte("YUV4MPEG2 W2 H1 F10:1 Cmono\n"), bytes.Repeat([]byte("FRAME\nab"), 5)...)),
		words("serve -rtsp :0 -segment 150ms -o %s/door.mkv -", dir)...).ends(0)
	if files := must(os.ReadDir(dir)); len(files) < 3 {
		t.Errorf("%d segments", len(files))
	}
	start(t, nil, "serve", "-o", "a.mjpeg", video).ends(exitUsage, "FILE.mkv")
}

// Encoding each frame for the clients takes far longer than the burst does.
func TestServeRecordsWhatItHasNoTimeToServe(t *testing.T) {
	long(t)
	frames, out := slices.Repeat(clip(t, 640, 480, 1), 300), tempPath(t, "door.mkv")
	start(t, nil, words("serve -rtsp :0 -quality 90 -frames 300 -o %s %s", out, burstCamera(t, frames...))...).ends(0, "skipped to keep up")
	wantPhrases(t, inspect(t, out), "300, the last")
}

func TestServingOutlastsAFailedRecording(t *testing.T) {
	stdin, w := io.Pipe()
	dir, frame := tempPath(t, "gone"), clip(t, 32, 16, 1)[0]
	if err := os.Mkdir(dir, 0o777); err != nil {
		t.Fatal(err)
	}
	j := start(t, stdin, words("serve -rtsp :0 -fps 100 -o %s/door.mkv -", dir)...)
	j.stderr.await(t, "serving rtsp")
	if err := os.Remove(dir); err != nil {
		t.Fatal(err)
	}
	w.Write(bytes.Repeat(frame, 3))
	w.Close()
	j.ends(exitFailure, "served 3 frames", "3 frames could not be recorded")
}
