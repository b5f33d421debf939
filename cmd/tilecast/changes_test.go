package main

import (
	"bytes"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

const screenWidth, screenHeight = 320, 240

// screens returns a photograph's luma, with a pointer that moves from frame to frame.
func screens(t *testing.T, count int) (planes [][]byte) {
	background := luma(t, clip(t, screenWidth, screenHeight, 1)[0])
	for n := range count {
		plane := slices.Clone(background)
		for y := range 16 {
			clear(plane[(100+y)*screenWidth+20*n:][:16])
		}
		planes = append(planes, plane)
	}
	return planes
}

func y4mOf(planes ...[]byte) []byte {
	video := fmt.Appendf(nil, "YUV4MPEG2 W%d H%d F10:1 Cmono XCOLORRANGE=FULL\n", screenWidth, screenHeight)
	for _, plane := range planes {
		video = slices.Concat(video, []byte("FRAME\n"), plane)
	}
	return video
}

// shows reports whether got opens with a faithful copy of a luma plane.
func shows(got, want []byte) bool {
	var squares float64
	for i := range min(len(got), len(want)) {
		squares += math.Pow(float64(got[i])-float64(want[i]), 2)
	}
	return len(got) >= len(want) && squares/float64(len(want)) < 8 // 39 dB
}

func TestSendChanges(t *testing.T) {
	planes, dir := screens(t, 8), t.TempDir()
	in, whole, changes, sdp := tempFile(t, "in.y4m", y4mOf(planes...)), dir+"/whole.pcap", dir+"/changes.pcap", dir+"/a.sdp"
	tilecast(t, "send", in, whole)
	start(t, nil, "send", "-changes", "-sdp", sdp, in, changes).ends(0, "sent 8 frames", "as changed tiles")
	if a, b := len(testkit.Read(t, changes)), len(testkit.Read(t, whole)); a > b/2 {
		t.Errorf("changed tiles take %d bytes, and whole frames %d", a, b)
	}
	wantPhrases(t, inspect(t, changes), "8 complete", "changed tiles (8)", "320x240, 4:2:0 (8)")
	wantPhrases(t, inspect(t, sdp), "changed tiles")
	if !must(rtpjpeg.ParseSDP(testkit.Read(t, sdp))).Changes {
		t.Error("the SDP does not state them")
	}
}

func TestEveryOutputOfChangesHoldsWholePictures(t *testing.T) {
	long(t)
	planes, dir := screens(t, 6), t.TempDir()
	pcap, _ := throughCapture(t, y4mOf(planes...), "-changes", "-quality", "90", "-")
	want := func(name string, got [][]byte) {
		if !slices.EqualFunc(got, planes, shows) {
			t.Errorf("%s: its %d pictures are not those that were sent", name, len(got))
		}
	}
	lumas := func(files [][]byte) (planes [][]byte) {
		for _, file := range files {
			planes = append(planes, luma(t, file))
		}
		return planes
	}
	for _, line := range []string{"recv -o D/a.mjpeg", "recv -o D/a.mkv", "serve -rtsp :0 -o D/served.mkv", "recv -o D/a.y4m", "recv -o D/folder/"} {
		args := words("%s %s", line, pcap)
		out := &args[len(args)-2]
		*out = dir + (*out)[1:]
		switch tilecast(t, args...); filepath.Ext(*out) {
		case ".y4m":
			want(line, slices.Collect(slices.Chunk(rawVideo(t, *out), screenWidth*screenHeight*3/2)))
		case "":
			var files [][]byte
			for _, entry := range must(os.ReadDir(*out)) {
				files = append(files, testkit.Read(t, *out+entry.Name()))
			}
			want(line, lumas(files))
		default:
			want(line, lumas(split(testkit.Read(t, *out))))
		}
	}

	serve := start(t, nil, words("serve -loop -rtsp :0 -http :0 %s", pcap)...)
	defer serve.interrupt()
	_, snapshot := fetch(serve.stderr.await(t, `viewer at (\S+)\n`) + "snapshot.jpg")
	served := split(testkit.Run(t, nil, "ffmpeg", words("-v error -rtsp_transport tcp -probesize 32 -analyzeduration 1 -i %s -frames 2 -c copy -f mjpeg -", serve.stderr.await(t, `serving (\S+)\n`))...))
	for i, got := range lumas([][]byte{[]byte(snapshot), served[0], served[1]}) {
		if !slices.ContainsFunc(planes, func(want []byte) bool { return shows(got, want) }) {
			t.Errorf("served picture %d is none that was sent", i)
		}
	}
}

// awaitPicture waits until the receiver's latest picture is that one.
func awaitPicture(t *testing.T, receiver *job, want []byte) {
	t.Helper()
	receiver.stdout.until(t, "sharp picture", func(string) bool {
		frames := receiver.frames()
		return len(frames) > 0 && shows(luma(t, frames[len(frames)-1]), want)
	})
}

// At this bitrate, a frame is coarse when it first comes.
func TestAScreenThatStandsStillSharpens(t *testing.T) {
	long(t)
	planes := screens(t, 2)
	for name, c := range map[string]struct {
		send, recv string
		ends       bool
	}{
		"a silent pipe":        {"-changes -live -", "", false},
		"its first frame":      {"-changes -", "", false},
		"a call":               {"-feedback -live -", "-feedback", false},
		"slides":               {"-changes -fps 0.01 " + tempFile(t, "slides.y4m", y4mOf(planes...)), "", false},
		"the end of the input": {"-changes " + tempFile(t, "one.y4m", y4mOf(planes[0])), "", true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			receiver, address := listen(t, words("%s", c.recv)...)
			defer receiver.interrupt()
			stdin, w := io.Pipe()
			defer w.Close()
			go w.Write(y4mOf(planes[0]))
			sender := start(t, stdin, words("send -bitrate 300k %s rtp://%s", c.send, address)...)
			awaitPicture(t, receiver, planes[0])
			if shows(luma(t, receiver.frames()[0]), planes[0]) {
				t.Error("the first picture was sharp already")
			}
			if !c.ends {
				sender.interrupt()
			}
			sender.ends(0, "sent 1 frame", "repeat")
		})
	}
}

