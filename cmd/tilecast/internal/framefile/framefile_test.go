package framefile

import (
	"image"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
)

func TestFileIsReplacedByItsFirstFrame(t *testing.T) {
	path := filepath.Join(t.TempDir(), "door.mjpeg")
	for _, c := range []struct {
		frames []string
		want   string
	}{
		{[]string{"first ", "recording"}, "first recording"},
		{nil, "first recording"},
		{[]string{"sec", "ond"}, "second"},
	} {
		file, err := Create(path)
		if err != nil {
			t.Fatal(err)
		}
		for _, frame := range c.frames {
			if _, err := file.Write([]byte(frame)); err != nil {
				t.Fatal(err)
			}
		}
		if err := file.Close(); err != nil {
			t.Fatal(err)
		}
		if got := string(testkit.Read(t, path)); got != c.want {
			t.Errorf("after %q the file holds %q, want %q", c.frames, got, c.want)
		}
	}
}

func TestFolderKeepsEarlierFrames(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new", "frames")
	for _, content := range []string{"first", "second"} {
		folder, err := CreateFolder(dir)
		if err != nil {
			t.Fatal(err)
		}
		if _, err := folder.Write([]byte(content)); err != nil {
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
	var later []string
	r, err := CreateY4M(filepath.Join(dir, "a.y4m"), func(path string) { later = append(later, filepath.Base(path)) })
	if err != nil {
		t.Fatal(err)
	}
	// The second frame is lost, and the timestamp wraps.
	for _, n := range []uint32{0, 2, 3, 4, 5, 6, 7, 8} {
		img := image.NewYCbCr(image.Rect(0, 0, 2+2*int(n/8), 2), image.YCbCrSubsampleRatio422)
		if err := r.Write(img, 3003*n-9000); err != nil {
			t.Fatal(err)
		}
	}
	if err := r.Close(); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]string{
		"a.y4m":   "YUV4MPEG2 W2 H2 F30000:1001 Ip A1:1 C422 XCOLORRANGE=FULL\n" + strings.Repeat("FRAME\n"+string(make([]byte, 8)), 7),
		"a-2.y4m": "YUV4MPEG2 W4 H2 F30:1 Ip A1:1 C422 XCOLORRANGE=FULL\nFRAME\n" + string(make([]byte, 16)),
	} {
		if got := string(testkit.Read(t, filepath.Join(dir, name))); got != want {
			t.Errorf("%s holds %q, want %q", name, got, want)
		}
	}
	if !slices.Equal(later, []string{"a-2.y4m"}) {
		t.Errorf("told of %q", later)
	}
}
