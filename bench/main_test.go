package main

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/timing"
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

func folderOf(t *testing.T, files map[string][]byte) string {
	dir := t.TempDir()
	for name, file := range files {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, file, 0o666)); err != nil {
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
	testkit.Peer(t, "vips")
	testkit.Peer(t, "gst-launch-1.0")
	dir := folderOf(t, map[string][]byte{"photo.jpg": testkit.Testdata(t, "dandelions-q75-420.jpg")})
	clips := folderOf(t, map[string][]byte{"clip.mjpeg": bytes.Repeat(testkit.Cjpeg(t, testkit.Photo(t, 322, 242, 0)), 2)})
	svg := filepath.Join(dir, "chart.svg")
	stdout, _ := runSuite(t, 0, "-dir", dir, "-clips", clips, "-frames", "4", "-phase", "1s", "-svg", svg)

	if strings.Contains(stdout, "Not run") || strings.Contains(stdout, "Refused or wrong") {
		t.Errorf("something was left out:\n%s", stdout)
	}
	mustContain(t, stdout, "Planes, plain Go, against image/jpeg", "64x64, own tables", networkInput, vips, "-rotate 90", "Bytes at equal PSNR",
		"separate scans", "RGBA at a quarter", "Memory of a 1080p decoder", "Time per pixel at 8K",
		"Encode from planes, beside FFmpeg", encodingRGBA.title+", "+tierNames[asm.ActiveTier()]+", allocations", recoding.title, "720p call, allocations",
		"Packetize, against gortsplib", "Last packet to picture", "(rows, GStreamer), fresh tiles",
		"worst of the clips, right tiles", "worst of the hard kinds, wrong tiles", "Estimating, allocations",
		"Call, 15% loss", "The picture at a bitrate", "Bits at equal PSNR", pionController)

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
	dir := folderOf(t, map[string][]byte{
		"a|<b>\x1b.JPG":   testkit.Cjpeg(t, photo),
		"odd.jpeg":        testkit.Cjpeg(t, testkit.Photo(t, 33, 17, 0), "-sample", "1x1", "-restart", "2B"),
		"grey.jpg":        testkit.Cjpeg(t, photo, "-grayscale"),
		"progressive.jpg": testkit.Cjpeg(t, photo, "-progressive"),
		"below/411.jfif":  testkit.Cjpeg(t, photo, "-sample", "4x1"),
		"own.jpg":         testkit.Cjpeg(t, photo, "-optimize"),
		"rgb.jpg":         testkit.Cjpeg(t, photo, "-rgb"),
		"arithmetic.jpg":  testkit.Cjpeg(t, photo, "-arithmetic"),
		"dot.jpg":         testkit.Cjpeg(t, testkit.Photo(t, 1, 1, 0)),
		"cut.jpg":         testkit.Cjpeg(t, photo)[:900],
		"empty.jpg":       nil,
	})
	report := filepath.Join(dir, "report.md")
	stdout, _ := runSuite(t, 0, "-dir", dir, "-each", "-markdown", report,
		"-run", "decode,rgba,kinds,formats,thumbnail,compress,transform,memory,encode,recode,leg,scans,packets,receive,loss")
	mustContain(t, stdout, "a|<b>?  ", "odd  ", "Not run: memory", "Not run: loss", "Targets")
	markdown := string(testkit.Read(t, report))
	mustContain(t, markdown, "## Decode to planes\n", `| - a\|\<b>? | `, "| Files | 11 in ", "| - below/411 | ",
		"| baseline, up to 0.01 MP | 3 | ", "| baseline with own tables, up to 0.01 MP | 1 | ", "| progressive, ", "| grey, ", "| RGB, ", "| rare sampling, ",
		"| empty | tilecast | all | refused: ", "| cut | image/jpeg | decode, rgba | refused: ", "| arithmetic | image/jpeg | decode, rgba | refused: ")
	if strings.Contains(markdown, "Targets") {
		t.Errorf("the Markdown has targets:\n%s", markdown)
	}
	if commit, _, err := runProgram(nil, "git", "rev-parse", "--short=7", "HEAD"); err == nil && !regexp.MustCompile(`\| tilecast \| (v\d|`+string(commit[:7])+")").MatchString(markdown) {
		t.Errorf("the Markdown does not name %s:\n%s", commit, markdown)
	}
}

func TestALargeGroupIsThinnedOut(t *testing.T) {
	photo := testkit.Photo(t, 16, 16, 0)
	plain := testkit.Cjpeg(t, photo)
	files := map[string][]byte{"progressive.jpg": testkit.Cjpeg(t, photo, "-progressive")}
	for i := range 2 * mostFiles {
		files[fmt.Sprintf("%02d.jpg", i)] = plain
	}
	dir := folderOf(t, files)
	stdout, _ := runSuite(t, 0, "-dir", dir, "-run", "decode", "-each")
	mustContain(t, stdout, "thinned out by 32", "- 62 ", "- progressive ")
	stdout, _ = runSuite(t, 0, "-dir", dir, "-run", "decode", "-each", "-all")
	mustContain(t, stdout, "- 63 ")
}

func TestNoVerdictWhereTheSpreadHoldsTheTarget(t *testing.T) {
	r := &timing.Result{Trials: []timing.Trial{{Timings: map[string]*timing.Summary{
		ours: {Turns: []time.Duration{10, 10, 10, 10, 10}}, libjpeg: {Turns: []time.Duration{20, 24, 25, 26, 40}},
	}}}}
	var s suite
	for _, want := range []float64{1.9, 2.2, 3, 5} {
		s.faster("", want, onAverage, r, ours, libjpeg)
		s.takesAtMost("", 1/want, always, r, ours, libjpeg)
	}
	if got := fmt.Sprint(mapped(s.targets, func(t target) string { return t.verdict })); got != "[yes yes unclear unclear unclear unclear NO NO]" {
		t.Errorf("the verdicts are %s", got)
	}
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
		{1, "holds no JPEG", []string{"-dir", t.TempDir()}},
		{1, "-dir", []string{"-dir", filepath.Join(t.TempDir(), "absent")}},
	} {
		_, stderr := runSuite(t, c.exit, c.args...)
		mustContain(t, stderr, c.message)
	}
}
