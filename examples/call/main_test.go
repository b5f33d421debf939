package main

import (
	"bufio"
	"bytes"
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

func TestMain(m *testing.M) {
	if os.Getenv(asProgram) != "" {
		main()
		return
	}
	os.Exit(m.Run())
}

// An end is one run of the program.
type end struct {
	*exec.Cmd
	log        *bufio.Reader
	port, page string
}

func start(t *testing.T, args ...string) *end {
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, os.Args[0], append(args, "-listen", "127.0.0.1:0")...)
	cmd.Env = append(os.Environ(), asProgram+"=1")
	stderr, err := cmd.StderrPipe()
	if err != nil {
		t.Fatal(err)
	}
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	log := bufio.NewReader(stderr)
	line, _ := log.ReadString('\n')
	match := regexp.MustCompile(`port (\d+); watch at (\S+)`).FindStringSubmatch(line)
	if match == nil {
		t.Fatalf("it began with %q", line)
	}
	return &end{cmd, log, match[1], match[2]}
}

func (e *end) picture(t *testing.T) image.Image {
	response, err := http.Get(e.page)
	if err != nil {
		t.Fatal(err)
	}
	defer response.Body.Close()
	part, err := multipart.NewReader(response.Body, "frame").NextPart()
	if err != nil {
		t.Fatal(err)
	}
	img, err := jpeg.Decode(part)
	if err != nil {
		t.Fatal(err)
	}
	return img
}

func TestBothEndsSeeVideoUntilOneHangsUp(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("needs signals")
	}
	callee := start(t)
	caller := start(t, "-peer", "127.0.0.1:"+callee.port)
	for _, e := range []*end{callee, caller} {
		if size := e.picture(t).Bounds().Size(); size.X <= size.Y || size.X > 1280 {
			t.Errorf("a picture of %v", size)
		}
	}
	if err := caller.Process.Signal(os.Interrupt); err != nil {
		t.Fatal(err)
	}
	for e, want := range map[*end]string{caller: "interrupt", callee: "the peer hung up"} {
		log, _ := io.ReadAll(e.log)
		if err := e.Wait(); err != nil || !bytes.Contains(log, []byte(want)) {
			t.Errorf("ended with %v and %q, want %q", err, log, want)
		}
	}
}

func TestThePageHasThisProgram(t *testing.T) {
	page, errPage := os.ReadFile("../../docs/call.md")
	program, errProgram := os.ReadFile("main.go")
	if errPage != nil || errProgram != nil || !bytes.Contains(page, program) {
		t.Errorf("docs/call.md does not hold main.go (errors: %v, %v)", errPage, errProgram)
	}
}
