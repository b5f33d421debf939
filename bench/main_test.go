package main

import (
	"bytes"
	"encoding/xml"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/testkit"
)

func TestMain(m *testing.M) {
	holdCallsIfAsked()
	if os.Getenv(childVariable) != "" {
		os.Exit(serveParent())
	}
	os.Exit(m.Run())
}

func folder(t *testing.T, files map[string][]byte) string {
	dir := t.TempDir()
	for name, file := range files {
		if err := os.WriteFile(filepath.Join(dir, name), file, 0o666); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func runSuite(t *testing.T, wantExit int, args ...string) (stdout, stderr string) {
	t.Helper()
	var out, log bytes.Buffer
	if code := run(append([]string{"-time", "1ns"}, args...), &out, &log); code != wantExit {
		t.Fatalf("bench %q exits with %d, not %d:\n%s", args, code, wantExit, &log)
	}
	return out.String(), log.String()
}

func mustContain(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q is missing from:\n%s", part, text)
		}
	}
}

func TestWholeSuite(t *testing.T) {
	if testing.Short() || !turbo.Available {
		t.Skip("takes seconds, and libjpeg-turbo")
	}
	testkit.Peer(t, "ffmpeg")
	testkit.Peer(t, "gst-launch-1.0")
	dir := folder(t, map[string][]byte{"photo.jpg": testkit.Testdata(t, "dandelions-q75-420.jpg")})
	clips := folder(t, map[string][]byte{"clip.mjpeg": bytes.Repeat(testkit.Cjpeg(t, testkit.Photo(t, 322, 242, 0)), 2)})
	svg := filepath.Join(dir, "chart.svg")
	stdout, _ := runSuite(t, 0, "-dir", dir, "-clips", clips, "-frames", "4", "-phase", "1s", "-svg", svg)

	if strings.Contains(stdout, "Not run") {
		t.Errorf("a section was left out:\n%s", stdout)
	}
	mustContain(t, stdout, "Planes, plain Go, against image/jpeg", "RGBA at a quarter", "Memory of a 1080p decoder", "Time per pixel at 8K",
		"Encode from planes, beside FFmpeg", encodingRGBA.title+", "+tierNames[asm.ActiveTier()]+", allocations", recoding.title, "720p call, allocations",
		"Packetize, against gortsplib", "Last packet to picture", "(rows, GStreamer), fresh tiles",
		"worst of the clips, right tiles", "worst of the hard kinds, wrong tiles", "Recover, allocations",
		"Call, 15% loss", pionController)

	var drawing struct {
		Texts []string `xml:"text"`
	}
	if err := xml.Unmarshal(testkit.Read(t, svg), &drawing); err != nil {
		t.Fatal(err)
	}
	mustContain(t, strings.Join(drawing.Texts, "\n"), planes.title, rgba.title, encoding.title, lossPanel.Title, libjpeg, ffmpeg)
}

func TestOddFolder(t *testing.T) {
	photo := testkit.Photo(t, 96, 64, 0)
	dir := folder(t, map[string][]byte{
		"a|<b>\x1b.JPG":   testkit.Cjpeg(t, photo),
		"odd.jpeg":        testkit.Cjpeg(t, testkit.Photo(t, 33, 17, 0), "-sample", "1x1", "-restart", "2B"),
		"grey.jpg":        testkit.Cjpeg(t, photo, "-grayscale"),
		"progressive.jpg": testkit.Cjpeg(t, photo, "-progressive"),
		"empty.jpg":       nil,
	})
	report := filepath.Join(dir, "report.md")
	stdout, stderr := runSuite(t, 0, "-dir", dir, "-run", "decode,rgba,memory,encode,recode,leg,scans,packets,receive,loss", "-markdown", report)
	mustContain(t, stderr, "leaving out grey", "leaving out progressive", "leaving out empty")
	mustContain(t, stdout, "a|<b>?  ", "odd  ", "Not run: memory", "Not run: loss")
	mustContain(t, string(testkit.Read(t, report)), "## Decode to planes\n", `| a\|\<b>? | `)
}

func TestWrongUsage(t *testing.T) {
	for _, c := range []struct {
		exit    int
		message string
		args    []string
	}{
		{2, `no section is named "decod"`, []string{"-run", "decod"}},
		{2, "-dir", []string{"pictures"}},
		{2, "-time must", []string{"-time", "0"}},
		{2, "-frames must", []string{"-frames", "0"}},
		{2, "missing closing )", []string{"-match", "("}},
		{1, `matches "zebra"`, []string{"-dir", "../testdata", "-match", "zebra"}},
		{1, "holds no baseline", []string{"-dir", t.TempDir()}},
		{1, "-dir", []string{"-dir", filepath.Join(t.TempDir(), "absent")}},
	} {
		_, stderr := runSuite(t, c.exit, c.args...)
		mustContain(t, stderr, c.message)
	}
}
