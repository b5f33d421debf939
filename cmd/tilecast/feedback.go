package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/source"
	"github.com/tilecast/tilecast/live/call"
	"github.com/tilecast/tilecast/stream"
)

// A feedbackFlag is -feedback, which changes the defaults of other flags.
type feedbackFlag struct {
	on          bool
	flags       *flag.FlagSet
	wholeFrames bool // send has -changes=false
}

func (f *feedbackFlag) define(flags *flag.FlagSet, usage string) {
	f.flags = flags
	flags.BoolVar(&f.on, "feedback", false, usage)
}

func (f *feedbackFlag) wasGiven(name string) (given bool) {
	f.flags.Visit(func(other *flag.Flag) { given = given || other.Name == name })
	return given
}

// prepareSender checks send's flags against -feedback, and sets its defaults.
func (f *feedbackFlag) prepareSender(o *stream.SenderOptions, dest string) error {
	switch {
	case !f.on:
		return nil
	case !hasScheme(dest, "rtp"):
		return usagef("-feedback needs a receiver: DEST must be rtp://HOST:PORT")
	case o.Quality != 0:
		return usagef("-feedback chooses the quality: limit it with -bitrate instead of -quality")
	}
	f.wholeFrames, o.Changes = f.wasGiven("changes") && !o.Changes, false // until the receiver asks for them
	o.Bitrate = cmp.Or(o.Bitrate, call.DefaultBitrate)
	o.RestartInterval = cmp.Or(o.RestartInterval, stream.RestartAuto)
	if !f.wasGiven("adapt") {
		o.Adapt = stream.AdaptBalanced
	}
	return nil
}

// prepareFeedback does the same for recv.
func (r *receiving) prepareFeedback() error {
	switch {
	case !r.feedback.on:
	case r.SSRC != nil:
		return usagef("-feedback keeps to the first host that sends: leave out -ssrc")
	case !r.feedback.wasGiven("wait"):
		r.Wait = call.DefaultWait
	}
	return nil
}

// answerSender replaces from's source with one that reads its socket, and answers the sender.
func (r *receiving) answerSender(from *openedSource, log *console.Console) error {
	if from.socket == nil {
		return usagef("-feedback needs a sender to answer: SOURCE must be rtp://ADDR:PORT or FILE.sdp")
	}
	options := call.TransportOptions{
		KeepHost:    true,
		PayloadType: cmp.Or(r.PayloadType, from.session.PayloadType),
		OnHangUp:    func() { log.Printf("the sender hung up; listening for its host") },
		OnPeerLost:  func() { log.Printf("the sender has not been heard for 30 s; listening for its host") },
	}
	if r.feedback.wasGiven("wait") {
		options.Wait = max(r.Wait, time.Nanosecond) // 0 would follow the round trip
	}
	var running atomic.Pointer[call.Transport]
	r.Sync = func(receiver *stream.Receiver) {
		if transport := running.Load(); transport != nil {
			transport.SyncReceiver(receiver)
		}
	}
	from.source = func(ctx context.Context, deliver func(source.Arrival)) error {
		options.OnPacket = func(p *rtp.Packet) { deliver(source.Arrival{Packet: p, Time: time.Now(), Sole: true}) }
		transport, err := call.NewTransport(ctx, from.socket, options)
		if err != nil {
			return usagef("-feedback: %v", err)
		}
		running.Store(transport)
		<-transport.Done()
		if stats := transport.Stats(); stats.Received.Packets > 0 || stats.Ignored > 0 {
			log.Printf("feedback recovered %s%s%s", describe.Count(stats.Received.Recovered, "packet"), describeRoundTrip(stats), describeIgnored(stats))
		}
		return transport.Close()
	}
	return nil
}

func describeRoundTrip(stats call.Stats) string {
	if stats.RoundTrip == 0 {
		return ""
	}
	return fmt.Sprintf("; round trip %v", roundDuration(stats.RoundTrip))
}

func describeIgnored(stats call.Stats) string {
	if stats.Ignored == 0 {
		return ""
	}
	return fmt.Sprintf("; ignored %s of another sender or payload type", describe.Count(stats.Ignored, "datagram"))
}

func roundDuration(d time.Duration) time.Duration { return d.Round(100 * time.Microsecond) }
