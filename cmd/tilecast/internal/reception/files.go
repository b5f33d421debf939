package reception

import (
	"bytes"
	"context"
	"errors"
	"iter"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/meter"
	"github.com/tilecast/tilecast/jfif"
)

// RunFiles is [Reception.Run] for a camera that gives whole pictures. Its JPEG
// files go to the output as they are, and are never cut into packets.
func (r *Reception) RunFiles(ctx context.Context, frames func(context.Context) iter.Seq2[input.Frame, error], losses *input.Losses) (err error) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	f := fileReception{Reception: r}
	defer f.close()
	for frame, failure := range frames(ctx) {
		if failure != nil {
			return failure
		}
		if f.count == 0 && r.Duration > 0 {
			r.Deadline = frame.Time.Add(r.Duration)
			defer time.AfterFunc(r.Duration, stop).Stop()
			r.startOvertimeTimer()
		} else if r.isPastDeadline(frame.Time) {
			break
		}
		losses.Skip(frame.Skipped)
		switch err := f.deliver(frame); {
		case errors.Is(err, jfif.ErrMalformed) || errors.Is(err, jfif.ErrUnsupported) || errors.Is(err, jfif.ErrTooLarge):
			losses.Refuse(err)
		case err != nil:
			return err
		}
		if r.Limit > 0 && f.count == r.Limit {
			break
		}
	}
	return nil
}

// A fileReception is one call of RunFiles.
type fileReception struct {
	*Reception
	encoder input.Encoder
	header  jfif.Header
	count   int
	rates   meter.Files
}

func (f *fileReception) deliver(frame input.Frame) error {
	jpeg, err := f.encoder.JPEG(frame)
	if err != nil {
		return err
	}
	if _, err := f.header.Parse(jpeg); err != nil {
		return err
	}
	if f.Output != nil {
		if err := f.Output.WriteJPEG(jpeg, frame.Time); err != nil {
			return err
		}
	}
	f.count++
	stats, due := f.rates.Add(len(jpeg))
	if f.Viewer != nil {
		if shown, err := f.encoder.ForBrowser(jpeg); err == nil {
			f.Viewer.ShowJPEG(bytes.Clone(shown))
		}
		if due {
			f.Viewer.SetStats(stats)
		}
	}
	if due {
		f.log.Status(describe.Rate(stats.FrameRate, stats.Bitrate))
	}
	return nil
}

func (f *fileReception) close() {
	f.encoder.Close()
	if f.count > 0 {
		f.log.Printf("received %s of %dx%d", describe.Count(f.count, "frame"), f.header.Width, f.header.Height)
	}
}
