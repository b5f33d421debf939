package main

import (
	"context"
	"io"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/reception"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/source"
	"github.com/tilecast/tilecast/stream"
)

// servePackets serves the pictures of a reception.
func (s *serving) servePackets(ctx context.Context, std streams, operand string) error {
	r := &s.packets
	switch {
	case r.Wait < 0:
		return usagef("-wait cannot be negative")
	case s.input.rate != 0 || s.input.live != nil:
		return usagef("-fps and -live do not apply to packets, which have their own times")
	}
	r.camera, r.Size, r.realTime, r.Silence = s.input.camera, s.input.size, true, s.out.patience(operand)
	for {
		done, err := s.receiveOnce(ctx, std, operand)
		if done || err != nil || !s.input.loop || ctx.Err() != nil {
			return err
		}
		std.log = console.New(io.Discard) // the first round has said it all
		time.Sleep(time.Second / defaultRate)
	}
}

// receiveOnce goes through the source, and reports whether a limit ended it. If
// not, it leaves the limits at what remains of them.
func (s *serving) receiveOnce(ctx context.Context, std streams, operand string) (done bool, err error) {
	r := &s.packets
	from, err := r.open(ctx, operand, std)
	if err != nil {
		return false, err
	}
	defer from.close()
	rx, err := reception.New(r.Options, from.session, std.log)
	if err != nil {
		return false, err
	}
	defer rx.Close()
	if s.server == nil {
		if err := s.listen(ctx, from.name); err != nil {
			return false, err
		}
	}
	rx.Viewer, rx.Output, rx.Deadline = s.viewer, servedOutput{s}, r.silenceLimit(operand, from)
	if from.live {
		std.log.Printf("receiving from %s", from.name)
		return true, rx.Run(ctx, from.source, true)
	}
	err = rx.Run(ctx, arrivingNow(from.source), false)
	if r.Limit > 0 {
		r.Limit -= rx.Pictures()
		done = r.Limit == 0
	}
	if r.Duration > 0 {
		r.Duration = time.Until(rx.Deadline)
		done = done || r.Duration <= 0
	}
	return done, err
}

// arrivingNow replaces a capture's own times, so that it can be played in a loop.
func arrivingNow(from source.Source) source.Source {
	return func(ctx context.Context, deliver func(source.Arrival)) error {
		return from(ctx, func(a source.Arrival) {
			a.Time = time.Now()
			deliver(a)
		})
	}
}

// A servedOutput passes pictures to the server and the recording. One that fails costs only itself.
type servedOutput struct{ *serving }

func (o servedOutput) WritePicture(picture *stream.Picture, arrival time.Time) error {
	o.recording.addPicture(picture, arrival)
	return o.conclude(o.server.WritePicture(picture, arrival))
}

func (o servedOutput) WriteJPEG(jpeg []byte, taken time.Time) error {
	o.recording.addFrame(input.Frame{JPEG: jpeg}, taken)
	return o.conclude(o.server.WriteJPEG(jpeg, taken))
}

func (o servedOutput) conclude(err error) error {
	if err != nil {
		o.log.Warnf("left out: %s", describe.Error(err))
	}
	o.explain()
	return nil
}

func (servedOutput) Close() error { return nil }
