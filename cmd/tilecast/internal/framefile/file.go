// Package framefile writes frames to files that hold no times. When a write
// fails, as on a full disk, the file is cut back to its last whole frame.
package framefile

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
)

// A frameFile takes whole frames only.
type frameFile struct {
	*os.File
	size int64
}

// Create returns a file to which each Write adds all of its bytes or none. An
// earlier recording at that path is kept until the first Write, so that a
// source which gives nothing destroys nothing.
func Create(path string) (io.WriteCloser, error) {
	// Write-only, so that a named pipe fails when its reader leaves.
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE, 0o666)
	if err != nil {
		return nil, err
	}
	return &frameFile{File: file}, nil
}

func (f *frameFile) Write(frame []byte) (int, error) {
	if f.size == 0 {
		if err := f.empty(); err != nil {
			return 0, err
		}
	}
	if _, err := f.File.Write(frame); err != nil {
		_ = f.Truncate(f.size) // pipes and devices cannot be cut
		return 0, err
	}
	f.size += int64(len(frame))
	return len(frame), nil
}

func (f *frameFile) empty() error {
	info, err := f.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return err
	}
	return f.Truncate(0)
}

// A Folder makes each Write a JPEG file of its own.
type Folder struct {
	dir  string
	next int
}

// Nine digits keep the names in order through a year of 30 frames a second.
const frameName = "%09d.jpg"

// CreateFolder makes dir if need be. Numbering goes on after the frames already there.
func CreateFolder(dir string) (*Folder, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	for _, entry := range slices.Backward(entries) {
		var n int
		if _, err := fmt.Sscanf(entry.Name(), frameName, &n); err == nil && entry.Name() == fmt.Sprintf(frameName, n) {
			return &Folder{dir, n + 1}, nil
		}
	}
	return &Folder{dir, 1}, nil
}

// Write adds a file.
func (f *Folder) Write(jpeg []byte) (int, error) {
	path := filepath.Join(f.dir, fmt.Sprintf(frameName, f.next))
	if err := os.WriteFile(path, jpeg, 0o666); err != nil {
		_ = os.Remove(path) // it may never have been made
		return 0, err
	}
	f.next++
	return len(jpeg), nil
}

// Close does nothing: each file is closed when it is written.
func (f *Folder) Close() error { return nil }
