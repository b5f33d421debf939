package output

import (
	"cmp"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"github.com/tilecast/tilecast/internal/live/outfile"
)

const (
	// Nine digits keep the names in order through a year of 30 frames a second.
	frameName = "%09d.jpg"
	// maxClosing files are synced at once, so that the disk's delay does not limit the frame rate.
	maxClosing = 64
)

// A folder makes each Write a file of its own.
type folder struct {
	files   outfile.Series
	closing int // files whose outcome is yet to be taken from closed
	closed  chan error
}

// Folder writes a JPEG file for each picture, and makes dir if need be.
// Numbering goes on after the frames already there.
func Folder(dir string) (Output, error) {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return nil, err
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, err
	}
	f := &folder{closed: make(chan error, maxClosing)}
	f.files.Name = func(n int) string { return filepath.Join(dir, fmt.Sprintf(frameName, n)) }
	for _, entry := range slices.Backward(entries) {
		var n int
		if _, err := fmt.Sscanf(entry.Name(), frameName, &n); err == nil && entry.Name() == fmt.Sprintf(frameName, n) {
			f.files.Last = n
			break
		}
	}
	return JPEGs(f), nil
}

func (f *folder) Write(jpeg []byte) (int, error) {
	if err := f.awaitClosing(maxClosing - 1); err != nil {
		return 0, err
	}
	file, err := f.files.Create()
	if err != nil {
		return 0, err
	}
	n, err := file.Write(jpeg)
	f.closing++
	go func() { f.closed <- file.Close() }()
	return n, err
}

// awaitClosing waits until at most so many files are being closed.
func (f *folder) awaitClosing(most int) (err error) {
	for ; f.closing > most; f.closing-- {
		err = cmp.Or(err, <-f.closed)
	}
	return err
}

func (f *folder) Close() error { return f.awaitClosing(0) }
