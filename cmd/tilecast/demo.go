package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"slices"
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
		define(flags, &d.scene, "scene", parseScene, "show this at first: `drift|still|page` (default drift)")
		flags.BoolVar(&d.changes, "changes", false, "send only the tiles that changed at first")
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

	scene   scene.Kind
	changes bool

	// The page's controls.
	noMarkers, sendsChanges atomic.Bool
	shownScene              atomic.Int32

	feedback atomic.Pointer[[]byte] // the receiver's latest, until the sender takes it
	start    time.Time              // of timestamp 0
}

func parseScene(name string) (scene.Kind, error) {
	kind := slices.Index(scene.Names, name)
	if kind < 0 {
		return 0, errors.New("want drift, still or page")
	}
	return scene.Kind(kind), nil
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
	rx, err := reception.New(reception.Options{Limit: d.limit, Recovers: d.recovers, Sync: d.giveFeedback}, rtpjpeg.Description{}, std.log)
	if err != nil {
		return err
	}
	defer rx.Close()
	d.start, rx.FrameAge = time.Now(), d.frameAge

	link := newDemoLink(d.loss, d.bandwidth)
	d.noMarkers.Store(!d.markers)
	d.sendsChanges.Store(d.changes)
	d.shownScene.Store(int32(d.scene))
	page := viewer.Options{Caption: scene.Credit, Link: &viewer.Link{
		Loss: link.loss.Loss, SetLoss: link.loss.SetLoss, Bandwidth: link.bandwidth, SetBandwidth: link.setBandwidth,
		NoMarkers: d.noMarkers.Load, SetNoMarkers: d.noMarkers.Store, Changes: d.sendsChanges.Load, SetChanges: d.sendsChanges.Store,
		Scenes: scene.Names, Scene: func() int { return int(d.shownScene.Load()) }, SetScene: func(kind int) { d.shownScene.Store(int32(kind)) },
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

// giveFeedback stands in for a way back that has no loss or delay.
func (d *demo) giveFeedback(r *stream.Receiver) {
	if message := r.AppendFeedback(nil); len(message) > 0 {
		d.feedback.Store(&message)
	}
}

// steer tells the sender the page's settings and the receiver's feedback.
func (d *demo) steer(sender *stream.Sender, link *demoLink) error {
	err := cmp.Or(sender.SetBitrate(link.bandwidth()/100*demoLinkPercent), sender.SetChanges(d.sendsChanges.Load()))
	if message := d.feedback.Swap(nil); message != nil && err == nil {
		return sender.Feedback(*message)
	}
	return err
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
		if err := d.steer(sender, link); err != nil {
			return err
		}
		picture, timestamp := pictures.At(scene.Kind(d.shownScene.Load()), time.Since(d.start).Seconds()), d.timestamp()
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
