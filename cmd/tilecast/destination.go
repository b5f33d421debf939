package main

import (
	"bytes"
	"io"
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/capture"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/framefile"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/udp"
)

// A destination takes a stream's packets, a frame at a time.
type destination interface {
	// writeFrame sends packets in the slot of the given length that begins at start.
	writeFrame(packets []*rtp.Packet, start time.Time, slot time.Duration) error
	address() netip.AddrPort
	io.Closer
}

// packetGap is the time between a frame's packets. In one burst they would
// overflow switches and socket buffers, so they leave at 100 Mbit/s, or as much
// faster as it takes to use no more than four fifths of the slot.
func packetGap(packets []*rtp.Packet, slot time.Duration) time.Duration {
	const perByte = 80 * time.Nanosecond
	if len(packets) == 0 {
		return 0
	}
	return min(time.Duration(packets[0].MarshalSize())*perByte, slot*4/5/time.Duration(len(packets)))
}

type socketDestination struct {
	*udp.Sender
	datagram [1 << 16]byte
}

func (d *socketDestination) address() netip.AddrPort { return d.To }

func (d *socketDestination) writeFrame(packets []*rtp.Packet, _ time.Time, slot time.Duration) error {
	const shortestSleep = 500 * time.Microsecond
	start, gap := time.Now(), packetGap(packets, slot)
	for i, packet := range packets {
		if early := time.Duration(i)*gap - time.Since(start); early > shortestSleep {
			time.Sleep(early)
		}
		n, err := packet.MarshalTo(d.datagram[:])
		if err != nil {
			return err
		}
		if _, err := d.Write(d.datagram[:n]); err != nil {
			return err
		}
	}
	return nil
}

// A captureDestination records when the packets would have left, without waiting.
type captureDestination struct {
	io.WriteCloser
	frame   bytes.Buffer // written in one piece, so that a full disk leaves whole frames
	packets *capture.Writer
}

func createCapture(path string) (*captureDestination, error) {
	var d captureDestination
	var err error
	if d.packets, err = capture.NewWriter(&d.frame); err != nil {
		return nil, err
	}
	d.WriteCloser, err = framefile.Create(path)
	return &d, err
}

func (*captureDestination) address() netip.AddrPort {
	return netip.AddrPortFrom(netip.AddrFrom4([4]byte{127, 0, 0, 1}), capture.Port)
}

func (d *captureDestination) writeFrame(packets []*rtp.Packet, start time.Time, slot time.Duration) error {
	gap := packetGap(packets, slot)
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
