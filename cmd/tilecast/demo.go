package main

import (
	"cmp"
	"context"
	"flag"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/scene"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/source"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/udp"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/viewer"
	"github.com/tilecast/tilecast/internal/lossy"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

const (
	demoQuality = 90
	demoLoss    = 0.05
)

var demoCommand = command{
	name:    "demo",
	summary: "watch a moving photograph cross a lossy link",
	details: "Runs a sender, a lossy link and a receiver on loopback UDP, and serves a page that shows the result.",
	define: func(flags *flag.FlagSet) action {
		d := demo{http: "127.0.0.1:0", loss: demoLoss}
		defineFrames(flags, &d.limit)
		defineHTTP(flags, &d.http, " (default: a free port)")
		define(flags, &d.loss, "loss", parsePercent, "lose this `PERCENT` of the packets at first (default 5)")
		return d.run
	},
}

// demo is one run of the demo command.
type demo struct {
	limit int
	http  string
	loss  float64
}

func (d *demo) run(ctx context.Context, std streams, _ []string) error {
	conn, err := udp.Listen("127.0.0.1:0", "")
	if err != nil {
		return err
	}
	defer conn.Close()
	reception, err := newReception(receptionOptions{limit: d.limit}, rtpjpeg.Description{}, std.log)
	if err != nil {
		return err
	}
	defer reception.close()
	link := lossy.New(lossy.Options{Loss: d.loss})
	page := viewer.Options{Caption: scene.Credit, Link: &viewer.Link{Loss: link.Loss, SetLoss: link.SetLoss}}
	if reception.viewer, err = viewer.Start(d.http, page); err != nil {
		return err
	}
	defer reception.viewer.Close()
	std.log.Printf("Open %s to watch, and move the loss slider. Ctrl-C ends the demo.", reception.viewer.URL)

	sendAndReceive := func(ctx context.Context, deliver func(source.Arrival)) error {
		ctx, stop := context.WithCancel(ctx)
		sent := make(chan error)
		go func() {
			err := sendScene(ctx, link, conn.LocalAddr().String())
			stop()
			sent <- err
		}()
		err := source.Socket(conn)(ctx, deliver)
		stop()
		return cmp.Or(err, <-sent)
	}
	return reception.run(ctx, sendAndReceive, true)
}

// sendScene sends the scene over the link until ctx ends.
func sendScene(ctx context.Context, link *lossy.Link, address string) error {
	pictures, err := scene.New()
	if err != nil {
		return err
	}
	sender, err := stream.NewSender(stream.SenderOptions{Quality: demoQuality})
	if err != nil {
		return err
	}
	defer sender.Close()
	socket, err := udp.Dial(address, "")
	if err != nil {
		return err
	}
	defer socket.Close()

	dest, clock := socketDestination{Sender: socket}, frameClock{realTime: true, rate: defaultRate}
	for n := 0; ; n++ {
		packets, err := sender.SendImage(pictures.At(float64(n)/defaultRate), uint32(n)*(rtpjpeg.ClockRate/defaultRate))
		if err != nil {
			return err
		}
		start, slot, ok := clock.wait(ctx)
		if !ok {
			return nil
		}
		if err := dest.writeFrame(link.Send(packets), start, slot); err != nil {
			return err
		}
	}
}
