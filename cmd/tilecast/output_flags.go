package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/output"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/live/outfile"
	"github.com/tilecast/tilecast/live/camera"
	"github.com/tilecast/tilecast/live/record"
)

// outputFlags are -o and the flags that go with it.
type outputFlags struct {
	path      string
	segment   time.Duration
	overwrite bool
}

func (o *outputFlags) define(flags *flag.FlagSet, usage string) {
	flags.Func("o", usage, func(path string) error {
		if o.path != "" {
			return errors.New("there can be only one output")
		}
		o.path = path
		return nil
	})
	define(flags, &o.segment, "segment", parseTimeout, "start a new .mkv file, named by its start, after each `TIME`, such as 1h")
	defineOverwrite(flags, &o.overwrite)
}

func defineOverwrite(flags *flag.FlagSet, dst *bool) {
	flags.BoolVar(dst, "overwrite", false, "replace an output that exists")
}

func (o *outputFlags) isMatroska() bool { return hasExtension(o.path, ".mkv") && !isFolder(o.path) }

func (o *outputFlags) isFolder() bool {
	return o.path != "" && os.IsPathSeparator(o.path[len(o.path)-1]) || isFolder(o.path)
}

// patience returns how long a frame may stall before it is painted, or 0 for the
// default. A camera's recording waits, as after a stall TCP brings the rest.
func (o *outputFlags) patience(source string) time.Duration {
	if camera.IsAddress(source) && o.path != "" && o.path != "-" {
		return time.Minute
	}
	return 0
}

// check finds what is wrong with the flags before anything is opened.
func (o *outputFlags) check(source string, std streams) error {
	switch {
	case strings.Contains(o.path, "://"):
		return usagef("-o takes a file or a folder, not an address")
	case o.isMatroska():
		return refuseSameFile(source, o.path)
	case o.segment > 0:
		return usagef("-segment needs -o FILE.mkv")
	case o.path == "-" && console.IsTerminal(std.stdout):
		return usagef("-o - would write video to the terminal: pipe it to a program, such as ffplay -f mjpeg -")
	case o.path == "" || o.path == "-" || o.isFolder():
		return nil
	case hasExtension(o.path, ".mjpeg", ".mjpg", ".y4m"):
		return checkOutput(source, o.path, o.overwrite)
	}
	return usagef("-o %q is none of FILE.mkv, DIR/ (with the slash), FILE.mjpeg, FILE.y4m and -", o.path)
}

// create returns nil without -o. Once ctx ends, a pipe that is not read is given up.
func (o *outputFlags) create(ctx context.Context, backend codec.Backend, std streams) (output.Output, error) {
	switch {
	case o.path == "":
		return nil, nil
	case o.isMatroska():
		return output.Matroska(o.path, record.Options{Segment: o.segment, Overwrite: o.overwrite}, std.log)
	case o.path == "-":
		return output.JPEGs(outfile.Pipe(ctx, std.stdout, "standard output")), nil
	case o.isFolder():
		return output.Folder(o.path)
	}
	file, err := outfile.Open(ctx, o.path, o.overwrite)
	switch {
	case err != nil:
		return nil, err
	case hasExtension(o.path, ".y4m"):
		return output.Y4M(file, o.path, backend, std.log), nil
	}
	return output.MJPEG(file, o.path, std.log), nil
}

// checkOutput refuses a named output that would destroy a file.
func checkOutput(source, path string, overwrite bool) error {
	if err := refuseSameFile(source, path); err != nil {
		return err
	}
	if _, err := os.Lstat(path); err == nil && !overwrite && !outfile.IsStream(path) {
		return fmt.Errorf("%s exists: give another name, or -overwrite to replace it", path)
	}
	return nil
}

// refuseSameFile keeps an output from destroying the input, even with -overwrite.
func refuseSameFile(source, path string) error {
	if isSameFile(source, path) {
		return usagef("%s is both the input and an output", path)
	}
	return nil
}

// isSameFile also knows two names for a file that is yet to be made.
func isSameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	if errA != nil && errB != nil && filepath.Base(a) == filepath.Base(b) {
		infoA, errA = os.Stat(filepath.Dir(a))
		infoB, errB = os.Stat(filepath.Dir(b))
	}
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
