package main

import (
	"cmp"
	"context"
	"io"
	"sync/atomic"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/netsim/lossy"
)

const (
	// demoFullRate, in bits a second, stands for no limit. A burst at any higher
	// rate could overflow the receiver's socket.
	demoFullRate = 100_000_000
	// demoQueueTime is the most that the link holds. It drops what comes then.
	demoQueueTime    = time.Second
	demoQueuePackets = 4096
)

// A demoLink is the demo's network: a queue that drains at a set bandwidth, and
// then random loss. One goroutine sends, another forwards, and any may change
// the bandwidth and the loss.
type demoLink struct {
	loss      *lossy.Link
	limit     atomic.Int64 // bits a second; 0 means none
	queue     chan queuedDatagram
	busyUntil time.Time // when the last packet in the queue will have left
}

type queuedDatagram struct {
	data []byte
	due  time.Time
}

func newDemoLink(loss float64, bandwidth int) *demoLink {
	l := &demoLink{loss: lossy.New(lossy.Options{Loss: loss}), queue: make(chan queuedDatagram, demoQueuePackets)}
	l.setBandwidth(bandwidth)
	return l
}

func (l *demoLink) bandwidth() int { return int(l.limit.Load()) }

func (l *demoLink) setBandwidth(bitsPerSecond int) { l.limit.Store(int64(bitsPerSecond)) }

// backlog returns how long a packet would wait in the queue.
func (l *demoLink) backlog(now time.Time) time.Duration { return max(l.busyUntil.Sub(now), 0) }

// send queues copies of packets.
func (l *demoLink) send(packets []*rtp.Packet, now time.Time) error {
	const ipv4AndUDP = 28
	rate := time.Duration(cmp.Or(l.bandwidth(), demoFullRate))
	for i, packet := range packets {
		backlog := l.backlog(now)
		if backlog > demoQueueTime || len(l.queue) == cap(l.queue) {
			break
		}
		l.busyUntil = now.Add(backlog + time.Duration(8*(ipv4AndUDP+packet.MarshalSize()))*time.Second/rate)
		if len(l.loss.Send(packets[i:i+1])) == 0 {
			continue
		}
		data, err := packet.Marshal()
		if err != nil {
			return err
		}
		l.queue <- queuedDatagram{data, l.busyUntil}
	}
	return nil
}

// forward writes each packet when it is due, until ctx ends.
func (l *demoLink) forward(ctx context.Context, socket io.Writer) error {
	const shortestSleep = 500 * time.Microsecond
	for {
		var next queuedDatagram
		select {
		case next = <-l.queue:
		case <-ctx.Done():
			return nil
		}
		if early := time.Until(next.due); early > shortestSleep {
			select {
			case <-time.After(early):
			case <-ctx.Done():
				return nil
			}
		}
		if _, err := socket.Write(next.data); err != nil {
			return err
		}
	}
}
