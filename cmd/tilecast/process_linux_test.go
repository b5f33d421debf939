package main

import (
	"bufio"
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// process prepares the command as a process of its own, behind a shell prelude.
func process(t *testing.T, prelude string, args ...string) (*exec.Cmd, *transcript) {
	ctx, cancel := context.WithTimeout(t.Context(), testTimeout)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "sh", append([]string{"-c", prelude + `exec "$0" "$@"`, must(os.Executable())}, args...)...)
	stderr := newTranscript()
	cmd.Env, cmd.Stderr = append(os.Environ(), asCommand+"=1"), stderr
	return cmd, stderr
}

func wantExit(t *testing.T, cmd *exec.Cmd, stderr *transcript, status int, phrases ...string) {
	t.Helper()
	err := cmd.Wait()
	if cmd.ProcessState.ExitCode() != status {
		t.Fatalf("%v, want exit status %d:\n%s", err, status, stderr)
	}
	wantPhrases(t, stderr.String(), phrases...)
}

func launch(t *testing.T, cmd *exec.Cmd) {
	t.Helper()
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
}

// A limit on file size fails a write halfway, as a full disk does.
func TestFullDiskLeavesWholeFrames(t *testing.T) {
	long(t)
	frames := clip(t, 160, 120, 4, "-quality", "90")
	frames = slices.Repeat(frames, 10)
	pcap := captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, frames)...)
	fill := func(blocks string, args ...string) {
		cmd, stderr := process(t, "ulimit -f "+blocks+"; ", args...)
		launch(t, cmd)
		wantExit(t, cmd, stderr, exitFailure, args[len(args)-1], "file too large")
	}
	wantFirstFrames := func(got [][]byte) {
		if len(got) == 0 {
			t.Fatal("no frame was kept")
		}
		wantPixels(t, got, frames[:len(got)])
	}

	out := tempPath(t, "out.mjpeg")
	fill("70", "recv", pcap, "-o", out)
	wantFirstFrames(split(testkit.Read(t, out)))

	out = tempPath(t, "out.y4m")
	fill("130", "recv", pcap, "-o", out)
	_, samples, _ := bytes.Cut(testkit.Read(t, out), []byte("\n"))
	if frame := len("FRAME\n") + 160*120*3/2; len(samples) == 0 || len(samples)%frame != 0 {
		t.Errorf("the .y4m holds %d bytes of frames of %d", len(samples), frame)
	}

	out = t.TempDir()
	fill("2", "recv", pcap, "-o", out)
	if left := must(filepath.Glob(out + "/*")); len(left) > 0 {
		t.Errorf("%s was left half written", left)
	}

	out = tempPath(t, "out.pcap")
	fill("70", "send", tempFile(t, "in.mjpeg", frames...), out)
	wantFirstFrames(tilecast(t, "recv", "-o", "-", out).frames())
}

func TestDeviceWithNoSpace(t *testing.T) {
	out := tempPath(t, "out.y4m")
	if err := os.Symlink("/dev/full", out); err != nil {
		t.Fatal(err)
	}
	pcap := captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, clip(t, 32, 32, 1))...)
	start(t, nil, "recv", "-o", out, pcap).ends(exitFailure, "no space left on device")
}

func TestClosedPipe(t *testing.T) {
	long(t)
	frames := slices.Repeat(clip(t, 320, 240, 1), 200)
	cmd, stderr := process(t, "", "recv", "-o", "-", captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, frames)...))
	stdout := must(cmd.StdoutPipe())
	launch(t, cmd)
	must(bufio.NewReader(stdout).ReadByte())
	stdout.Close()
	wantExit(t, cmd, stderr, exitFailure, "broken pipe")
}

func TestInterruptFinishesTheOutput(t *testing.T) {
	long(t)
	out := tempPath(t, "out.y4m")
	recv, recvLog := process(t, "", "recv", "-o", out, "rtp://127.0.0.1:0")
	launch(t, recv)
	send, sendLog := process(t, "", "send", "-", recvLog.await(t, `from (\S+)\n`))
	stdin := must(send.StdinPipe()) // stays open, so send blocks on it
	launch(t, send)
	must(io.Copy(stdin, bytes.NewReader(clip(t, 64, 48, 1)[0])))
	recvLog.await(t, "fresh, ")

	for cmd, signal := range map[*exec.Cmd]os.Signal{send: os.Interrupt, recv: syscall.SIGHUP} {
		if err := cmd.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
	}
	wantExit(t, send, sendLog, 0, "sent 1 frame in")
	wantExit(t, recv, recvLog, 0, "received 1 frame of 64x48")
	if raw := rawVideo(t, out); len(raw) != 64*48*3/2 {
		t.Errorf("FFmpeg reads %d bytes of video", len(raw))
	}
}

// Nothing reads standard output, and nothing has even opened the named pipes.
func TestAFrozenPipeHoldsUpNoEnding(t *testing.T) {
	long(t)
	frames, dir := slices.Repeat(clip(t, 320, 240, 1), 200), t.TempDir()
	url, video := burstCamera(t, frames...), tempFile(t, "in.mjpeg", frames...)
	for _, name := range []string{"a.y4m", "a.pcap"} {
		if err := syscall.Mkfifo(filepath.Join(dir, name), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for name, line := range map[string]string{
		"duration":   "recv -duration 1s -o - " + url,
		"named pipe": "recv -duration 1s -o " + dir + "/a.y4m " + url,
		"signal":     "recv -o - " + captureOf(t, packetize(rtpjpeg.PacketizerOptions{}, frames)...),
		"capture":    "send " + video + " " + dir + "/a.pcap -sdp /dev/stdout",
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			cmd, stderr := process(t, "", strings.Fields(line)...)
			stdout := must(cmd.StdoutPipe())
			launch(t, cmd)
			if !strings.Contains(line, "-duration") {
				must(stdout.Read(make([]byte, 1)))
				time.Sleep(time.Second) // for the pipe to fill
				cmd.Process.Signal(syscall.SIGTERM)
			}
			wantExit(t, cmd, stderr, exitFailure, "is not being read")
		})
	}
}

func TestMulticastKeepsToItsGroup(t *testing.T) {
	long(t)
	frames, port := clip(t, 64, 48, 2), freePort(t)
	var receivers []*job
	for i := range frames {
		recv := start(t, nil, words("recv -interface lo -frames 1 -o - rtp://239.255.26.%d:%d", i+1, port)...)
		recv.stderr.await(t, "receiving from")
		receivers = append(receivers, recv)
	}
	for i, frame := range frames {
		tilecast(t, words("send -interface lo %s rtp://239.255.26.%d:%d", tempFile(t, "in.jpg", frame), i+1, port)...)
		wantPixels(t, receivers[i].ends(0).frames(), frames[i:i+1])
	}
}
