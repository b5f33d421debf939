package main

import (
	"context"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/meter"
	"github.com/tilecast/tilecast/stream"
)

// A frameServing serves the frames of an INPUT.
type frameServing struct {
	*serving
	feed     *feed
	failures failures
	rates    meter.Files
}

func (s *serving) serveFrames(ctx context.Context, std streams, operand string) error {
	feed, err := s.input.open(operand, std)
	if err != nil {
		return err
	}
	feed.realTime = true
	if err := s.listen(ctx, feed.name); err != nil {
		return err
	}
	f := frameServing{serving: s, feed: feed, failures: failures{log: s.log}}
	f.serveAll(ctx)
	if feed.count > 0 {
		s.log.Printf("served %s", describe.Count(feed.count, "frame"))
	}
	feed.losses.Summarize()
	return f.failures.result()
}

func (f *frameServing) serveAll(ctx context.Context) {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	served := 0
	for frame, err := range f.feed.frames(ctx) {
		if err == nil {
			f.feed.stamp(frame)
			taken, _, ok := f.feed.wait(ctx)
			if !ok {
				return
			}
			if err = f.write(frame, taken); err != nil {
				f.feed.count-- // so that a loop of bad frames ends
			}
		}
		if f.failures.add(err) {
			continue
		}
		served++
		if served == 1 && f.packets.Duration > 0 {
			defer time.AfterFunc(f.packets.Duration, stop).Stop()
		}
		if served == f.packets.Limit {
			return
		}
	}
}

func (f *frameServing) write(frame input.Frame, taken time.Time) (err error) {
	f.recording.addFrame(frame, taken)
	if frame.Late { // the clients stay live
		f.feed.losses.Skip(1)
		return nil
	}
	if frame.Image != nil {
		err = f.server.WriteImage(frame.Image, taken)
	} else {
		err = f.server.WriteJPEG(frame.JPEG, taken)
	}
	if err != nil {
		return inFile(frame.Name, err)
	}
	if report := f.explain(); report.Treatment != stream.Skipped {
		f.show(f.server.Snapshot(), report)
	}
	return nil
}

// show brings the viewer and the status line up to date.
func (f *frameServing) show(jpeg []byte, report stream.Report) {
	if f.viewer != nil {
		f.viewer.ShowJPEG(jpeg)
	}
	stats, due := f.rates.Add(len(jpeg))
	if !due {
		return
	}
	stats.Backend = string(report.Backend)
	if f.viewer != nil {
		f.viewer.SetStats(stats)
	}
	f.log.Status(describe.Rate(stats.FrameRate, stats.Bitrate) + ", " + describe.Count(f.server.Clients(), "RTSP client"))
}
