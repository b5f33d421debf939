package content

import (
	"context"
	"os"
	"path/filepath"
	"syscall"
	"testing"
	"time"
)

func TestWaitsForANamedPipeUntilTheContextEnds(t *testing.T) {
	dir := t.TempDir()
	silent, written := filepath.Join(dir, "silent"), filepath.Join(dir, "written")
	for _, path := range []string{silent, written} {
		if err := syscall.Mkfifo(path, 0o600); err != nil {
			t.Fatal(err)
		}
	}
	ctx, cancel := context.WithTimeout(t.Context(), 10*time.Millisecond)
	defer cancel()
	if _, err := Open(ctx, silent, nil); err == nil {
		t.Error("a pipe without a writer was opened")
	}

	go os.WriteFile(written, []byte(smallJPEG), 0o600)
	file, err := Open(t.Context(), written, nil)
	if err != nil {
		t.Fatal(err)
	}
	defer file.Close()
	if file.Kind != JPEG {
		t.Errorf("it is %s", file.What)
	}
}
