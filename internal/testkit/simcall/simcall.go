// Package simcall holds a one-way call over a simulated link, and records what
// the link and the viewer saw. Run it inside testing/synctest, where a minute
// takes only the time to encode it.
package simcall

import (
	"context"
	"errors"
	"image"
	"sync"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/live/call"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

// FrameRate is that of the camera.
const FrameRate = 30

// Link returns a path with a round trip of 40 ms and a queue of 250 ms.
func Link(bitrate int, loss float64) simlink.Path {
	return simlink.Path{Bitrate: bitrate, Queue: 250 * time.Millisecond, Delay: 20 * time.Millisecond, Loss: loss}
}

// A Phase is some seconds of one path, in both directions.
type Phase struct {
	Seconds int
	Path    simlink.Path
}

// A Trial describes a call.
type Trial struct {
	Phases  []Phase
	Seed    uint64
	Bitrate int // the ceiling
	// Frame gives the camera's frames. Without it the Transports run alone, and
	// carry filler of just the bitrate that they ask for.
	Frame func(n int) image.Image
	// WholeFrames turns changed tiles off.
	WholeFrames bool
	// EachSecond, if set, is called as each second begins.
	EachSecond func(second int)
}

// A Result is what became of a Trial.
type Result struct {
	Timeline
	Sender, Receiver call.Stats
}

// An end is one side of a call.
type end interface {
	Stats() call.Stats
	Close() error
}

// Run holds the call.
func (t Trial) Run() (Result, error) {
	near, far := simlink.New(t.Phases[0].Path, t.Seed)
	recorder := NewRecorder(near, t.Length())
	var viewing sync.WaitGroup
	defer viewing.Wait()
	ctx, cancel := context.WithCancel(context.Background())
	defer cancel()

	var sender, receiver end
	var send func(n int) error
	if t.Frame == nil {
		a, errA := call.NewTransport(ctx, near, call.TransportOptions{Peer: far.LocalAddr(), Bitrate: t.Bitrate, SSRC: 1})
		b, errB := call.NewTransport(ctx, far, call.TransportOptions{SSRC: 2})
		if err := errors.Join(errA, errB); err != nil {
			return Result{}, err
		}
		sender, receiver, send = a, b, func(n int) error { return SendFiller(a, n) }
	} else {
		a, errA := call.Start(ctx, near, call.Options{Peer: far.LocalAddr(), Bitrate: t.Bitrate, WholeFrames: t.WholeFrames, Sender: withSSRC(1)})
		b, errB := call.Start(ctx, far, call.Options{Sender: withSSRC(2)})
		if err := errors.Join(errA, errB); err != nil {
			return Result{}, err
		}
		sender, receiver, send = a, b, func(n int) error { return a.SendImage(t.Frame(n)) }
		viewing.Go(func() { recorder.View(b) })
	}
	err := t.Play(near, far, send)
	result := Result{recorder.Timeline(), sender.Stats(), receiver.Stats()}
	return result, errors.Join(err, sender.Close(), receiver.Close())
}

func withSSRC(ssrc uint32) stream.SenderOptions {
	return stream.SenderOptions{Packets: rtpjpeg.PacketizerOptions{SSRC: ssrc}}
}

// Length returns that of all the phases.
func (t Trial) Length() (length time.Duration) {
	for _, phase := range t.Phases {
		length += time.Duration(phase.Seconds) * time.Second
	}
	return length
}

// Play takes a link through the phases, and calls send at each frame's time.
func (t Trial) Play(near, far *simlink.Conn, send func(n int) error) error {
	began, n := time.Now(), 0
	for _, phase := range t.Phases {
		near.SetPath(phase.Path)
		far.SetPath(phase.Path)
		for range phase.Seconds * FrameRate {
			if n%FrameRate == 0 && t.EachSecond != nil {
				t.EachSecond(n / FrameRate)
			}
			if err := send(n); err != nil {
				return err
			}
			n++
			time.Sleep(time.Until(began.Add(time.Duration(n) * time.Second / FrameRate)))
		}
	}
	return nil
}

// SendFiller offers t frame n of a source that holds any bitrate exactly.
func SendFiller(t *call.Transport, n int) error {
	bitrate, ok := t.Admit()
	if !ok {
		return nil
	}
	return t.WriteFrame(Filler(n, bitrate), time.Now())
}

var zeros [1188]byte

// Filler returns frame n's share of a bitrate, in packets of up to 1200 bytes.
// They are not numbered.
func Filler(n, bitrate int) []*rtp.Packet {
	const headerBytes = 12
	var packets []*rtp.Packet
	for left := bitrate / 8 / FrameRate; left > headerBytes; left -= headerBytes + len(zeros) {
		packets = append(packets, &rtp.Packet{
			Header: rtp.Header{
				Version: 2, PayloadType: rtpjpeg.PayloadType, Timestamp: uint32(n) * (rtpjpeg.ClockRate / FrameRate),
				Marker: left <= 2*headerBytes+len(zeros),
			},
			Payload: zeros[:min(left-headerBytes, len(zeros))],
		})
	}
	return packets
}
