package mjpeg

import (
	"bytes"
	"errors"
	"io"
	"runtime"
	"slices"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

const (
	plain        = "\xFF\xD8\xFF\xDA\x00\x02scan\xFF\x00\xFF\xD0more\xFF\xD9"
	markersInDQT = "\xFF\xD8\xFF\xDB\x00\x0A\x00\xFF\xD9\xFF\xD8\xFF\xE0\x10\xFF\xDA\x00\x02scan\xFF\xD9"
	thumbnail    = "\xFF\xD8\xFF\xE1\x00\x16" + plain + "\xFF\xDA\x00\x02scan\xFF\xD9"
)

var (
	noEOI = plain[:len(plain)-2]
	cases = []struct {
		name, stream string
		files        []string
	}{
		{"empty", "", nil},
		{"no JPEG", "text\xFF\xD8", nil},
		{"two files", plain + plain, []string{plain, plain}},
		{"EXIF thumbnail", thumbnail + plain, []string{thumbnail, plain}},
		{"padding and a second EOI", plain + "\xFF\xD9\x00\x00\xFF" + plain + "\x00", []string{plain, plain}},
		{"HTTP parts", "--b\r\n\r\n" + plain + "\r\n--b\r\n\r\n" + plain, []string{plain, plain}},
		{"markers among quantizers", markersInDQT + plain, []string{markersInDQT, plain}},
		{"cut inside metadata", "\xFF\xD8\xFF\xE1\x40\x00Ex" + plain + plain, []string{"\xFF\xD8\xFF\xE1\x40\x00Ex", plain, plain}},
		{"no EOI", noEOI + noEOI, []string{noEOI, noEOI}},
	}
)

func split(t *testing.T, src io.Reader) (files []string) {
	for r := NewReader(src); ; {
		file, err := r.Next()
		if err == io.EOF {
			return files
		} else if err != nil {
			t.Fatal(err)
		}
		files = append(files, string(file))
	}
}

func TestSplits(t *testing.T) {
	for _, c := range cases {
		if got := split(t, strings.NewReader(c.stream)); !slices.Equal(got, c.files) {
			t.Errorf("%s: got %q, want %q", c.name, got, c.files)
		}
	}
}

func TestDoesNotWaitForTheNextFile(t *testing.T) {
	rest := strings.NewReader(plain)
	r := NewReader(io.MultiReader(iotest.OneByteReader(strings.NewReader(thumbnail)), rest))
	if file, err := r.Next(); string(file) != thumbnail || rest.Len() != len(plain) {
		t.Errorf("got %q, %v after reading %d bytes ahead", file, err, len(plain)-rest.Len())
	}
}

func TestGoesOnAfterAnEndlessFile(t *testing.T) {
	r := NewReader(strings.NewReader(noEOI + strings.Repeat("x", 2<<20) + plain))
	r.Limit = 1 << 20
	if _, err := r.Next(); !errors.Is(err, jfif.ErrTooLarge) {
		t.Fatalf("got %v, want ErrTooLarge", err)
	}
	if file, err := r.Next(); string(file) != plain {
		t.Errorf("then got %q, %v", file, err)
	}
}

func TestAFileThatIsCutShortCostsOnlyItself(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 32, 16, 0))
	for n := range len(file) {
		for _, between := range []string{"", "\r\n--b\r\n\r\n"} {
			got := split(t, strings.NewReader(string(file[:n])+between+string(file)+string(file)))
			if len(got) < 2 || len(got) > 3 || got[len(got)-2] != string(file) || got[len(got)-1] != string(file) {
				t.Fatalf("after %d of %d bytes and %q: %d files", n, len(file), between, len(got))
			}
		}
	}
}

func TestAnEndlessFileTakesLittleMoreThanTheLimit(t *testing.T) {
	const limit = 8 << 20
	r := NewReader(strings.NewReader(noEOI + strings.Repeat("x", 2*limit)))
	r.Limit = limit
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	_, err := r.Next()
	runtime.ReadMemStats(&after)
	if took := after.TotalAlloc - before.TotalAlloc; !errors.Is(err, jfif.ErrTooLarge) || took > limit*8/5 {
		t.Errorf("%v after allocating %d bytes", err, took)
	}
}

func FuzzReader(f *testing.F) {
	for _, c := range cases {
		f.Add([]byte(c.stream))
	}
	f.Fuzz(func(t *testing.T, stream []byte) {
		files := split(t, bytes.NewReader(stream))
		if slowly := split(t, iotest.OneByteReader(bytes.NewReader(stream))); !slices.Equal(files, slowly) {
			t.Fatalf("read at once: %q; byte by byte: %q", files, slowly)
		}
		for _, file := range files {
			var found bool
			if _, stream, found = bytes.Cut(stream, []byte(file)); !found || !strings.HasPrefix(file, "\xFF\xD8") {
				t.Fatalf("%q is not the stream's next file", file)
			}
		}
	})
}
