package output

import (
	"cmp"
	"image"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/internal/live/outfile"
	"github.com/tilecast/tilecast/internal/testkit"
)

func TestFolderKeepsEarlierFrames(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "frames")
	for _, content := range []string{"first", "second"} {
		folder, err := Folder(dir)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := folder.(*jpegOutput).Write([]byte(content)); err != nil || folder.Close() != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(filepath.Join(dir, "7.jpg"), []byte("other"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for name, want := range map[string]string{"000000001.jpg": "first", "000000002.jpg": "second"} {
		if got := string(testkit.Read(t, filepath.Join(dir, name))); got != want {
			t.Errorf("%s holds %q, want %q", name, got, want)
		}
	}
}

func TestY4MFindsTheRateAndFollowsASizeChange(t *testing.T) {
	dir := t.TempDir()
	var said strings.Builder
	file, err := outfile.Create(filepath.Join(dir, "a.y4m"))
	if err := cmp.Or(err, os.WriteFile(filepath.Join(dir, "a-2.y4m"), []byte("precious"), 0o666)); err != nil {
		t.Fatal(err)
	}
	r := Y4M(file, file.Name(), "", console.New(&said)).(*untimedOutput).Output.(*y4mOutput)
	// The second frame is lost, and the timestamp wraps.
	for _, n := range []uint32{0, 2, 3, 4, 5, 6, 7, 8} {
		img := image.NewYCbCr(image.Rect(0, 0, 2+2*int(n/8), 2), image.YCbCrSubsampleRatio422)
		if err := r.write(img, 3003*n-9000); err != nil {
			t.Fatal(err)
		}
	}
	if err := r.Close(); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"a.y4m":   "YUV4MPEG2 W2 H2 F30000:1001 Ip A1:1 C422 XCOLORRANGE=FULL\n" + strings.Repeat("FRAME\n"+string(make([]byte, 8)), 7),
		"a-2.y4m": "precious",
		"a-3.y4m": "YUV4MPEG2 W4 H2 F30:1 Ip A1:1 C422 XCOLORRANGE=FULL\nFRAME\n" + string(make([]byte, 16)),
	} {
		if got := string(testkit.Read(t, filepath.Join(dir, name))); got != want {
			t.Errorf("%s holds %q, want %q", name, got, want)
		}
	}
	if !strings.HasSuffix(said.String(), "a-3.y4m\n") {
		t.Errorf("it said %q", &said)
	}
}

// timesOutput keeps the times of its files, in milliseconds.
type timesOutput struct {
	Output
	times []int64
}

func (o *timesOutput) WriteJPEG(_ []byte, taken time.Time) error {
	o.times = append(o.times, taken.UnixMilli())
	return nil
}

func (*timesOutput) Close() error { return nil }

func TestRespace(t *testing.T) {
	for name, c := range map[string]struct{ arrivals, want []int64 }{
		"a stall":            {[]int64{0, 100, 200, 700, 700, 700, 700, 700, 800}, []int64{0, 100, 200, 300, 400, 500, 600, 700, 800}},
		"a stall at the end": {[]int64{0, 100, 600, 600, 600, 600, 600}, []int64{0, 100, 200, 300, 400, 500, 600}},
		"an outage":          {[]int64{0, 100, 5000, 5100}, []int64{0, 100, 5000, 5100}},
		"a lower rate":       {[]int64{0, 100, 1100, 2100, 3100}, []int64{0, 100, 1100, 2100, 3100}},
		"jitter":             {[]int64{0, 100, 290, 300, 400}, []int64{0, 100, 290, 300, 400}},
	} {
		var got timesOutput
		out := Respace(&got)
		for _, arrival := range c.arrivals {
			if err := out.WriteJPEG(nil, time.UnixMilli(arrival)); err != nil {
				t.Fatal(err)
			}
		}
		if err := out.Close(); err != nil || !slices.Equal(got.times, c.want) {
			t.Errorf("%s: the times are %v, want %v: %v", name, got.times, c.want, err)
		}
	}
}

func TestRespaceDoesNotHoldTheLastFramesOfADeadCamera(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var got timesOutput
		out := Respace(&got)
		defer out.Close()
		for _, arrival := range []int64{0, 100, 600, 600} {
			if err := out.WriteJPEG(nil, time.UnixMilli(arrival)); err != nil {
				t.Fatal(err)
			}
		}
		time.Sleep(maxHold)
		if synctest.Wait(); len(got.times) != 4 {
			t.Errorf("the times are %v", got.times)
		}
	})
}
