package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/output"
	"github.com/tilecast/tilecast/stream"
)

// A sideRecording is serve's -o. It gets the source's frames, whatever is done to
// them for the clients. When it fails, as on a full disk, serving goes on.
type sideRecording struct {
	out     output.Output // nil without -o
	log     *console.Console
	encoder input.Encoder
	failed  int
}

func (r *sideRecording) addPicture(picture *stream.Picture, arrival time.Time) {
	if r.out != nil {
		r.note(r.out.WritePicture(picture, arrival))
	}
}

func (r *sideRecording) addFrame(frame input.Frame, taken time.Time) {
	if r.out == nil {
		return
	}
	jpeg, err := r.encoder.JPEG(frame)
	if err == nil {
		err = r.out.WriteJPEG(jpeg, taken)
	}
	r.note(err)
}

func (r *sideRecording) note(err error) {
	if err != nil {
		r.failed++
		r.log.Warnf("not recorded: %s", describe.Error(err))
	}
}

// close returns an error if any frame is missing.
func (r *sideRecording) close() (err error) {
	if r.out == nil {
		return nil
	}
	r.encoder.Close()
	if r.failed > 0 {
		err = fmt.Errorf("%s could not be recorded", describe.Count(r.failed, "frame"))
	}
	return cmp.Or(err, r.out.Close())
}
