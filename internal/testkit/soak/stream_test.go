package soak

import (
	"errors"
	"image"
	"math/rand/v2"
	"net"
	"os"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/netsim/lossy"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/audit"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

// A framing is a way to send. Most pass ready files on, as encoding every
// frame would take the cores that the receivers need.
type framing struct {
	packets rtpjpeg.PacketizerOptions
	// restartInterval selects one of a shot's files. With stream.RestartAuto
	// the Sender encodes the image.
	restartInterval int
}

var framings = []framing{
	{restartInterval: stream.RestartAuto},
	{restartInterval: 16},
	{restartInterval: 80, packets: rtpjpeg.PacketizerOptions{MTU: 1200}},
	{restartInterval: 16, packets: rtpjpeg.PacketizerOptions{Format: rtpjpeg.RFC2035}},
	{restartInterval: 80, packets: rtpjpeg.PacketizerOptions{Format: rtpjpeg.RFC2035, Unaligned: true}},
	{restartInterval: 80, packets: rtpjpeg.PacketizerOptions{Unaligned: true}},
	{restartInterval: 16, packets: rtpjpeg.PacketizerOptions{Unaligned: true}},
	{restartInterval: 0},
}

// A shot is one frame of a clip.
type shot struct {
	image image.Image
	files map[int][]byte // by restart interval
	sums  audit.Sums     // of what each of them decodes to
}

type clip [8]shot

// at tells both ends of a stream which shot a timestamp stands for. Frames are
// an odd multiple of 8 ticks apart, so they cycle through the clip even where
// the timestamp wraps.
func (c *clip) at(timestamp uint32) *shot { return &c[timestamp/8%uint32(len(c))] }

func newClip(t *testing.T, size image.Point) *clip {
	check := func(err error) {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
	}
	encoder, err := codec.NewEncoder(codec.EncoderOptions{Hardware: codec.HardwareNever})
	check(err)
	defer encoder.Close()
	reference := codec.BackendTurbo
	if !turbo.Available {
		reference = codec.BackendSIMD
	}
	decoder, err := codec.NewDecoder(codec.DecoderOptions{Backend: reference})
	check(err)
	defer decoder.Close()

	c := new(clip)
	var decoded image.YCbCr
	for i := range c {
		s := shot{image: testkit.Photo(t, size.X, size.Y, i), files: map[int][]byte{}}
		for _, f := range framings {
			if mcus := f.restartInterval; mcus >= 0 && s.files[mcus] == nil {
				check(encoder.SetRestartInterval(mcus))
				s.files[mcus], err = encoder.Append(nil, s.image)
				check(err)
			}
		}
		check(decoder.DecodeYCbCr(&decoded, s.files[0]))
		s.sums = audit.Sum(nil, &decoded)
		c[i] = s
	}
	return c
}

type tally struct {
	pictures, partial, freshPermille, restarts atomic.Int64
}

var loopback = &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)}

// A soakStream is a sender and a receiver on loopback. After every life frames
// a new sender takes over, with another socket, SSRC, numbering and framing.
// Every fourth time, the receiver is replaced too.
type soakStream struct {
	index, life int
	clip        *clip
	tally       *tally

	senders int // started so far
	sent    int // frames
	start   time.Time
}

func (s *soakStream) run(frames int) error {
	// The streams' frames are spread over the frame time.
	s.start = time.Now().Add(time.Duration(s.index) * time.Second / frameRate / 16)
	for s.sent < frames {
		if err := s.runReceiver(min(frames, s.sent+4*s.life)); err != nil {
			return err
		}
	}
	return nil
}

func (s *soakStream) runReceiver(until int) error {
	conn, err := net.ListenUDP("udp4", loopback)
	if err != nil {
		return err
	}
	defer conn.Close()
	if err := conn.SetReadBuffer(4 << 20); err != nil {
		return err
	}
	var finished atomic.Bool
	received := make(chan error)
	go func() { received <- s.receive(conn, &finished) }()
	for s.sent < until && err == nil {
		err = s.runSender(conn.LocalAddr().(*net.UDPAddr), min(until, s.sent+s.life))
	}
	finished.Store(true)
	return errors.Join(err, <-received)
}

