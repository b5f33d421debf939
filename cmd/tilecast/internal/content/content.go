// Package content opens the command's input files, and knows them by what they hold.
package content

import (
	"bytes"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// A Kind is a format, or a group of those that are not read.
type Kind uint8

const (
	Unknown     Kind = iota
	JPEG             // one file, or several in a row
	WrappedJPEG      // files behind other bytes, such as an HTTP camera's part headers
	PNG
	Y4M
	Matroska // with Motion-JPEG in it
	Capture
	SDP

	Empty
	Text
	OtherPicture
	JPEGVideo // Motion-JPEG in another container
	OtherVideo
	Other
)

// A File reads an input from its start, without gzip if it had that.
type File struct {
	io.Reader
	Name string // for messages
	Kind Kind
	What string // completes "it is", as in "a PNG picture"

	close func()
}

// maxHead is how far into a file its first frame is looked for.
const maxHead = 16 << 20

// Open reads no more than it needs, so that it does not hold up a live pipe.
// Waiting for a pipe, here or in Read, ends with ctx.
func Open(ctx context.Context, path string, stdin io.Reader) (*File, error) {
	f := &File{Name: path}
	var src io.ReadCloser
	if path == Stdin {
		pipe, w := io.Pipe() // a read of standard input itself cannot be interrupted
		go func() {
			_, err := io.Copy(w, stdin)
			w.CloseWithError(err)
		}()
		f.Name, src = "standard input", pipe
	} else {
		file, err := openFile(ctx, path)
		if err != nil {
			return nil, err
		}
		src = file
	}
	unwatch := context.AfterFunc(ctx, func() { src.Close() })
	f.Reader, f.close = src, func() {
		unwatch()
		src.Close()
	}
	if err := f.identify(true); err != nil {
		f.Close()
		return nil, err
	}
	return f, nil
}

// openFile does not outlast ctx, though opening a named pipe waits for its writer.
func openFile(ctx context.Context, path string) (*os.File, error) {
	if info, err := os.Stat(path); err != nil || info.Mode()&fs.ModeNamedPipe == 0 {
		return os.Open(path)
	}
	type result struct {
		file *os.File
		err  error
	}
	opened := make(chan result)
	go func() {
		file, err := os.Open(path)
		select {
		case opened <- result{file, err}:
		case <-ctx.Done():
			file.Close() // which a nil file allows
		}
	}()
	select {
	case r := <-opened:
		return r.file, r.err
	case <-ctx.Done():
		return nil, fmt.Errorf("%s: nothing has been written to the pipe", path)
	}
}

func (f *File) identify(mayUnzip bool) error {
	var head []byte
	var sniffed sniffer
	for known := false; !known; {
		head = slices.Grow(head, 32<<10)
		n, err := f.Read(head[len(head):cap(head)])
		head = head[:len(head)+n]
		if err != nil && err != io.EOF && (mayUnzip || len(head) == 0) { // a cut gzip file may have good frames
			return err
		}
		if mayUnzip && bytes.HasPrefix(head, []byte("\x1F\x8B\x08")) {
			if f.Reader, err = gzip.NewReader(io.MultiReader(bytes.NewReader(head), f.Reader)); err == nil {
				err = f.identify(false)
			}
			if err != nil {
				return fmt.Errorf("%s: malformed gzip file: %w", f.Name, err)
			}
			return nil
		}
		f.Kind, f.What, known = sniffed.sniff(head, err != nil || len(head) >= maxHead)
	}
	f.Reader = io.MultiReader(bytes.NewReader(head), f.Reader)
	return nil
}

// Close releases the file.
func (f *File) Close() { f.close() }

var extensions = map[string]Kind{
	".jpg": JPEG, ".jpeg": JPEG, ".jpe": JPEG, ".jfif": JPEG, ".mjpeg": WrappedJPEG, ".mjpg": WrappedJPEG,
	".png": PNG, ".y4m": Y4M, ".sdp": SDP, ".pcap": Capture, ".pcapng": Capture, ".cap": Capture, ".gz": Capture,
}

// Named returns the kind that a path's extension promises, or Unknown.
func Named(path string) Kind { return extensions[strings.ToLower(filepath.Ext(path))] }

// Is reports whether the file is of a kind, or is nothing in particular and is
// named so. That kind's reader can then say best what is wrong with it.
func (f *File) Is(kind Kind) bool {
	return f.Kind == kind || (f.Kind == Unknown || f.Kind == Text || f.Kind == Empty) && Named(f.Name) == kind
}