func TestASkippedFrameGoesWhenNoOtherFollows(t *testing.T) {
	long(t)
	frames := clip(t, 160, 120, 3)
	receiver, address := listen(t, "-frames", "2")
	start(t, bytes.NewReader(bytes.Join(frames, nil)), words("send -fps 100 -bitrate 100k -adapt framerate - rtp://%s", address)...).ends(0, "sent 2 frames", "1 skipped")
	receiver.ends(0)
}

func TestADeadCameraIsNotRepeated(t *testing.T) {
	long(t)
	receiver, address := listen(t)
	defer receiver.interrupt()
	sender := start(t, nil, words("send -changes %s rtp://%s", burstCamera(t, clip(t, 64, 48, 1)...), address)...)
	receiver.awaitFrames(1)
	time.Sleep(2 * pauseAfter)
	sender.interrupt()
	sender.ends(0, "sent 1 frame in 1 packet")
}

func TestFramesComeBehindRepeats(t *testing.T) {
	for _, nextIsLive := range []bool{false, true} {
		var clock frameClock
		clock.stamp(input.Frame{})
		start, _, _ := clock.wait(t.Context())
		repeat, next := clock.stampRepeat(start.Add(time.Second)), input.Frame{}
		if nextIsLive {
			next.Time = start.Add(time.Second / 2)
		}
		if clock.stamp(next); repeat != 1 || clock.stamped() <= repeat || clock.stamped() > 1.001 {
			t.Errorf("live %v: the repeat is at %v s, and the next frame at %v", nextIsLive, repeat, clock.stamped())
		}
	}
}
