package record

import (
	"errors"
	"syscall"
	"testing"
)

// A limit on the size of files fails a write half way, as a full disk does.
func TestAFullDiskCostsOnlyTheFramesThatDoNotFit(t *testing.T) {
	r, dir := create(t, Options{})
	var unlimited syscall.Rlimit
	ok(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &unlimited))
	withRoom := func(bytes int64, write func() error) error {
		ok(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: uint64(r.file.out.Size() + bytes), Max: unlimited.Max}))
		defer syscall.Setrlimit(syscall.RLIMIT_FSIZE, &unlimited)
		return write()
	}
	ok(t, r.WriteJPEG(frame(16, 0), ms(0)))
	if err := withRoom(300, func() error { return r.WriteJPEG(frame(16, 1), ms(100)) }); !errors.Is(err, syscall.EFBIG) {
		t.Errorf("a frame without room: %v", err)
	}
	wantFiles(t, dir, "[door.mkv[0] 40]")
	ok(t, r.WriteJPEG(frame(16, 2), ms(200)))
	if err := withRoom(5, r.Close); !errors.Is(err, syscall.EFBIG) {
		t.Errorf("an index without room: %v", err)
	}
	wantFiles(t, dir, "[door.mkv[0 200] 400]")
}
