package main

import (
	"flag"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/reception"
	"github.com/tilecast/tilecast/live/camera"
)

func defineDuration(flags *flag.FlagSet, dst *time.Duration) {
	define(flags, dst, "duration", parseTimeout, "stop this `TIME` after the first picture, such as 90s or 8h")
}

// silenceLimit returns when -duration ends the wait for a first picture, or
// zero. -retry waits for ever, and without it a camera fails by itself.
func (r *receiving) silenceLimit(operand string, from openedSource) time.Time {
	if r.Duration == 0 || !from.live || r.camera.Retry || camera.IsAddress(operand) {
		return time.Time{}
	}
	return time.Now().Add(max(r.Duration, reception.ReportSilenceAfter))
}
