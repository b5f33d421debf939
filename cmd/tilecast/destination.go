package main

import (
	"bytes"
	"context"
	"io"
	"math"
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/capture"
	"github.com/tilecast/tilecast/internal/live/outfile"
	"github.com/tilecast/tilecast/live/call"
	"github.com/tilecast/tilecast/stream"
)

// A destination takes a stream's packets, a frame at a time.
type destination interface {
	// admit is asked before a frame is encoded to a bitrate, and may tell the sender
	// what the receiver has said. It returns that bitrate, or false if the frame must
	// be skipped.
	admit(*stream.Sender) (bitrate int, ok bool)
	// writeFrame sends packets in the slot of the given length that begins at start.
	writeFrame(packets []*rtp.Packet, report stream.Report, start time.Time, slot time.Duration) error
	address() netip.AddrPort
	// status returns a status line, or nothing if it knows no more than the sender.
	status(latest stream.Report) string
	// summarize adds to the closing summary.
	summarize()
	io.Closer
}

// pacingBitrate returns the rate that a frame's packets are paced by: the
// target, if there is one. Otherwise it makes them leave at 100 Mbit/s, or as
// much faster as it takes to use no more than four fifths of the slot.
func pacingBitrate(packets []*rtp.Packet, slot time.Duration, target int) int {
	if target > 0 {
		return target
	}
	var bytes int
	for _, packet := range packets {
		bytes += packet.MarshalSize()
	}
	return int(min(max(100e6/call.PaceFactor, float64(8*bytes)/slot.Seconds()), math.MaxInt32))
}

// packetGap is the mean time between a frame's packets, as a socket would send them.
func packetGap(packets []*rtp.Packet, slot time.Duration, target int) time.Duration {
	if len(packets) == 0 {
		return 0
	}
	seconds := float64(8*packets[0].MarshalSize()) / (call.PaceFactor * float64(pacingBitrate(packets, slot, target)))
	return min(time.Duration(math.Round(seconds*1e9)), slot/time.Duration(len(packets)))
}

// A captureDestination records when the packets would have left, without waiting.
type captureDestination struct {
	io.WriteCloser
	frame   bytes.Buffer // written in one piece, so that a full disk leaves whole frames
	packets *capture.Writer
	bitrate int
}

func (s *sending) createCapture(ctx context.Context, path string) (*captureDestination, error) {
	d := captureDestination{bitrate: s.options.Bitrate}
	var err error
	if d.packets, err = capture.NewWriter(&d.frame); err != nil {
		return nil, err
	}
	d.WriteCloser, err = outfile.Open(ctx, path, s.overwrite)
	return &d, err
}

func (d *captureDestination) admit(*stream.Sender) (int, bool) { return d.bitrate, true }
func (*captureDestination) status(stream.Report) string        { return "" }
func (*captureDestination) summarize()                         {}

func (*captureDestination) address() netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), capture.Port)
}

func (d *captureDestination) writeFrame(packets []*rtp.Packet, _ stream.Report, start time.Time, slot time.Duration) error {
	gap := packetGap(packets, slot, d.bitrate)
	for i, packet := range packets {
		datagram, err := packet.Marshal()
		if err != nil {
			return err
		}
		if err := d.packets.Write(start.Add(time.Duration(i)*gap), datagram); err != nil {
			return err
		}
	}
	_, err := d.frame.WriteTo(d.WriteCloser)
	return err
}
