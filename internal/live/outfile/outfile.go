// Package outfile makes every file that tilecast writes. Its one rule is to
// create exclusively, so that nothing is replaced unless the user asks for that.
package outfile

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"
	"time"
)

// syncAfter is how long written bytes wait to be sent to the disk, and so about
// what a power cut can cost.
const syncAfter = 2 * time.Second

// A File is a regular file that takes each write whole or not at all, so that a
// full disk leaves whole frames. It is synced in the background, and by Close.
type File struct {
	file    *os.File
	size    int64
	created bool // otherwise the first write empties it

	sync      func() error // tests replace it
	mu        sync.Mutex
	syncTimer *time.Timer // nil while no sync is due
	syncErr   error       // until it has been reported
}

func open(path string, flags int) (*File, error) {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|flags, 0o666)
	if err != nil {
		return nil, err
	}
	return &File{file: file, created: flags&os.O_EXCL != 0, sync: file.Sync}, nil
}

// Create makes a file, or fails with [fs.ErrExist] if the name is taken.
func Create(path string) (*File, error) { return open(path, os.O_EXCL) }

// Replace is like Create, but takes over a file that exists. That keeps its
// content until the first write, so a source which gives nothing destroys nothing.
func Replace(path string) (*File, error) {
	file, err := Create(path)
	if errors.Is(err, fs.ErrExist) {
		return open(path, 0)
	}
	return file, err
}

// A Series makes files under names that are made up, and so passes over those
// that are taken.
type Series struct {
	Name func(number int) string
	Last int // the number that was tried last
}

// Numbered returns the series door.mkv, door-2.mkv and so on.
func Numbered(path string) *Series {
	return &Series{Name: func(number int) string {
		if number == 1 {
			return path
		}
		return WithSuffix(path, fmt.Sprint(number))
	}}
}

// WithSuffix puts a hyphen and suffix before the path's extension.
func WithSuffix(path, suffix string) string {
	extension := filepath.Ext(path)
	return strings.TrimSuffix(path, extension) + "-" + suffix + extension
}

// Create makes the next file whose name is free.
func (s *Series) Create() (*File, error) {
	for {
		s.Last++
		if file, err := Create(s.Name(s.Last)); !errors.Is(err, fs.ErrExist) {
			return file, err
		}
	}
}

// Name returns the file's path.
func (f *File) Name() string { return f.file.Name() }

// Size returns the length of what has been written.
func (f *File) Size() int64 { return f.size }

// Write appends data.
func (f *File) Write(data []byte) (int, error) { return f.WriteAt(data, f.size) }

// WriteAt writes data at an offset up to the file's size, or else leaves the
// file at that size. It also reports a background sync that has failed.
func (f *File) WriteAt(data []byte, offset int64) (int, error) {
	if err := f.takeSyncError(); err != nil {
		return 0, err
	}
	if f.size == 0 && !f.created {
		if err := f.file.Truncate(0); err != nil {
			return 0, err
		}
	}
	if _, err := f.file.WriteAt(data, offset); err != nil {
		_ = f.file.Truncate(f.size) // if that fails too, readers stop at the torn frame
		return 0, err
	}
	f.size = max(f.size, offset+int64(len(data)))
	f.scheduleSync()
	return len(data), nil
}

// scheduleSync keeps a slow disk from holding up the writer.
func (f *File) scheduleSync() {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.syncTimer != nil {
		return
	}
	f.syncTimer = time.AfterFunc(syncAfter, func() {
		f.mu.Lock()
		f.syncTimer = nil
		f.mu.Unlock()
		err := f.syncNow()
		f.mu.Lock()
		defer f.mu.Unlock()
		f.syncErr = cmp.Or(f.syncErr, err)
	})
}

func (f *File) takeSyncError() (err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	err, f.syncErr = f.syncErr, nil
	return err
}

// syncNow also syncs the folder, which holds the file's name. Not every system
// can do that, nor every file system sync at all.
func (f *File) syncNow() error {
	err := f.sync()
	if folder, err := os.Open(filepath.Dir(f.Name())); err == nil {
		_ = folder.Sync()
		folder.Close()
	}
	if errors.Is(err, syscall.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil
	}
	return err
}

// Close syncs the file. It removes one that it made and that is still empty,
// which would only stand in the way of the next attempt.
func (f *File) Close() error {
	f.mu.Lock()
	if f.syncTimer != nil {
		f.syncTimer.Stop()
	}
	f.mu.Unlock()
	if f.size == 0 && f.created {
		return cmp.Or(f.file.Close(), os.Remove(f.Name()))
	}
	return cmp.Or(f.syncNow(), f.takeSyncError(), f.file.Close())
}
