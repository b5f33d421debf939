package outfile

import (
	"context"
	"errors"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tilecast/tilecast/internal/testkit"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func fill(t *testing.T, file *File, frames ...string) {
	t.Helper()
	for _, frame := range frames {
		must(file.Write([]byte(frame)))
	}
	if err := file.Close(); err != nil {
		t.Fatal(err)
	}
}

func TestOnlyReplaceReplacesAndOnlyWithAFrame(t *testing.T) {
	path := filepath.Join(t.TempDir(), "door.mjpeg")
	want := func(content string) {
		t.Helper()
		if got := string(testkit.Read(t, path)); got != content {
			t.Errorf("the file holds %q, want %q", got, content)
		}
	}
	fill(t, must(Create(path))) // which leaves nothing behind
	fill(t, must(Create(path)), "first ", "recording")
	if _, err := Create(path); !errors.Is(err, fs.ErrExist) {
		t.Errorf("a second Create: %v", err)
	}
	fill(t, must(Replace(path)))
	want("first recording")
	fill(t, must(Replace(path)), "sec", "ond")
	want("second")
}

func TestTwoSeriesShareTheirNames(t *testing.T) {
	path := filepath.Join(t.TempDir(), "door.mkv")
	a, b := Numbered(path), Numbered(path)
	for i, series := range []*Series{a, b, b, a} {
		file := must(series.Create())
		if got, want := filepath.Base(file.Name()), []string{"door.mkv", "door-2.mkv", "door-3.mkv", "door-4.mkv"}[i]; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		fill(t, file, "frame")
	}
}

func TestSyncsSoonAfterAWriteAndAtTheEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		file := must(Create(filepath.Join(t.TempDir(), "a")))
		var syncs atomic.Int32
		failure := errors.New("the disk failed")
		file.sync = func() error {
			if syncs.Add(1) == 5 {
				return failure
			}
			return nil
		}
		for range 30 {
			must(file.Write([]byte("frame")))
			time.Sleep(301 * time.Millisecond)
		}
		time.Sleep(time.Hour)
		if syncs.Load() != 5 {
			t.Errorf("%d syncs for 9 s of frames", syncs.Load())
		}
		if _, err := file.Write([]byte("frame")); err != failure {
			t.Errorf("after a failed sync: %v", err)
		}
		if fill(t, file, "frame"); syncs.Load() != 6 {
			t.Error("Close did not sync")
		}
	})
}

func TestAPipeIsGivenUpOnlyAfterTheEndAndWhileFrozen(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, end := context.WithCancel(t.Context())
		r, w := io.Pipe()
		defer r.Close()
		out, frame := Pipe(ctx, w, "the pipe"), make([]byte, 5*pipeChunk)
		go func() {
			time.Sleep(time.Hour)
			end()
			for range 5 {
				time.Sleep(pipePatience / 2)
				must(io.CopyN(io.Discard, r, pipeChunk))
			}
		}()
		if _, err := out.Write(frame); err != nil {
			t.Errorf("a slow reader: %v", err)
		}
		start := time.Now()
		for range 2 {
			if _, err := out.Write(frame); err == nil || time.Since(start) != pipePatience {
				t.Errorf("a frozen reader, after %v: %v", time.Since(start), err)
			}
		}
	})
}

func TestOpenTakesADevice(t *testing.T) {
	out := must(Open(t.Context(), os.DevNull, false))
	if _, err := out.Write([]byte("frame")); err != nil || out.Close() != nil {
		t.Error(err)
	}
}
