package main

import (
	"os"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/output"
)

// chooseOutput checks the value of -o, and returns how to create that output
// once nothing else can go wrong. Without -o it returns nil.
func chooseOutput(path string, segment time.Duration, std streams) (create func() (output.Output, error), err error) {
	switch {
	case hasExtension(path, ".mkv") && !isFolder(path):
		return func() (output.Output, error) { return output.Matroska(path, segment, std.log) }, nil
	case segment > 0:
		return nil, usagef("-segment needs -o FILE.mkv")
	case path == "":
		return nil, nil
	case path == "-" && console.IsTerminal(std.stdout):
		return nil, usagef("-o - would write video to the terminal: pipe it to a program, such as ffplay -f mjpeg -")
	case path == "-":
		return func() (output.Output, error) { return output.Pipe(std.stdout), nil }, nil
	case os.IsPathSeparator(path[len(path)-1]) || isFolder(path):
		return func() (output.Output, error) { return output.Folder(path) }, nil
	case hasExtension(path, ".mjpeg", ".mjpg"):
		return func() (output.Output, error) { return output.MJPEG(path, std.log) }, nil
	case hasExtension(path, ".y4m"):
		return func() (output.Output, error) { return output.Y4M(path, std.log) }, nil
	}
	return nil, usagef("-o %q is none of FILE.mkv, DIR/ (with the slash), FILE.mjpeg, FILE.y4m and -", path)
}
