package main

import (
	"bytes"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/capture"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/live/serve"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// timedCapture has a frame at each of the times, stamped by a clock of the given rate.
func timedCapture(t *testing.T, seconds []float64, clockRate float64) string {
	var file bytes.Buffer
	w, packetizer := must(capture.NewWriter(&file)), must(rtpjpeg.NewPacketizer(rtpjpeg.PacketizerOptions{}))
	frame := clip(t, 32, 16, 1)[0]
	for _, at := range seconds {
		packet := must(packetizer.Packetize(frame, uint32(math.Round(at*clockRate))))[0]
		if err := w.Write(time.UnixMilli(int64(math.Round(at*1000))), must(packet.Marshal())); err != nil {
			t.Fatal(err)
		}
	}
	return tempFile(t, "timed.pcap", file.Bytes())
}

func steady(from, fps float64, frames int) (seconds []float64) {
	for n := range frames {
		seconds = append(seconds, from+float64(n)/fps)
	}
	return seconds
}

// probe returns numbers that ffprobe reads from a file.
func probe(t *testing.T, entries, path string) (numbers []float64) {
	for _, text := range strings.Fields(string(testkit.Run(t, nil, "ffprobe", words("-v error -show_entries %s -of default=nw=1:nk=1 %s", entries, path)...))) {
		numbers = append(numbers, must(strconv.ParseFloat(text, 64)))
	}
	return numbers
}

func TestARecordingKeepsEachFramesTime(t *testing.T) {
	long(t)
	rateDrop := slices.Concat(steady(0, 20, 40), steady(2, 5, 40))
	for _, c := range []struct {
		flags     string
		clockRate float64
		frames    int
	}{{"", 90000, 80}, {"", 90, 80}, {"", 0, 80}, {"-duration 3s", 90000, 45}} {
		path := tempPath(t, "out.mkv")
		tilecast(t, words("recv %s -o %s %s", c.flags, path, timedCapture(t, rateDrop, c.clockRate))...)
		got := probe(t, "packet=pts_time", path)
		if !slices.EqualFunc(got, rateDrop[:c.frames], func(a, b float64) bool { return math.Abs(a-b) < 0.001 }) {
			t.Errorf("%+v: the times are %v", c, got)
		}
	}
}

func TestARecordingOfChangingSizesIsOneFile(t *testing.T) {
	long(t)
	frames, dir := slices.Concat(clip(t, 160, 88, 2), clip(t, 320, 176, 2), clip(t, 64, 32, 2)), t.TempDir()
	tilecast(t, "recv", "-o", filepath.Join(dir, "call.mkv"), captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, frames)...))
	files := must(filepath.Glob(filepath.Join(dir, "*")))
	if got := probe(t, "frame=height", files[0]); len(files) != 1 || !slices.Equal(got, []float64{88, 88, 176, 176, 32, 32}) {
		t.Errorf("%v holds frames of %v lines", files, got)
	}
}

func TestUntimedOutputsSayWhenTheirSpeedIsWrong(t *testing.T) {
	for _, c := range []struct {
		name    string
		seconds []float64
		wrong   bool
	}{
		{"a.mjpeg", steady(0, 25, 50), false},
		{"a.mjpeg", steady(0, 10, 20), true},
		{"a.y4m", steady(0, 10, 20), false},
		{"a.y4m", slices.Concat(steady(0, 10, 10), steady(5, 10, 10)), true},
	} {
		said := tilecast(t, "recv", "-o", tempPath(t, c.name), timedCapture(t, c.seconds, 90000)).stderr.String()
		if warnings := strings.Count(said, "will not play at the true speed"); warnings > 1 || (warnings == 1) != c.wrong || strings.Contains(said, ".mkv") != c.wrong {
			t.Errorf("%s: %s", c.name, said)
		}
	}
}

func TestRecordingMistakes(t *testing.T) {
	start(t, nil, "recv", "-segment", "1h", "-o", "a.mjpeg", "a.pcap").ends(exitUsage, "needs -o FILE.mkv")
	start(t, nil, "recv", "-duration", "0", "a.pcap").ends(exitUsage, "want a time")
	start(t, nil, "recv", "-o", tempPath(t, "absent/a.mkv"), "rtp://127.0.0.1:0").ends(exitFailure, "a.mkv")
}

func TestDurationEndsASilentStream(t *testing.T) {
	long(t)
	never, _ := listen(t, "-duration", "100ms")
	stopped, address := listen(t, "-duration", "100ms", "-retry")
	transmit(t, address, packetize(rtpjpeg.PacketizerOptions{}, clip(t, 32, 16, 1))[0]...)
	stopped.ends(0, "received 1 frame")
	never.ends(exitFailure, "no picture")
}

// The camera is down at the start, and comes back with new timestamps and a new SSRC.
func TestARestartedCameraGivesFilesAsLongAsTheWallClock(t *testing.T) {
	long(t)
	frame, dir, port := clip(t, 32, 16, 1)[0], t.TempDir(), strconv.Itoa(freePort(t))
	recv := start(t, nil, "recv", "-retry", "-segment", "1s", "-o", filepath.Join(dir, "door.mkv"), "rtsp://127.0.0.1:"+port+"/stream")
	recv.stderr.await(t, "reconnecting")
	var sent []time.Time
	deadline := time.Now().Add(testTimeout)
	for range 2 {
		camera := must(serve.Start(t.Context(), serve.Options{RTSP: port}))
		for frames := 0; frames < 25 && time.Now().Before(deadline); time.Sleep(50 * time.Millisecond) {
			playing, now := camera.Clients() > 0, time.Now()
			if err := camera.WriteJPEG(frame, now); err != nil {
				t.Fatal(err)
			}
			if playing {
				sent, frames = append(sent, now), frames+1
			}
		}
		camera.Close()
		time.Sleep(time.Second)
	}
	recv.interrupt()
	recv.ends(0)

	files := must(filepath.Glob(filepath.Join(dir, "door-*.mkv")))
	length, frames := 0.0, 0
	for _, file := range files {
		numbers := probe(t, "packet=pts_time:format=duration", file)
		length, frames = length+numbers[len(numbers)-1], frames+len(numbers)-1
	}
	if wall := sent[len(sent)-1].Sub(sent[0]).Seconds(); len(files) < 3 || frames < len(sent) || math.Abs(length-wall) > 0.6 {
		t.Errorf("%d files hold %d of %d frames, and %.2f of %.2f s:\n%s", len(files), frames, len(sent), length, wall, recv.stderr)
	}
}

func TestARecordingSaysWhatItLeavesOut(t *testing.T) {
	packets, out := packetize(rtpjpeg.PacketizerOptions{MTU: 300}, clip(t, 160, 120, 3, "-restart", "1")), tempPath(t, "a.mkv")
	packets[0] = slices.Delete(packets[0], 2, 5)
	start(t, nil, "recv", "-o", out, captureOf(t, packets...)).ends(0, "received 3 frames", "1 picture left out")
	wantPhrases(t, inspect(t, out), " 2, the last")
}
