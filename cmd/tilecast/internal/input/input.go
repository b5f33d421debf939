// Package input reads the frames to send from files, folders and pipes.
package input

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"io"
	"iter"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/y4m"
	"github.com/tilecast/tilecast/internal/mjpeg"
	"github.com/tilecast/tilecast/jfif"
)

// Stdin is the path that stands for standard input.
const Stdin = "-"

// A Frame is a JPEG file or an image. Its memory is reused for the next.
type Frame struct {
	Name  string // for messages
	JPEG  []byte
	Image image.Image
	Rate  float64   // frames a second, if the input says
	Time  time.Time // of its capture or arrival, if the input is live
}

// Frames yields the frames at path. An error stands for a frame that cannot be
// read; more follow if the input allows. A wait for a pipe ends with ctx.
func Frames(ctx context.Context, path string, stdin io.Reader) iter.Seq2[Frame, error] {
	return func(yield func(Frame, error) bool) {
		if path == Stdin {
			pipe, w := io.Pipe() // a read of standard input itself cannot be interrupted
			go func() {
				_, err := io.Copy(w, stdin)
				w.CloseWithError(err)
			}()
			readStream(ctx, pipe, "standard input", yield)
			return
		}
		switch info, err := os.Stat(path); {
		case err != nil:
			yield(Frame{}, err)
		case info.IsDir():
			readFolder(path, yield)
		case isJPEG(path):
			yield(readJPEG(path))
		default:
			file, err := os.Open(path)
			if err != nil {
				yield(Frame{}, err)
				return
			}
			readStream(ctx, file, path, yield)
		}
	}
}

func isJPEG(path string) bool {
	return slices.Contains([]string{".jpg", ".jpeg", ".jpe", ".jfif"}, strings.ToLower(filepath.Ext(path)))
}

// readJPEG takes a file as one frame, whatever previews follow its picture.
func readJPEG(path string) (Frame, error) {
	file, err := os.Open(path)
	if err != nil {
		return Frame{}, err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, mjpeg.MaxFile+1))
	if len(data) > mjpeg.MaxFile {
		err = fmt.Errorf("%s: %w: over %d MiB", path, jfif.ErrTooLarge, mjpeg.MaxFile>>20)
	}
	return Frame{Name: path, JPEG: data}, err
}

func readFolder(dir string, yield func(Frame, error) bool) {
	entries, err := os.ReadDir(dir)
	entries = slices.DeleteFunc(entries, func(e os.DirEntry) bool {
		return e.IsDir() || !isJPEG(e.Name()) || strings.HasPrefix(e.Name(), ".")
	})
	if err != nil || len(entries) == 0 {
		yield(Frame{}, cmp.Or(err, fmt.Errorf("%s holds no .jpg files", dir)))
		return
	}
	keys := make(map[string]string, len(entries))
	for _, e := range entries {
		keys[e.Name()] = sortKey(e.Name())
	}
	slices.SortStableFunc(entries, func(a, b os.DirEntry) int { return strings.Compare(keys[a.Name()], keys[b.Name()]) })
	for _, e := range entries {
		if !yield(readJPEG(filepath.Join(dir, e.Name()))) {
			return
		}
	}
}

var digits = regexp.MustCompile(`[0-9]+`)

// sortKey pads numbers, so that frame9 comes before frame10.
func sortKey(name string) string {
	return digits.ReplaceAllStringFunc(name, func(n string) string { return fmt.Sprintf("%020s", n) })
}

// readStream tells the two kinds of stream apart by their first bytes.
func readStream(ctx context.Context, src io.ReadCloser, name string, yield func(Frame, error) bool) {
	defer src.Close()
	defer context.AfterFunc(ctx, func() { src.Close() })()
	next, err := openStream(bufio.NewReader(src), strings.ToLower(filepath.Ext(name)))
	if err != nil {
		yield(Frame{}, fmt.Errorf("%s: %w", name, err))
		return
	}
	for n := 1; ; n++ {
		frame, err := next()
		switch {
		case err == io.EOF && n == 1:
			yield(Frame{}, fmt.Errorf("%s holds no frames", name))
			return
		case err == io.EOF:
			return
		case err != nil:
			if !yield(Frame{}, fmt.Errorf("%s: %w", name, err)) || !errors.Is(err, jfif.ErrTooLarge) {
				return
			}
		default:
			frame.Name = fmt.Sprintf("%s, frame %d", name, n)
			if !yield(frame, nil) {
				return
			}
		}
	}
}

// Other formats would show false JPEG openings to the splitter. The usual ones
// are known by their signatures, and the rest by having another extension.
var foreign = regexp.MustCompile(`(?s)^(....ftyp|RIFF|\x1AE|.PNG|GIF8|OggS|FLV|\x00\x00\x00\x01)`)

func openStream(src *bufio.Reader, extension string) (next func() (Frame, error), err error) {
	start, _ := src.Peek(len(y4m.Magic))
	if string(start) != y4m.Magic && extension != ".y4m" {
		mayBeJPEG := bytes.HasPrefix(start, []byte{0xFF, 0xD8}) || slices.Contains([]string{"", ".mjpeg", ".mjpg"}, extension)
		if !mayBeJPEG || foreign.Match(start) {
			return nil, fmt.Errorf("%w format: pipe it through ffmpeg -i FILE -pix_fmt yuv420p -f yuv4mpegpipe -", jfif.ErrUnsupported)
		}
		files := mjpeg.NewReader(src)
		return func() (Frame, error) {
			file, err := files.Next()
			return Frame{JPEG: file}, err
		}, nil
	}
	pictures, err := y4m.NewReader(src)
	return func() (Frame, error) {
		img, err := pictures.Next()
		return Frame{Image: img, Rate: pictures.Rate}, err
	}, err
}
