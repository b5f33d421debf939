package main

import (
	"context"
	"flag"
	"image"
	"io/fs"
	"iter"
	"os"
	"strconv"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/live/camera"
)

const inputHelp = `a JPEG or PNG picture, Motion-JPEG (also in .mkv), Y4M, a folder of them, or - for standard input;
       or a camera: rtsp://, rtsps://, http://, https:// or /dev/videoN`

// inputFlags say how an INPUT is read and timed.
type inputFlags struct {
	rate    float64
	size    image.Point
	loop    bool
	live    *bool // nil leaves it to a guess
	camera  cameraFlags
	backlog int // for a live input that is recorded
}

func (f *inputFlags) define(flags *flag.FlagSet) {
	define(flags, &f.rate, "fps", parseRate, "frames a second, as a `RATE` such as 25 or 30000/1001 (default: a camera's, a .mkv's or a .y4m's own, 5 for snapshots, else 30)")
	defineSize(flags, &f.size)
	flags.BoolVar(&f.loop, "loop", false, "start the input again at its end")
	flags.BoolFunc("live", "time a pipe's frames by their arrival; -live=false takes it for a file (default: guess from its pace)", func(text string) error {
		live, err := strconv.ParseBool(text)
		f.live = &live
		return err
	})
	f.camera.define(flags)
}

// A feed is an INPUT of any kind, and the clock that times its frames.
type feed struct {
	frameClock
	name     string                                              // without credentials
	read     func(context.Context) iter.Seq2[input.Frame, error] // goes through it once
	loop     bool
	isCamera bool
	drains   bool // live frames that wait when ctx ends are still given, to be recorded
	losses   input.Losses
	log      *console.Console
}

// longPause is a wait for a recording's next frame that could pass for a hang.
const longPause = 10 * time.Second

// open checks the flags against an INPUT, which it does not yet read.
func (f *inputFlags) open(name string, std streams) (*feed, error) {
	in := &feed{frameClock: frameClock{rate: f.rate}, name: name, loop: f.loop, drains: f.backlog > 0, losses: input.Losses{Log: std.log}, log: std.log}
	in.read = func(ctx context.Context) iter.Seq2[input.Frame, error] {
		return input.Reader{Stdin: std.stdin, Note: std.log.Warnf}.Frames(ctx, name)
	}
	live, guess := f.live != nil && *f.live, f.live == nil
	switch {
	case camera.IsAddress(name):
		flags := f.camera
		flags.FrameRate, flags.Backlog, flags.OnLeftOut = f.rate, f.backlog, in.losses.Refuse
		cam, err := flags.open(name, f.size, std.log)
		if err != nil {
			return nil, err
		}
		in.read = func(ctx context.Context) iter.Seq2[input.Frame, error] { return input.Camera(ctx, cam) }
		in.name, in.loop, in.isCamera = cam.String(), false, true
	case f.size != image.Point{}:
		return nil, usagef("-size is for cameras: it does not scale a file")
	case f.loop && name == input.Stdin:
		return nil, usagef("-loop cannot read standard input again")
	case live && f.rate != 0:
		return nil, usagef("-live times frames by their arrival, and -fps by their count: give one of the two")
	case live && !isPipe(name, std):
		return nil, usagef("-live is for a pipe, which %s is not", name)
	case live || guess && f.rate == 0 && isPipe(name, std):
		in.read = input.Pipe{Read: in.read, Live: live, Backlog: f.backlog, DefaultRate: defaultRate, OnGuess: func(live bool) {
			if live {
				std.log.Warnf("the input comes at a camera's pace, so it is timed by arrival; if it is a file, give -live=false or -fps")
			} else {
				std.log.Warnf("the input is timed as a file; if it is a camera's, give -live")
			}
		}}.Frames
	}
	return in, nil
}

// isPipe reports whether an INPUT's bytes may come over time.
func isPipe(name string, std streams) bool {
	var info fs.FileInfo
	var err error
	if name != input.Stdin {
		info, err = os.Stat(name)
	} else if file, ok := std.stdin.(*os.File); ok {
		info, err = file.Stat()
	} else {
		return true
	}
	return err == nil && !info.Mode().IsRegular() && !info.IsDir()
}

// frames yields the input's frames, or for each that cannot be read an error.
// A loop ends after a round in which the clock gave no frame a slot.
func (in *feed) frames(ctx context.Context) iter.Seq2[input.Frame, error] {
	return func(yield func(input.Frame, error) bool) {
		for {
			before := in.count
			for frame, err := range in.read(ctx) {
				in.losses.Skip(frame.Skipped)
				if frame.Gap >= longPause && in.realTime && in.ownTimes {
					in.log.Warnf("%s: the recording pauses for %v before it; -fps plays it without pauses", frame.Name, frame.Gap.Round(time.Second))
				}
				isOwed := in.drains && err == nil && !frame.Time.IsZero()
				if ctx.Err() != nil && !isOwed || !yield(frame, err) {
					return
				}
			}
			if !in.loop || in.count == before {
				return
			}
		}
	}
}
