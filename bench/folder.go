package main

import (
	"fmt"
	"image"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"github.com/tilecast/tilecast/bench/internal/timing"
)

// A group is thinned out to this many files and pixels, which bounds a run's time and memory.
const mostFiles, mostPixels = 32, 100e6

// largestPicture is the limit in pixels for every decoder. image/jpeg has none of its own.
const largestPicture = 1 << 28

var jpegExtensions = []string{".jpg", ".jpeg", ".jpe", ".jfif"}

// A selection says which files to measure. Child processes get it as JSON.
type selection struct {
	Dir   string
	Match *regexp.Regexp
	All   bool // thin out no group
}

func anyName() *regexp.Regexp { return regexp.MustCompile("") }

// A folder is what a selection found.
type folder struct {
	frames     []*frame // by kind, and then by size
	found      int      // how many files there are, with those left out
	unreadable []timing.Failure
}

func (s selection) load() (*folder, error) {
	d := new(folder)
	paths := map[*frame]string{}
	err := s.walk(func(name, path string, err error) {
		var f *frame
		if err == nil {
			f, err = readFrame(name, path)
		}
		d.found++
		if err != nil {
			d.unreadable = append(d.unreadable, timing.Failure{Input: name, Contender: ours, Reason: err.Error()})
			return
		}
		f.file, f.scan = nil, nil // most may be thinned out
		d.frames, paths[f] = append(d.frames, f), path
	})
	switch {
	case err != nil:
		return nil, fmt.Errorf("%w; name a folder of JPEG files with -dir", err)
	case len(d.frames) == 0 && d.found > 0:
		return nil, fmt.Errorf("no file in %s can be read: %s: %s", s.Dir, d.unreadable[0].Input, printable(d.unreadable[0].Reason))
	case len(d.frames) == 0 && s.Match.String() != "":
		return nil, fmt.Errorf("no JPEG file in %s matches %q", s.Dir, s.Match)
	case len(d.frames) == 0:
		return nil, fmt.Errorf("%s holds no JPEG file; name another folder with -dir", s.Dir)
	}
	slices.SortStableFunc(d.frames, compareGroups)
	if !s.All {
		d.frames = slices.Concat(mapped(slices.Collect(groups(d.frames)), thinOut)...)
	}

	reference, err := newReference()
	if err != nil {
		return nil, err
	}
	defer reference.Close()
	var img image.RGBA
	for i, f := range d.frames {
		if f, err = readFrame(f.name, paths[f]); err != nil {
			return nil, err
		}
		img.Rect = image.Rectangle{}
		d.frames[i], f.damaged = f, reference.DecodeRGBA(&img, f.file) != nil
	}
	return d, nil
}

// walk visits the JPEG files whose names match, and the folders that cannot be read.
func (s selection) walk(visit func(name, path string, err error)) error {
	root, err := filepath.EvalSymlinks(s.Dir)
	if err != nil {
		return err
	}
	return filepath.WalkDir(root, func(path string, entry fs.DirEntry, err error) error {
		name, _ := filepath.Rel(root, path)
		if path == root {
			name = filepath.Base(path)
		}
		ext := filepath.Ext(name)
		name = printable(filepath.ToSlash(strings.TrimSuffix(name, ext)))
		if err != nil || !entry.IsDir() && slices.Contains(jpegExtensions, strings.ToLower(ext)) && s.Match.MatchString(name) {
			visit(name, path, err)
		}
		return nil
	})
}

func readFrame(name, path string) (*frame, error) {
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, fmt.Errorf("%s is no regular file", path)
	}
	file, err := os.ReadFile(path)
	if err != nil {
		return nil, err
	}
	f, err := newFrame(name, file)
	if err == nil && f.pixelCount() > largestPicture {
		return nil, fmt.Errorf("%dx%d pixels are too many", f.header.Width, f.header.Height)
	}
	return f, err
}

// thinOut takes files from all through a group, and at least two to rotate through.
func thinOut(group []*frame) []*frame {
	var total int64
	for _, f := range group {
		total += f.pixelCount()
	}
	n := int(min(mostFiles, max(2, mostPixels*int64(len(group))/max(total, 1)), int64(len(group))))
	taken := make([]*frame, n)
	for i := range taken {
		taken[i] = group[i*len(group)/n]
	}
	return taken
}

// printable keeps a file name from steering the terminal.
func printable(name string) string {
	return strings.Map(func(r rune) rune {
		if unicode.IsPrint(r) {
			return r
		}
		return '?'
	}, name)
}
