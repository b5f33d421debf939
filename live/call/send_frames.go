package call

import (
	"cmp"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/stream"
)

const (
	// The newest frame is offered again each busyRepeat while the peer lacks some of
	// it. After that it goes each idleRepeat, for a peer that comes late or has lost it.
	busyRepeat = time.Second / 15
	idleRepeat = time.Second / 2
	// A source has paused after pauseGaps times its latest gap, which counts up to longestGap.
	pauseGaps  = 2
	longestGap = 125 * time.Millisecond
	// A capture time that goes back by more than longestLag is that of a new clock.
	longestLag = time.Second
)

// A frameSender encodes our frames for a Transport, and repeats the newest while
// no other comes, as screen capture gives frames only on a change.
type frameSender struct {
	transport *Transport

	mu             sync.Mutex
	sender         *stream.Sender
	began          time.Time
	firstTimestamp uint32
	stamped        time.Time // the capture time of the latest frame or repeat

	newest    keptFrame
	offeredAt time.Time     // by the program
	latency   time.Duration // from its capture until then
	repeat    *time.Timer
	repeatAt  time.Time
}

func newFrameSender(transport *Transport, sender *stream.Sender) *frameSender {
	s := &frameSender{transport: transport, sender: sender, began: time.Now(), firstTimestamp: rand.Uint32()} // RFC 3550 section 5.1
	s.repeat = time.AfterFunc(time.Hour, s.repeatNewest)
	s.repeat.Stop()
	return s
}

// offer takes a frame of the program's. A zero capture time means now.
func (s *frameSender) offer(f frame, captured time.Time) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	captured = cmp.Or(captured, now)
	if err := s.send(f, captured); err != nil {
		return err
	}
	s.newest.keep(f)
	pause := pauseGaps * min(now.Sub(s.offeredAt), longestGap)
	s.offeredAt, s.latency = now, now.Sub(captured)
	s.repeatAfter(max(pause, s.repeatInterval()))
	return nil
}

func (s *frameSender) repeatNewest() {
	s.mu.Lock()
	defer s.mu.Unlock()
	now := time.Now()
	if !s.newest.valid || now.Before(s.repeatAt) { // a new frame has come meanwhile
		return
	}
	if s.send(s.newest.frame, now.Add(-s.latency)) == nil {
		s.repeatAfter(s.repeatInterval() - time.Since(now))
	}
}

func (s *frameSender) repeatAfter(wait time.Duration) {
	s.repeatAt = time.Now().Add(wait)
	s.repeat.Reset(wait)
}

func (s *frameSender) repeatInterval() time.Duration {
	if r := s.sender.Report(); r.Treatment == stream.Skipped || r.Changes && !r.Settled || s.transport.holds() {
		return busyRepeat
	}
	return idleRepeat
}

func (s *frameSender) send(f frame, captured time.Time) error {
	if err := s.transport.Err(); err != nil {
		return err
	}
	// A frame may have been captured just before the time that a repeat claims.
	if behind := s.stamped.Sub(captured); behind >= 0 && behind < longestLag {
		captured = s.stamped.Add(time.Millisecond)
	}
	s.stamped = captured
	timestamp := s.firstTimestamp + toTicks(captured.Sub(s.began))
	s.transport.SyncSender(s.sender)
	bitrate, ok := s.transport.Admit()
	if !ok {
		s.sender.Skip(timestamp)
		return nil
	}
	if err := s.sender.SetBitrate(bitrate); err != nil {
		return err
	}
	var packets []*rtp.Packet
	var err error
	if f.isFile {
		packets, err = s.sender.SendJPEG(f.file, timestamp)
	} else {
		packets, err = s.sender.SendImage(f.image, timestamp)
	}
	if err != nil {
		return err
	}
	s.transport.HoldIfShrunk(s.sender.Report())
	return s.transport.WriteFrame(packets, captured)
}

func (s *frameSender) report() stream.Report {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sender.Report()
}

func (s *frameSender) close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.repeat.Stop()
	s.newest = keptFrame{}
	return s.sender.Close()
}
