package main

import (
	"errors"
	"flag"
	"fmt"
	"strings"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/stream"
)

// This file has the flags and messages about what yields to a bitrate.

func defineAdapt(flags *flag.FlagSet, dst *stream.Adaptation, note string) {
	define(flags, dst, "adapt", parseAdaptation, "what yields to the bitrate: `quality|balanced|framerate|size`"+note)
}

func defineMinQuality(flags *flag.FlagSet, dst *int) {
	define(flags, dst, "min-quality", between(1, 99), "the quality `Q` below which -adapt shrinks or skips instead (default 30, or 12 for changed tiles)")
}

func parseAdaptation(text string) (stream.Adaptation, error) {
	for a := stream.AdaptQuality; a <= stream.AdaptSize; a++ {
		if strings.EqualFold(text, a.String()) {
			return a, nil
		}
	}
	return 0, errors.New("want quality, balanced, framerate or size")
}

// checkAdapt refuses flags that would have no effect.
func checkAdapt(o *stream.SenderOptions) error {
	switch {
	case o.Adapt > stream.AdaptQuality && o.Bitrate == 0:
		return usagef("-adapt says what yields to a bitrate: add -bitrate")
	case o.Adapt <= stream.AdaptQuality && o.MinQuality != 0:
		return usagef("-min-quality needs -adapt balanced, framerate or size")
	}
	return nil
}

// An overshootWarning tells the user, once, that quality alone cannot hold the bitrate.
type overshootWarning struct {
	frames int // in a row that were too large at quality 1
	given  bool
}

func (w *overshootWarning) note(report stream.Report, o *stream.SenderOptions, log *console.Console) {
	const (
		tolerance = 1.1
		minFrames = 3 // by when the Sender knows the frame rate
	)
	rate := 8 * float64(report.Bytes) * report.FrameRate
	if o.Adapt > stream.AdaptQuality || o.Bitrate == 0 || report.Quality != 1 || rate <= tolerance*float64(o.Bitrate) {
		w.frames = 0
		return
	}
	w.frames++
	if w.frames >= minFrames && !w.given {
		w.given = true
		log.Printf("cannot hold -bitrate: even quality 1 takes %.2f Mbit/s; -adapt balanced would shrink the picture and skip frames", rate/1e6)
	}
}

// describeShrinking returns ", shrunk to WxH", or nothing.
func describeShrinking(report stream.Report) string {
	if report.Width == report.SourceWidth && report.Height == report.SourceHeight {
		return ""
	}
	return fmt.Sprintf(", shrunk to %dx%d", report.Width, report.Height)
}