func (s *soakStream) runSender(to *net.UDPAddr, until int) error {
	if s.senders++; s.senders > 1 {
		s.tally.restarts.Add(1)
	}
	seed := uint64(s.index)<<32 | uint64(s.senders)
	random := rand.New(rand.NewPCG(seed, 0))
	f := framings[(s.index+s.senders)%len(framings)]
	f.packets.SSRC, f.packets.FirstSequence = random.Uint32(), uint16(random.Uint32())
	options := stream.SenderOptions{Packets: f.packets, Hardware: codec.HardwareNever}
	sender, err := stream.NewSender(options)
	if err != nil {
		return err
	}
	defer sender.Close()
	conn, err := net.DialUDP("udp4", nil, to)
	if err != nil {
		return err
	}
	defer conn.Close()
	link := lossy.New(lossy.Options{Seed: seed, Loss: 0.05, Burst: float64(1 + s.index%3), Reorder: 0.05, Duplicate: 0.01})

	buffer := make([]byte, 1500)
	write := func(packets []*rtp.Packet) error {
		for _, p := range packets {
			size, err := p.MarshalTo(buffer)
			if err != nil {
				return err
			}
			if _, err := conn.Write(buffer[:size]); err != nil {
				return err
			}
		}
		return nil
	}

	const ticks = rtpjpeg.ClockRate / frameRate
	// About half of the senders see their timestamp wrap.
	for timestamp := -uint32(random.IntN(2 * s.life * ticks)); s.sent < until; timestamp += ticks {
		time.Sleep(time.Until(s.start.Add(time.Duration(s.sent) * time.Second / frameRate)))
		s.sent++
		var packets []*rtp.Packet
		shot := s.clip.at(timestamp)
		if f.restartInterval == stream.RestartAuto {
			packets, err = sender.SendImage(shot.image, timestamp)
		} else {
			packets, err = sender.SendJPEG(shot.files[f.restartInterval], timestamp)
		}
		if err = errors.Join(err, write(link.Send(packets))); err != nil {
			return err
		}
	}
	return write(link.Flush())
}

// receive audits every picture, until the senders have finished and the socket is silent.
func (s *soakStream) receive(conn *net.UDPConn, finished *atomic.Bool) error {
	receiver, err := stream.NewReceiver(stream.ReceiverOptions{Hardware: codec.HardwareNever})
	if err != nil {
		return err
	}
	defer receiver.Close()

	var auditor audit.Auditor
	var packet rtp.Packet
	buffer := make([]byte, 1500)
	conn.SetReadDeadline(time.Now())
	for done, heard := false, true; !done; {
		size, err := conn.Read(buffer)
		switch {
		case errors.Is(err, os.ErrDeadlineExceeded):
			// A deadline for every packet would cost more than the packet.
			conn.SetReadDeadline(time.Now().Add(50 * time.Millisecond))
			if !heard {
				receiver.Flush()
				done = finished.Load()
			}
			heard = false
		case err != nil:
			return err
		default:
			heard = true
			if err := packet.Unmarshal(buffer[:size]); err != nil {
				return err
			}
			if err := receiver.Push(&packet); err != nil {
				return err
			}
		}
		for p := receiver.Pop(); p != nil; p = receiver.Pop() {
			if err := errors.Join(p.Err, auditor.Check(p, s.clip.at(p.Timestamp).sums)); err != nil {
				return err
			}
			s.tally.pictures.Add(1)
			s.tally.freshPermille.Add(int64(1000*p.FreshShare() + 0.5))
			if !p.Complete() {
				s.tally.partial.Add(1)
			}
			p.Release()
		}
	}
	return nil
}
