package main

import (
	"fmt"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
)

// failures counts the frames that could not be sent. Each is reported at the next
// frame, so that a single failure at the end can be the command's error instead.
type failures struct {
	log    *console.Console
	count  int
	latest error // until it is reported
}

// add takes a frame's outcome, and reports whether that is a failure.
func (f *failures) add(err error) bool {
	f.report()
	if err != nil {
		f.latest = err
		f.count++
	}
	return err != nil
}

func (f *failures) report() {
	if f.latest != nil {
		f.log.Warnf("left out: %s", describe.Error(f.latest))
		f.latest = nil
	}
}

// result returns the command's error, or nil.
func (f *failures) result() error {
	if f.count == 0 || f.count == 1 && f.latest != nil {
		return f.latest
	}
	f.report()
	return fmt.Errorf("%s could not be sent", describe.Count(f.count, "frame"))
}
