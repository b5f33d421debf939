package record

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/at-wat/ebml-go"
	"github.com/at-wat/ebml-go/webm"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/stream"
)

var epoch = time.Date(2030, 12, 31, 23, 59, 58, 0, time.UTC)

func ms(n int) time.Time { return epoch.Add(time.Duration(n) * time.Millisecond) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func ok(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// frame returns a JPEG file that differs for each n up to 15.
func frame(width, n int) []byte {
	img := image.NewYCbCr(image.Rect(0, 0, width, 16), image.YCbCrSubsampleRatio420)
	for i := range img.Y {
		img.Y[i] = uint8(16 * n)
	}
	var file bytes.Buffer
	if err := jpeg.Encode(&file, img, nil); err != nil {
		panic(err)
	}
	return file.Bytes()
}

func create(t *testing.T, options Options) (r *Recorder, dir string) {
	dir = t.TempDir()
	r = must(Create(filepath.Join(dir, "door.mkv"), options))
	t.Cleanup(func() { r.Close() })
	return r, dir
}

// A recording is a file as ebml-go reads it. Times are in milliseconds.
type recording struct {
	name           string
	frames         [][]byte
	times          []int
	duration, cues int
}

func (r recording) String() string { return fmt.Sprint(r.name, r.times, r.duration) }

func readAll(t *testing.T, dir string) (all []recording) {
	t.Helper()
	for _, entry := range must(os.ReadDir(dir)) {
		var file struct{ Segment webm.Segment }
		ok(t, ebml.Unmarshal(bytes.NewReader(testkit.Read(t, filepath.Join(dir, entry.Name()))), &file))
		r := recording{name: entry.Name(), duration: int(file.Segment.Info.Duration)}
		for _, cluster := range file.Segment.Cluster {
			r.frames, r.times = append(r.frames, cluster.BlockGroup[0].Block.Data[0]), append(r.times, int(cluster.Timecode))
		}
		if file.Segment.Cues != nil {
			r.cues = len(file.Segment.Cues.CuePoint)
		}
		all = append(all, r)
	}
	return all
}

func wantFiles(t *testing.T, dir, want string) {
	t.Helper()
	if got := fmt.Sprint(readAll(t, dir)); got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
}

func TestSegmentsLeaveOutNoFrameAndNoTime(t *testing.T) {
	var told []string
	r, dir := create(t, Options{Segment: 2 * time.Second, OnFile: func(path string) { told = append(told, filepath.Base(path)) }})
	for n, at := range []int{0, 900, 1800, 2700, 3600, 4000, 9100, 9900, 10000} {
		ok(t, r.WriteJPEG(frame(16, n), ms(at)))
	}
	ok(t, r.Close())
	wantFiles(t, dir, "[door-2030-12-31T23-59-58.mkv[0 900 1800] 2700 door-2031-01-01T00-00-00.mkv[0 900] 1300 "+
		"door-2031-01-01T00-00-02.mkv[0] 5100 door-2031-01-01T00-00-07.mkv[0 800] 900 door-2031-01-01T00-00-08.mkv[0] 40]")
	n := 0
	for i, file := range readAll(t, dir) {
		for _, got := range file.frames {
			if !bytes.Equal(got, frame(16, n)) || told[i] != file.name {
				t.Errorf("frame %d in %s was changed, or the file was told as %s", n, file.name, told[i])
			}
			n++
		}
	}
}

func TestNeverReplacesAFile(t *testing.T) {
	first, dir := create(t, Options{})
	second := must(Create(filepath.Join(dir, "door.mkv"), Options{}))
	ok(t, first.WriteJPEG(frame(16, 0), ms(0)))
	ok(t, second.WriteJPEG(frame(16, 1), ms(0)))
	ok(t, first.WriteJPEG(frame(16, 2), ms(100)))
	ok(t, errors.Join(first.Close(), second.Close()))
	wantFiles(t, dir, "[door-2.mkv[0] 40 door.mkv[0 100] 200]")
}

func TestOnlyAClockSetBackStartsAFile(t *testing.T) {
	r, dir := create(t, Options{})
	for _, f := range []struct{ width, at int }{{16, 0}, {16, 100}, {32, 200}, {32, 200}, {32, 150}, {32, 500}, {32, -5000}} {
		ok(t, r.WriteJPEG(frame(f.width, 0), ms(f.at)))
	}
	ok(t, r.Close())
	wantFiles(t, dir, "[door-2.mkv[0] 40 door.mkv[0 100 200 201 202 500] 600]")
}

func TestTheSeekHeadPointsAtEachElement(t *testing.T) {
	r, dir := create(t, Options{})
	ok(t, r.WriteJPEG(frame(16, 0), epoch))
	for _, want := range [][]ebml.ElementType{{ebml.ElementInfo, ebml.ElementTracks}, {ebml.ElementInfo, ebml.ElementTracks, ebml.ElementCues}} {
		data := testkit.Read(t, filepath.Join(dir, "door.mkv"))
		var file struct{ Segment webm.Segment }
		ok(t, ebml.Unmarshal(bytes.NewReader(data), &file))
		segment := data[bytes.Index(data, ebml.ElementSeekHead.Bytes()):]
		if !slices.EqualFunc(file.Segment.SeekHead.Seek, want, func(s webm.Seek, element ebml.ElementType) bool {
			return bytes.Equal(s.SeekID, element.Bytes()) && bytes.HasPrefix(segment[s.SeekPosition:], s.SeekID)
		}) {
			t.Errorf("got %v, want entries for %v", file.Segment.SeekHead.Seek, want)
		}
		ok(t, r.Close())
	}
}

func TestErrors(t *testing.T) {
	r, dir := create(t, Options{})
	if _, err := Create(filepath.Join(dir, "no", "door.mkv"), Options{}); !errors.Is(err, fs.ErrNotExist) || !strings.Contains(err.Error(), "door.mkv") {
		t.Errorf("a missing folder: %v", err)
	}
	if _, err := Create(filepath.Join(dir, "door.mkv"), Options{Segment: -1}); !errors.Is(err, jfif.ErrUnsupported) {
		t.Errorf("a negative segment: %v", err)
	}
	if err := r.WriteJPEG([]byte("text"), epoch); !errors.Is(err, jfif.ErrMalformed) {
		t.Errorf("no JPEG file: %v", err)
	}
	ok(t, errors.Join(r.Close(), r.Close()))
	if err := r.WriteJPEG(frame(16, 0), epoch); !errors.Is(err, fs.ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
	wantFiles(t, dir, "[]")
}

func TestTheIndexIsBounded(t *testing.T) {
	f := newFile(nil, epoch)
	const month = 30 * 24 * time.Hour
	for at := time.Duration(0); at < month; at += 5 * time.Second {
		f.addCue(cue{at: at})
	}
	if middle := f.index[len(f.index)/2].at; len(f.index) > maxCues || middle < month/4 || middle > month*3/4 {
		t.Errorf("%d cues, with the middle one at %v", len(f.index), middle)
	}
}

// recordLossy records n frames of a still photograph, without the packets that lose names.
func recordLossy(t *testing.T, n int, lose func(frame, packet int) bool) (recording, [][]byte) {
	r, dir := create(t, Options{})
	sender, receiver := must(stream.NewSender(stream.SenderOptions{RestartInterval: 2})), must(stream.NewReceiver(stream.ReceiverOptions{}))
	defer sender.Close()
	defer receiver.Close()
	photo := testkit.Photo(t, 160, 128, 0)
	var received [][]byte
	for i := range n {
		for k, packet := range must(sender.SendImage(photo, uint32(9000*i))) {
			if !lose(i, k) {
				ok(t, receiver.Push(packet))
			}
		}
		receiver.Flush()
		picture := receiver.Pop()
		received = append(received, bytes.Clone(picture.Frame.JPEG()))
		ok(t, r.WritePicture(picture, ms(100*i+30*(i%2))))
		picture.Release()
	}
	ok(t, r.Close())
	return readAll(t, dir)[0], received
}

func lumaError(a, b []byte) (mean float64) {
	x, y := must(jpeg.Decode(bytes.NewReader(a))).(*image.YCbCr), must(jpeg.Decode(bytes.NewReader(b))).(*image.YCbCr)
	for i := range x.Y {
		mean += math.Abs(float64(x.Y[i])-float64(y.Y[i])) / float64(len(x.Y))
	}
	return mean
}

func TestPicturesHaveNoGreyBars(t *testing.T) {
	got, received := recordLossy(t, 4, func(frame, packet int) bool { return frame != 2 && packet == frame%3 })
	if !slices.Equal(got.times, []int{0, 100, 200}) || !bytes.Equal(got.frames[1], received[2]) {
		t.Fatalf("got %v, or the whole frame was changed", got)
	}
	for _, n := range []int{1, 3} {
		if painted, grey := lumaError(got.frames[n-1], received[2]), lumaError(received[n], received[2]); painted > 0.5 || grey < 2 {
			t.Errorf("frame %d is off by %.2f as recorded, and by %.2f as received", n, painted, grey)
		}
	}
}

func TestTilesThatNeverComeCostASecondAtMost(t *testing.T) {
	for frames, want := range map[int]int{3: 1, 13: 3} {
		if got, _ := recordLossy(t, frames, func(_, packet int) bool { return packet == 1 }); len(got.frames) != want {
			t.Errorf("%d frames of %d were recorded, want %d", len(got.frames), frames, want)
		}
	}
}

// A call's picture grows and shrinks with its link, and a shared window changes its shape too.
func TestPlayersFollowChangesOfSize(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	t.Parallel()
	r, dir := create(t, Options{})
	var want []*image.RGBA
	for n, size := range []image.Point{{320, 176}, {640, 360}, {640, 360}, {160, 88}, {160, 88}, {120, 200}, {640, 360}} {
		file := testkit.Cjpeg(t, testkit.Photo(t, size.X, size.Y, n))
		ok(t, r.WriteJPEG(file, ms(100*n)))
		want = append(want, testkit.Djpeg(t, file))
	}
	ok(t, r.Close())
	if files := readAll(t, dir); len(files) != 1 {
		t.Fatalf("got %v", files)
	}
	raw := testkit.Run(t, nil, "ffmpeg", strings.Fields("-v error -i "+filepath.Join(dir, "door.mkv")+" -autoscale 0 -pix_fmt rgba -f rawvideo -")...)
	for n, frame := range want {
		if len(raw) < len(frame.Pix) || greenError(&image.RGBA{Pix: raw, Stride: frame.Stride, Rect: frame.Rect}, frame) > 4 {
			t.Fatalf("FFmpeg does not show frame %d", n)
		}
		raw = raw[len(frame.Pix):]
	}
	for player, line := range map[string]string{
		"mpv":       "mpv --no-config --really-quiet --untimed --vo=image --vo-image-format=png --vo-image-outdir=OUT FILE",
		"GStreamer": "gst-launch-1.0 -q filesrc location=FILE ! decodebin ! videoconvert ! pngenc ! multifilesink location=OUT/%d.png",
	} {
		out := t.TempDir()
		words := strings.Fields(strings.NewReplacer("FILE", filepath.Join(dir, "door.mkv"), "OUT", out).Replace(line))
		testkit.Run(t, nil, words[0], words[1:]...)
		shown := must(filepath.Glob(filepath.Join(out, "*.png")))
		if len(shown) != len(want) {
			t.Fatalf("%s shows %d of %d frames", player, len(shown), len(want))
		}
		for n, path := range shown {
			if got := must(png.Decode(bytes.NewReader(testkit.Read(t, path)))); got.Bounds() != want[n].Rect || greenError(got, want[n]) > 4 {
				t.Errorf("%s shows frame %d of %v as %v, off by %.1f", player, n, want[n].Rect, got.Bounds(), greenError(got, want[n]))
			}
		}
	}
}

func greenError(got image.Image, want *image.RGBA) (mean float64) {
	for y := range want.Rect.Dy() {
		for x := range want.Rect.Dx() {
			_, green, _, _ := got.At(x, y).RGBA()
			mean += math.Abs(float64(green>>8) - float64(want.RGBAAt(x, y).G))
		}
	}
	return mean / float64(want.Rect.Dx()*want.Rect.Dy())
}

// The file has 10 frames a second, an outage from second 2 to 42, and then 2 a second.
func TestPlayers(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	r, dir := create(t, Options{})
	var want string
	for n := range 30 {
		at := 100 * n
		if n >= 20 {
			at = 42000 + 500*(n-20)
		}
		ok(t, r.WriteJPEG(frame(32, n%16), ms(at)))
		want += fmt.Sprintln(at)
	}
	finished, killed, torn := filepath.Join(dir, "door.mkv"), filepath.Join(dir, "killed.mkv"), filepath.Join(dir, "torn.mkv")
	unfinished := testkit.Read(t, finished)
	ok(t, r.WriteJPEG(frame(32, 0), ms(47000)))
	ok(t, errors.Join(os.WriteFile(killed, unfinished, 0o666), os.WriteFile(torn, testkit.Read(t, finished)[:len(unfinished)+200], 0o666), r.Close()))

	for _, c := range []struct {
		path, times, duration string
	}{{finished, want + "47000\n", "47.100000"}, {killed, want, "46.600000"}, {torn, want, "47.100000"}} {
		t.Run(filepath.Base(c.path), func(t *testing.T) {
			t.Parallel()
			run := func(line string) string {
				words := strings.Fields(line)
				for i := range words {
					words[i] = strings.ReplaceAll(words[i], "FILE", c.path)
				}
				return string(testkit.Run(t, nil, words[0], words[1:]...))
			}
			got := run("ffprobe -v error -show_entries packet=pts:stream=avg_frame_rate:format=duration -of default=nw=1:nk=1 FILE")
			if want := c.times + "10/1\n" + c.duration + "\n"; got != want {
				t.Errorf("ffprobe: got %q, want %q", got, want)
			}
			got = run("gst-launch-1.0 -v filesrc location=FILE ! matroskademux ! jpegdec ! fakesink silent=false")
			if strings.Count(got, "chain") != strings.Count(c.times, "\n") || !strings.Contains(got, "pts: 0:00:01.900000000, duration: 0:00:40.100000000") {
				t.Errorf("GStreamer:\n%s", got)
			}
			got = run("mpv --no-config --vo=null --start=44 --frames=1 --term-playing-msg=${=time-pos}/${=duration} FILE")
			if !strings.Contains(got, "44.000000/"+c.duration) {
				t.Errorf("mpv, seeking:\n%s", got)
			}
		})
	}
}

func BenchmarkWriteJPEG(b *testing.B) {
	r, file := must(Create(filepath.Join(b.TempDir(), "a.mkv"), Options{})), append(frame(16, 0), make([]byte, 50e3)...)
	defer r.Close()
	b.ReportAllocs()
	for n := 0; b.Loop(); n++ {
		if err := r.WriteJPEG(file, ms(33*n)); err != nil {
			b.Fatal(err)
		}
	}
}
