package content

import (
	"bytes"
	"compress/gzip"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/tilecast/tilecast/internal/testkit"
)

const smallJPEG = "\xFF\xD8\xFF\xE0\x00\x04ab\xFF\xDA\x00\x02scan\xFF\xD9"

func zipped(text string) string {
	var file bytes.Buffer
	w := gzip.NewWriter(&file)
	_, _ = io.WriteString(w, text)
	_ = w.Close()
	return file.String()
}

func open(t *testing.T, src io.Reader) *File {
	t.Helper()
	file, err := Open(t.Context(), Stdin, src)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(file.Close)
	return file
}

func TestKnowsAFileHoweverItComes(t *testing.T) {
	noise := make([]byte, 5000)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for text, want := range map[string]Kind{
		smallJPEG: JPEG,
		"--frame\r\nContent-Type: image/jpeg\r\n\r\n" + smallJPEG:                                    WrappedJPEG,
		"HTTP/1.1 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=a\r\n\r\n" + smallJPEG: WrappedJPEG,
		"MIME-Version: 1.0\r\nContent-Type: multipart/related\r\n\r\n" + smallJPEG:                   WrappedJPEG,
		string(noise) + smallJPEG:                    WrappedJPEG,
		string(noise):                                Unknown,
		"YUV4MPEG2 W8 H8\n":                          Y4M,
		"\xD4\xC3\xB2\xA1\x02":                       Capture,
		"\n\r\r\n\x1C":                               Capture,
		"v=0\r\ns=door\r\n":                          SDP,
		"\uFEFFV = 0\n":                              SDP,
		"SDP:\nm=video 5004 RTP":                     SDP,
		"\xFF\xFEv\x00=\x000\x00\n\x00":              SDP,
		"<html><body>401 Unauthorized</body></html>": Text,
		"%PDF-1.4\n" + smallJPEG:                     Other,
		"II*\x00\x08\x00\x00\x00" + smallJPEG:        OtherPicture,
		"":                                           Empty,
	} {
		for way, src := range map[string]io.Reader{
			"at once": strings.NewReader(text), "byte by byte": iotest.OneByteReader(strings.NewReader(text)), "in gzip": strings.NewReader(zipped(text)),
		} {
			file := open(t, src)
			if all, err := io.ReadAll(file); file.Kind != want || string(all) != text || err != nil {
				t.Errorf("%.30q, %s: it is %s (%d), with %d bytes, %v", text, way, file.What, file.Kind, len(all), err)
			}
		}
	}
}

func TestDoesNotWaitBehindAPipesFirstFrame(t *testing.T) {
	never, w := io.Pipe()
	defer w.Close()
	if file := open(t, io.MultiReader(strings.NewReader("--frame\r\n\r\n"), strings.NewReader(smallJPEG), never)); file.Kind != WrappedJPEG {
		t.Errorf("it is %s", file.What)
	}
}

// Some of these heads have the signature of another format.
func TestAStreamMayBeginAnywhere(t *testing.T) {
	frame := testkit.Testdata(t, "autumn-hills-q75-420-rst.jpg")
	for cut := 1; cut < 1000; cut++ {
		head := append(frame[cut:cut+typeBytes:cut+typeBytes], "\xFF\xD9\r\n--frame\r\n\r\n"+smallJPEG...)
		if kind, what, _ := new(sniffer).sniff(head, true); kind != WrappedJPEG {
			t.Errorf("from byte %d on, it is %s: %q", cut, what, head[:8])
		}
	}
}

func TestNamesWhatFFmpegWrites(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	dir := t.TempDir()
	outputs := map[string]string{
		"mjpeg a.avi": "Motion-JPEG in a video file in AVI", "mjpeg a.mov": "Motion-JPEG",
		"mpeg4 b.avi": "is a video file in AVI", "mpeg4 b.mp4": "is a video file in MP4", "mpeg4 b.mkv": "is a video file in MKV",
		"mpeg2video b.ts": "is an MPEG transport stream", "gif b.gif": "is a picture in GIF",
	}
	args := strings.Fields("-v error -f lavfi -i testsrc=s=64x48:d=0.2")
	for output := range outputs {
		codec, name, _ := strings.Cut(output, " ")
		args = append(args, "-c:v", codec, filepath.Join(dir, name))
	}
	testkit.Run(t, nil, "ffmpeg", args...)
	for output, want := range outputs {
		data, err := os.ReadFile(filepath.Join(dir, strings.Fields(output)[1]))
		if err != nil {
			t.Fatal(err)
		}
		got := open(t, bytes.NewReader(data)).NoFrames().Error()
		if !strings.Contains(got, want) || strings.Contains(got, "-c copy") != strings.HasPrefix(output, "mjpeg") {
			t.Errorf("%s: %s", output, got)
		}
	}
}
