package main

import (
	"cmp"
	"context"
	"flag"
	"sync/atomic"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/reception"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/scene"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/source"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/udp"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/viewer"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

const (
	demoQuality = 90 // while the bandwidth has no limit
	demoLoss    = 0.05
	// demoLinkPercent is how much of the bandwidth the sender aims for. The rest is
	// for UDP and IP headers, and lets the queue drain.
	demoLinkPercent = 90
	// demoMaxBacklog is the queue beyond which the sender drops frames itself.
	demoMaxBacklog = 50 * time.Millisecond
)

var demoCommand = command{
	name:    "demo",
	summary: "watch a moving photograph cross a slow, lossy link",
	details: "Runs a sender, a slow and lossy link and a receiver on loopback UDP, and serves a page that shows the result.",
	define: func(flags *flag.FlagSet) action {
		d := demo{http: "127.0.0.1:0", loss: demoLoss, adapt: stream.AdaptBalanced}
		defineFrames(flags, &d.limit)
		defineHTTP(flags, &d.http, " (default: a free port)")
		d.access.define(flags)
		defineAdapt(flags, &d.adapt, " (default balanced)")
		define(flags, &d.loss, "loss", parsePercent, "lose this `PERCENT` of the packets at first (default 5)")
		define(flags, &d.bandwidth, "bandwidth", parseBitrate, "carry `BITS` a second at first, such as 800k or 4M (default: no limit)")
		flags.BoolVar(&d.markers, "markers", true, "send restart markers at first; -markers=false is a camera without them")
		flags.BoolVar(&d.recovers, "recover", true, "also paint tiles whose place or level must be estimated")
		return d.run
	},
}

// demo is one run of the demo command.
type demo struct {
	limit     int
	http      string
	access    accessFlags
	loss      float64
	bandwidth int
	adapt     stream.Adaptation
	markers   bool
	recovers  bool

	noMarkers atomic.Bool // the page's switch
	start     time.Time   // of timestamp 0
}

func (d *demo) run(ctx context.Context, std streams, _ []string) error {
	if err := d.access.load(std.log, d.http); err != nil {
		return err
	}
	conn, err := udp.Listen("127.0.0.1:0", "")
	if err != nil {
		return err
	}
	defer conn.Close()
	socket, err := udp.Dial(conn.LocalAddr().String(), "")
	if err != nil {
		return err
	}
	defer socket.Close()
	rx, err := reception.New(reception.Options{Limit: d.limit, Recovers: d.recovers}, rtpjpeg.Description{}, std.log)
	if err != nil {
		return err
	}
	defer rx.Close()
	d.start, rx.FrameAge = time.Now(), d.frameAge

	link := newDemoLink(d.loss, d.bandwidth)
	d.noMarkers.Store(!d.markers)
	page := viewer.Options{Caption: scene.Credit, Link: &viewer.Link{
		Loss: link.loss.Loss, SetLoss: link.loss.SetLoss, Bandwidth: link.bandwidth, SetBandwidth: link.setBandwidth,
		NoMarkers: d.noMarkers.Load, SetNoMarkers: d.noMarkers.Store,
	}}
	if rx.Viewer, err = d.access.startViewer(d.http, page); err != nil {
		return err
	}
	defer rx.Viewer.Close()
	std.log.Printf("Open %s to watch, and move the sliders. Ctrl-C ends the demo.", rx.Viewer.URL)

	sendAndReceive := func(ctx context.Context, deliver func(source.Arrival)) error {
		ctx, stop := context.WithCancel(ctx)
		defer stop()
		ended := make(chan error, 3)
		go func() { ended <- d.sendScene(ctx, link) }()
		go func() { ended <- link.forward(ctx, socket) }()
		go func() { ended <- source.Socket(conn)(ctx, deliver) }()
		first := <-ended
		stop()
		return cmp.Or(first, <-ended, <-ended)
	}
	return rx.Run(ctx, sendAndReceive, true)
}

// timestamp returns the RTP time now.
func (d *demo) timestamp() uint32 {
	return uint32(int64(time.Since(d.start).Seconds() * rtpjpeg.ClockRate))
}

// frameAge returns the time since the scene was drawn for a frame.
func (d *demo) frameAge(timestamp uint32) time.Duration {
	return time.Duration(d.timestamp()-timestamp) * time.Second / rtpjpeg.ClockRate
}

func (d *demo) restartInterval() int {
	if d.noMarkers.Load() {
		return stream.RestartNone
	}
	return stream.RestartAuto
}

// sendScene sends the scene over the link until ctx ends. The sender is told the
// link's bandwidth; on a real link, congestion control would have to find it.
func (d *demo) sendScene(ctx context.Context, link *demoLink) error {
	pictures, err := scene.New()
	if err != nil {
		return err
	}
	options := stream.SenderOptions{Quality: demoQuality, Adapt: d.adapt, RestartInterval: d.restartInterval()}
	sender, err := stream.NewSender(options)
	if err != nil {
		return err
	}
	defer func() { sender.Close() }()
	ticks := time.NewTicker(time.Second / defaultRate)
	defer ticks.Stop()

	for ; ctx.Err() == nil; <-ticks.C {
		if interval := d.restartInterval(); interval != options.RestartInterval { // another sender takes over the stream
			options.RestartInterval, options.Packets.SSRC, options.Packets.FirstSequence = interval, sender.SSRC(), sender.NextSequence()
			next, err := stream.NewSender(options)
			if err != nil {
				return err
			}
			sender.Close()
			sender = next
		}
		if err := sender.SetBitrate(link.bandwidth() / 100 * demoLinkPercent); err != nil {
			return err
		}
		picture, timestamp := pictures.At(time.Since(d.start).Seconds()), d.timestamp()
		if d.adapt != stream.AdaptQuality && link.backlog(time.Now()) > demoMaxBacklog {
			sender.Skip(timestamp)
			continue
		}
		packets, err := sender.SendImage(picture, timestamp)
		if err != nil {
			return err
		}
		if err := link.send(packets, time.Now()); err != nil {
			return err
		}
	}
	return nil
}
