package main

import (
	"context"
	"fmt"
	"math"
	"net"
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/udp"
	"github.com/tilecast/tilecast/live/call"
	"github.com/tilecast/tilecast/stream"
)

// A socketDestination paces packets onto the network, with or without feedback.
type socketDestination struct {
	*call.Transport
	to       netip.AddrPort
	bitrate  int // 0 without -bitrate
	feedback bool
	opened   time.Time
	log      *console.Console
}

func (s *sending) dial(ctx context.Context, address string) (destination, error) {
	socket, err := udp.Dial(address, s.interfaceName)
	if err != nil {
		return nil, err
	}
	d := &socketDestination{to: socket.To, bitrate: s.options.Bitrate, feedback: s.feedback.on, opened: time.Now(), log: s.log}
	options := call.TransportOptions{
		Peer: net.UDPAddrFromAddrPort(d.to), Bitrate: d.bitrate, PayloadType: s.options.Packets.PayloadType,
		WholeFrames: s.feedback.wholeFrames,
		OnHangUp:    func() { s.log.Printf("the receiver hung up; sending on") },
		OnPeerLost:  func() { s.log.Printf("the receiver has not answered for 30 s; sending on at the lowest rate") },
	}
	if !d.feedback {
		// RFC 3550 section 11. The last port has no next, so it is shared.
		port := min(d.to.Port(), math.MaxUint16-1) + 1
		options.ReportsTo = net.UDPAddrFromAddrPort(netip.AddrPortFrom(d.to.Addr(), port))
	}
	if d.Transport, err = call.NewTransport(ctx, socket.Conn(), options); err != nil {
		socket.Close()
		return nil, usagef("-feedback: %v", err)
	}
	return d, nil
}

func (d *socketDestination) address() netip.AddrPort { return d.to }

func (d *socketDestination) admit(sender *stream.Sender) (int, bool) {
	if d.feedback {
		d.SyncSender(sender)
	}
	return d.Admit()
}

func (d *socketDestination) writeFrame(packets []*rtp.Packet, report stream.Report, start time.Time, slot time.Duration) error {
	if len(packets) == 0 && d.Err() == nil { // a Transport that has failed admits no frame
		return nil
	}
	if err := d.SetBitrate(pacingBitrate(packets, slot, d.bitrate)); err != nil {
		return err
	}
	d.HoldIfShrunk(report)
	if d.WriteFrame(packets, start) != nil {
		return d.Close() // which tells a failure from an interruption
	}
	return nil
}

// status also gives the warnings that are due.
func (d *socketDestination) status(latest stream.Report) string {
	stats := d.Stats()
	d.warn(stats)
	if !stats.Sent.Answered {
		return ""
	}
	return fmt.Sprintf("%.2f Mbit/s: %dx%d at %.3g fps, quality %d; round trip %v, %.1f%% resent",
		float64(stats.Sent.Bitrate)/1e6, latest.Width, latest.Height, latest.FrameRate, latest.Quality,
		roundDuration(stats.RoundTrip), 100*describe.Share(float64(stats.Sent.Resent), float64(stats.Sent.Packets)))
}

func (d *socketDestination) warn(stats call.Stats) {
	const complainAfter = 3 * time.Second
	if stats.WriteError != nil && d.Err() == nil {
		d.log.Warnf("losing packets: %v", stats.WriteError)
	}
	if d.feedback && !stats.Sent.Answered && time.Since(d.opened) > complainAfter {
		d.log.Warnf("no feedback comes from %v, so the rate stays as it is; is recv -feedback listening there?", d.to)
	}
}

func (d *socketDestination) summarize() {
	if stats := d.Stats(); stats.Sent.Resent > 0 || stats.Sent.Answered {
		d.log.Printf("  feedback %s resent, %d lost for good; last rate %.2f Mbit/s%s",
			describe.Count(stats.Sent.Resent, "packet"), stats.Sent.Lost, float64(stats.Sent.Bitrate)/1e6, describeRoundTrip(stats))
	}
}
