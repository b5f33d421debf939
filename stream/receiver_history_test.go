package stream

import (
	"flag"
	"fmt"
	"hash/crc32"
	"math/rand/v2"
	"slices"
	"sync"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// This file checks that no series of packets and calls makes a Receiver panic,
// or changes for long what it shows of the stream that follows.

var historySeeds = flag.Int("histories", 100, "how many random histories TestReceiverForgetsAnyHistory tries")

const (
	firstComparedFrame = 127 // the 128th
	streamFrames       = 176
)

func TestReceiverForgetsAnyHistory(t *testing.T) {
	seeds := *historySeeds
	if testing.Short() {
		seeds = 4
	}
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			script, framing, link, sequel := randomHistory(seed)
			checkHistory(t, script, framing, link, sequel)
		})
	}
}

func FuzzHistory(f *testing.F) {
	for seed := range uint64(4) {
		script, framing, link, sequel := randomHistory(seed)
		f.Add(script, framing, link, sequel)
	}
	if !testing.Short() {
		for framing := range uint8(len(wiretest.Framings(f))) {
			f.Add([]byte{0, 0, framing, 5}, framing+1, framing, uint8(0)) // links from 8 on recover
		}
	}
	f.Fuzz(checkHistory)
}

func randomHistory(seed uint64) (script []byte, framing, link, sequel uint8) {
	random := rand.New(rand.NewPCG(seed, 1))
	next := func() byte { return byte(random.Uint32()) }
	for range 1 + random.IntN(4) {
		script = append(script, 0, 0, next(), next())
		for range random.IntN(10) {
			script = append(script, next(), next()%32, next(), next())
		}
	}
	return script, next(), next(), next()
}

// A followingStream is a sound stream on a link.
type followingStream struct {
	framing  int
	link     uint8 // 0 loses nothing, 1 one packet of each frame, and the others a seeded 5%
	recovers bool  // the Receiver's options
	scale    int
}

var historyScales = [8]int{1, 1, 1, 1, 1, 2, 4, 8}

// freshOnNewReceiver caches what a Receiver without a history shows of each followingStream.
var freshOnNewReceiver sync.Map

// checkHistory gives a Receiver the steps of a script for [wiretest.Mischief],
// and then a stream. sequel says how the stream's numbers follow the script's.
func checkHistory(t *testing.T, script []byte, framing, link, sequel uint8) {
	framings := wiretest.Framings(t)
	stream := followingStream{int(framing) % len(framings), link % 8, link&8 != 0, historyScales[link>>4%8]}
	if framings[stream.framing].Broken {
		stream.framing = 0
	}
	want, ok := freshOnNewReceiver.Load(stream)
	if !ok {
		want = stream.show(t, stream.openReceiver(t), new(wiretest.Sender))
		freshOnNewReceiver.Store(stream, want)
	}

	r := stream.openReceiver(t)
	steps, s := wiretest.Mischief(t, script)
	for _, step := range steps {
		switch step.Call {
		case wiretest.Push:
			_ = r.Push(step.Packet)
		case wiretest.Peek:
			r.painter.paintEarly(r.packets.Peek())
		case wiretest.Expire:
			r.Expire()
		case wiretest.Flush:
			r.Flush()
		}
		for p := r.Pop(); p != nil; p = r.Pop() {
			if _, err := new(jfif.Header).Parse(p.Frame.JPEG()); err != nil {
				t.Fatalf("a picture's frame gives a broken file: %v", err)
			}
			p.Release()
		}
	}

	switch distance := uint16(1) << (sequel / 8 % 16); sequel % 8 {
	case 0:
		s.SSRC++
	case 1:
		s.Sequence += distance
	case 2:
		s.Sequence -= distance
	case 3: // the sender starts again, with the same numbers
		s.Sequence, s.Timestamp = 0, 0
	}
	if got := stream.show(t, r, &s); !slices.Equal(got, want.([]shownPicture)) {
		t.Fatalf("%s, link %d: after the history it shows\n%v\nand on a new receiver\n%v\n%+v",
			framings[stream.framing].Name, stream.link, got, want, r.Stats())
	}
}

func (f followingStream) openReceiver(t *testing.T) *Receiver {
	luma, chroma := jfif.QualityTables(wiretest.FramingQuality)
	r := openReceiver(t, ReceiverOptions{
		Hardware: codec.HardwareNever, Threads: 1, ExactOnly: !f.recovers, Scale: f.scale,
		Packets: rtpjpeg.DepacketizerOptions{
			MaxPixels: 1 << 16, Tables: map[uint8]rtpjpeg.Tables{wiretest.AgreedQ: {Luma: luma, Chroma: chroma}},
		},
	})
	r.painter.schedule.minBatch = 64 // so that small frames are decoded as they arrive too
	return r
}

// A shownPicture sums up the fresh and the estimated tiles of a picture.
type shownPicture struct {
	duringFrame      int
	fresh, estimated float64
	checksum         uint32 // of their places, and of the fresh ones' pixels
}

// show sends the stream from where a sender is, and returns the pictures that
// come out from firstComparedFrame on.
func (f followingStream) show(t *testing.T, r *Receiver, from *wiretest.Sender) (shown []shownPicture) {
	framing := &wiretest.Framings(t)[f.framing]
	s, random := from.Continue(framing), rand.New(rand.NewPCG(uint64(f.link), 2))
	for n := range streamFrames {
		packets := framing.Send(t, &s, n)
		if f.link == 1 && len(packets) > 1 {
			packets = wiretest.Without(packets, random.IntN(len(packets)))
		} else if f.link > 1 {
			packets = slices.DeleteFunc(packets, func(*rtp.Packet) bool { return random.IntN(20) == 0 })
		}
		drain(r, packets, func(p *Picture) {
			if n >= firstComparedFrame {
				shown = append(shown, shownPicture{n, p.FreshShare(), p.EstimatedShare(), checksumOf(p)})
			}
		})
	}
	if f.link == 0 && len(shown) < (streamFrames-firstComparedFrame)/2 { // two fields give one picture
		t.Fatalf("%s: %d pictures on a clean link; %+v", framing.Name, len(shown), r.Stats())
	}
	return shown
}

func checksumOf(p *Picture) uint32 {
	sum := crc32.NewIEEE()
	fmt.Fprint(sum, p.AppendEstimated(nil))
	for _, r := range p.AppendFresh(nil) {
		fmt.Fprint(sum, r)
		for _, plane := range pixels.PlanesOf(p.Image) {
			samples := plane.Samples(r)
			for y := samples.Min.Y; y < samples.Max.Y; y++ {
				sum.Write(plane.Row(y)[samples.Min.X:samples.Max.X])
			}
		}
	}
	return sum.Sum32()
}
