package input

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/live/mjpeg"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

func TestSortsNamesAsPeopleDo(t *testing.T) {
	for _, order := range []string{
		"9.jpg|10.jpg|99999999999999999999999.jpg|100000000000000000000000.jpg",
		"17.0.jpg|17.05.jpg|17.1.jpg|17.15.jpg|17.2.jpg|18.jpg|18.5.jpg",
		"t1s.jpg|t1,25s.jpg|t1,5s.jpg|t1,55s.jpg",
		"17.05|17.1|17.15",
		"cam1.2.jpg|cam1.9.jpg|cam1.10.jpg|cam1.11.jpg|cam2.1.jpg",
		"1.050.jpg|1.100.jpg|1.125.jpg",
		"2030.1.9.jpg|2030.1.11.jpg|2030.10.1.jpg",
		"frame.9.jpg|frame.11.jpg",
		"snapshot.jpg|snapshot (1).jpg|snapshot (2).jpg|snapshot (10).jpg",
		"a.jpg|a - Copy.jpg|a - Copy (2).jpg|b.jpg|b copy.jpg|b copy 2.jpg",
		"img1.jpg|img1 (1).jpg|IMG2.JPG|img3.png|Img04.jpeg",
	} {
		want := strings.Split(order, "|")
		got := slices.Clone(want)
		slices.Reverse(got)
		sortNames(got)
		if !slices.Equal(got, want) {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}

func TestSaysWhichOfTwoOrdersItTook(t *testing.T) {
	for names, want := range map[string]string{
		"1.2 1.15":     "1.15.jpg goes before 1.2.jpg: the numbers in the names are read as decimals",
		"1.2 1.10 1.9": "1.2.jpg goes before 1.10.jpg: the numbers in the names are read as counters",
		"1.15 1.20":    "",
	} {
		files := map[string]string{}
		for name := range strings.FieldsSeq(names) {
			files[name+".jpg"] = jpegOf(1)
		}
		if _, said := read(t, folderOf(t, files), nil); !strings.HasPrefix(said, want) || (said == "") != (want == "") {
			t.Errorf("%s: %q", names, said)
		}
	}
}

func TestAnimationsAreNotLeftOutInSilence(t *testing.T) {
	for format, want := range map[string]int{"-c:v png -f image2pipe": 5, "-f apng": 1} {
		file := testkit.Run(t, nil, "ffmpeg", strings.Fields("-v error -f lavfi -i testsrc=s=32x16 -frames 5 "+format+" -")...)
		if widths, said := read(t, Stdin, bytes.NewReader(file)); len(widths) != want || strings.Contains(said, "left out") != (want == 1) {
			t.Errorf("%s: got widths %v, and %q", format, widths, said)
		}
	}
}

// encoded returns a picture of the given width, by which the tests know it.
func encoded(width int, encode func(io.Writer, image.Image) error) string {
	var file bytes.Buffer
	if err := encode(&file, image.NewGray(image.Rect(0, 0, width, 8))); err != nil {
		panic(err)
	}
	return file.String()
}

func jpegOf(width int) string {
	return encoded(width, func(w io.Writer, m image.Image) error { return jpeg.Encode(w, m, nil) })
}

func withSegment(file string, code byte, body string) string {
	return file[:2] + string(binary.BigEndian.AppendUint16([]byte{0xFF, code}, uint16(2+len(body)))) + body + file[2:]
}

func withOrientation(file string, orientation int) string {
	return string(testkit.WithOrientation([]byte(file), orientation))
}

// read returns the frames' widths, with 0 for an error, and all that was said.
func read(t *testing.T, path string, stdin io.Reader) (widths []int, said string) {
	r := Reader{Stdin: stdin, Note: func(format string, args ...any) { said += fmt.Sprintf(format+"\n", args...) }}
	for frame, err := range r.Frames(t.Context(), path) {
		var header jfif.Header
		if err != nil {
			r.Note("%v", err)
		} else if frame.Image != nil {
			header.Width = frame.Image.Bounds().Dx()
		} else if _, err := header.Parse(frame.JPEG); err != nil {
			header.Width = 0
		}
		widths = append(widths, header.Width)
	}
	return widths, said
}

func folderOf(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, data := range files {
		path := filepath.Join(dir, name)
		if err := errors.Join(os.MkdirAll(filepath.Dir(path), 0o777), os.WriteFile(path, []byte(data), 0o666)); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}

func TestGoesByContent(t *testing.T) {
	part := func(file string) string { return "--frame\r\nContent-Type: image/jpeg\r\n\r\n" + file + "\r\n" }
	photo := withSegment(withOrientation(jpegOf(1), 1), marker.APP2, "MPF\x00")
	for _, c := range []struct {
		name, data string
		widths     []int
		says       string
	}{
		{"video.cgi", part(jpegOf(1)) + part(jpegOf(2)), []int{1, 2}, ""},
		{"video.jpg", part(jpegOf(1)) + part(jpegOf(2)), []int{1, 2}, ""},
		{"video.y4m", jpegOf(1) + jpegOf(2), []int{1, 2}, ""},
		{"video.jpg", "YUV4MPEG2 W2 H1 Cmono\nFRAME\nab", []int{2}, ""},
		{"cut.mjpeg", part(jpegOf(1)) + part(jpegOf(2)[:50]) + part(jpegOf(3)), []int{1, 0, 3}, ""},
		{"picture.jpg", encoded(3, png.Encode), []int{3}, ""},
		{"all.png", encoded(1, png.Encode) + "\n\x89" + encoded(2, png.Encode) + "rest", []int{1, 2}, ""},
		{"bad.png", encoded(1, png.Encode)[:8+25] + "\x00\x00\x00\x00IEND" + encoded(2, png.Encode), []int{0, 2}, "malformed PNG"},
		{"all.jpg", jpegOf(1) + jpegOf(2), []int{1}, "left out the pictures of other sizes"},
		{"all.jpg", jpegOf(1) + jpegOf(1) + jpegOf(1), []int{1, 1, 1}, ""},
		{"moving.jpg", jpegOf(1) + "ftypmp42\xFF\xD8\xFF\x00", []int{1}, ""},
		{"photos", photo + jpegOf(2) + photo + jpegOf(3), []int{1, 1}, "left out the previews"},
		{"login.jpg", "<html>Log in</html>", []int{0}, "not a JPEG file: it is an HTML page"},
		{"a.mjpeg", "\xD4\xC3\xB2\xA1", []int{0}, "it is a capture, which recv"},
		{"huge.png", strings.Replace(encoded(3, png.Encode), "\x00\x00\x00\x03", "\x7F\x00\x00\x03", 1), []int{0}, "PNG"},
	} {
		widths, said := read(t, filepath.Join(folderOf(t, map[string]string{c.name: c.data}), c.name), nil)
		if !slices.Equal(widths, c.widths) || !strings.Contains(said, c.says) || c.says == "" && said != "" {
			t.Errorf("%s: got widths %v, and %q", c.name, widths, said)
		}
	}
}

func TestLeavesNoPictureOfAFolderOutInSilence(t *testing.T) {
	animation := encoded(9, func(w io.Writer, m image.Image) error { return gif.Encode(w, m, nil) })
	widths, said := read(t, folderOf(t, map[string]string{
		"1.jpg": jpegOf(1), "2.png": encoded(2, png.Encode), "3": jpegOf(3), "4.jpg": "", "5.mjpeg": jpegOf(5) + jpegOf(6),
		"7.gif": animation, "8.gif": animation, ".9.jpg": jpegOf(9), "more/9.jpg": jpegOf(9), "dump": "frame\n" + jpegOf(9),
		"notes.txt": "nothing", "._1.jpg": "\x00\x05\x16\x07", ".git/HEAD": "", "torn": "\x1F\x8B\x08",
	}), nil)
	if !slices.Equal(widths, []int{1, 2, 3, 0, 5, 6}) || strings.Count(said, "\n") != 6 {
		t.Errorf("got widths %v, and:\n%s", widths, said)
	}
	for _, want := range []string{"4.jpg holds no frames", "7.gif and 1 more", ".9.jpg", "more: only the top level", "dump", "torn, which cannot be read"} {
		if !strings.Contains(said, want) {
			t.Errorf("no %q in:\n%s", want, said)
		}
	}
}

func TestTurnsPhotographsUpright(t *testing.T) {
	for height, wantNote := range map[int]bool{32: false, 24: true} {
		file := withOrientation(string(testkit.Cjpeg(t, testkit.Photo(t, 48, height, 0))), 6)
		if widths, said := read(t, Stdin, strings.NewReader(file)); !slices.Equal(widths, []int{height}) || strings.Contains(said, "re-encoded") != wantNote {
			t.Errorf("48x%d gives the widths %v, and says %q", height, widths, said)
		}
	}
}

type zeros struct{}

func (zeros) Read(p []byte) (int, error) { clear(p); return len(p), nil }

func TestAnOversizedFrameCostsLittleMoreThanTheLimit(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	widths, said := read(t, Stdin, io.MultiReader(strings.NewReader(jpegOf(1)[:200]), io.LimitReader(zeros{}, 3*mjpeg.MaxFile), strings.NewReader(jpegOf(2))))
	runtime.ReadMemStats(&after)
	if used := after.TotalAlloc - before.TotalAlloc; !slices.Equal(widths, []int{0, 2}) || !strings.Contains(said, "64 MiB") || used > 2*mjpeg.MaxFile {
		t.Errorf("got widths %v and %q, for %d MiB", widths, said, used>>20)
	}
}

func FuzzFrames(f *testing.F) {
	noise := make([]byte, 100)
	_, _ = rand.NewChaCha8([32]byte{}).Read(noise)
	for _, seed := range []string{
		withOrientation(jpegOf(8), 6), withSegment(jpegOf(8), marker.APP2, "MPF\x00") + jpegOf(1), string(noise) + jpegOf(1),
		encoded(3, png.Encode), "YUV4MPEG2 W2 H1 Cmono\nFRAME\nab", "v=0\n", "RIFF\x00\x00\x00\x00AVI LISTMJPG", "\x1F\x8B\x08\x00",
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		if widths, said := read(t, Stdin, bytes.NewReader(file)); len(widths) == 0 || len(widths) > len(file)+1 {
			t.Errorf("got %d frames and errors, and %q", len(widths), said)
		}
	})
}
