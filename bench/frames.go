package main

import (
	"fmt"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"unicode"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/jfif"
)

// A frame is a baseline colour JPEG file, such as video is made of.
type frame struct {
	name   string
	file   []byte
	header jfif.Header
	scan   []byte
}

func newFrame(name string, file []byte) (*frame, error) {
	f := &frame{name: name, file: file}
	offset, err := f.header.Parse(file)
	if err != nil {
		return nil, err
	}
	f.scan = file[offset:]
	if f.header.Sampling() == jfif.SamplingGray {
		return nil, fmt.Errorf("%w: a grey picture", jfif.ErrUnsupported)
	}
	if decode.IsBaseline(&f.header) {
		return f, nil
	}
	return nil, f.header.CheckBaseline()
}

func (f *frame) is1080p() bool { return f.header.Width == 1920 && f.header.Height == 1080 }

func anyName() *regexp.Regexp { return regexp.MustCompile("") }

// loadFrames reads the frames in dir whose names match, and tells log of the
// JPEG files that are none.
func loadFrames(dir string, match *regexp.Regexp, log io.Writer) ([]*frame, error) {
	entries, err := os.ReadDir(dir)
	if err != nil {
		return nil, fmt.Errorf("%w; name a folder of JPEG frames with -dir", err)
	}
	var frames []*frame
	for _, entry := range entries {
		ext := filepath.Ext(entry.Name())
		if entry.IsDir() || !strings.EqualFold(ext, ".jpg") && !strings.EqualFold(ext, ".jpeg") {
			continue
		}
		name := printable(strings.TrimSuffix(entry.Name(), ext))
		if !match.MatchString(name) {
			continue
		}
		file, err := os.ReadFile(filepath.Join(dir, entry.Name()))
		if err != nil {
			return nil, err
		}
		f, err := newFrame(name, file)
		if err != nil {
			fmt.Fprintf(log, "leaving out %s: %v\n", name, err)
			continue
		}
		frames = append(frames, f)
	}
	if len(frames) == 0 && match.String() != "" {
		return nil, fmt.Errorf("no baseline colour JPEG file in %s matches %q", dir, match)
	} else if len(frames) == 0 {
		return nil, fmt.Errorf("%s holds no baseline colour JPEG file; name another folder with -dir", dir)
	}
	return frames, nil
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
