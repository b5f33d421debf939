package input

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/content"
)

// readFolder yields the pictures in dir, and passes over its other files.
func (r Reader) readFolder(ctx context.Context, dir string, yield yieldFrame) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		yield(Frame{}, err)
		return
	}
	names := make([]string, len(entries))
	for i, entry := range entries {
		names[i] = entry.Name()
	}
	if note := sortNames(names); note != "" {
		r.Note("%s", note)
	}

	var omitted omissions
	defer omitted.tell(r.Note)
	found := false
	yieldFound := func(frame Frame, err error) bool {
		found = true
		return yield(frame, err)
	}
	for _, name := range names {
		if ctx.Err() != nil || !r.readEntry(ctx, filepath.Join(dir, name), &omitted, yieldFound) {
			return
		}
	}
	if !found {
		yield(Frame{}, fmt.Errorf("%s holds no .jpg files, nor other pictures that can be read", dir))
	}
}

// readEntry reports whether yield wants more. A file that is named as a picture
// and is none is an error.
func (r Reader) readEntry(ctx context.Context, path string, omitted *omissions, yield yieldFrame) bool {
	hidden := strings.HasPrefix(filepath.Base(path), ".")
	promised := !hidden && isReadable(content.Named(path))
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		if info.IsDir() && !hidden {
			omitted.add(subfolders, path)
		}
		return true
	}
	file, err := content.Open(ctx, path, nil)
	if err != nil {
		if !promised && !hidden {
			omitted.add(unreadableFiles, path)
		}
		return !promised || yield(Frame{}, err)
	}
	defer file.Close()
	// A cache or a document may have JPEG files inside it.
	isPicture := isReadable(file.Kind) && (file.Kind != content.WrappedJPEG || promised)
	switch {
	case hidden && isPicture:
		omitted.add(hiddenFiles, path)
	case hidden:
	case isPicture || promised:
		return r.readFile(file, omitted, yield)
	case file.Kind == content.WrappedJPEG:
		omitted.add(embeddedPictures, path)
	case file.Kind == content.OtherPicture || file.Kind == content.OtherVideo || file.Kind == content.JPEGVideo:
		omitted.add(otherFormats, path)
	}
	return true
}

func isReadable(kind content.Kind) bool {
	return kind == content.JPEG || kind == content.WrappedJPEG || kind == content.PNG || kind == content.Y4M || kind == content.Matroska
}
