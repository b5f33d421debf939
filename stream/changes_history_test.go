package stream

import (
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/draw"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// This file checks that whatever befalls changed tiles, a fresh tile is what the
// sender takes the receiver to hold, and that a still source ends as the same
// picture at both ends.

func TestChangesHealAfterAnyHistory(t *testing.T) {
	seeds := *historySeeds
	if testing.Short() {
		seeds = 8
	}
	for seed := range uint64(seeds) {
		t.Run(fmt.Sprint(seed), func(t *testing.T) { checkChanges(t, randomScript(seed), uint8(seed)) })
	}
}

func FuzzChanges(f *testing.F) {
	for seed := range uint64(4) {
		f.Add(randomScript(seed), uint8(37*seed))
	}
	f.Fuzz(checkChanges)
}

func randomScript(seed uint64) []byte {
	random := rand.New(rand.NewPCG(seed, 3))
	script := make([]byte, 2*random.IntN(150))
	for i := range script {
		script[i] = byte(random.Uint32())
	}
	return script
}

// A history is a Sender and a Receiver, with what is on its way between them.
type history struct {
	t        *testing.T
	options  SenderOptions
	scale    int
	sender   *Sender
	receiver *Receiver
	// The witness gets every packet, so it holds what the sender believes.
	witness *Receiver
	truths  map[string]truth // by chunk number

	source    *image.RGBA
	timestamp uint32
	packets   []*rtp.Packet
	messages  [][]byte

	latest    truth
	shown     *image.YCbCr // the receiver's newest picture, if it is complete
	corrupted bool         // a packet has been
}

// A truth is the witness's picture after a frame, before and after deblocking.
type truth struct{ held, shown *image.YCbCr }

func clonePlanes(img *image.YCbCr) *image.YCbCr {
	c := *img
	c.Y, c.Cb, c.Cr = slices.Clone(img.Y), slices.Clone(img.Cb), slices.Clone(img.Cr)
	return &c
}

func samePlanes(a, b *image.YCbCr, r image.Rectangle) bool {
	if a == nil || b == nil || a.Rect != b.Rect {
		return false
	}
	others := pixels.PlanesOf(b)
	for i, plane := range pixels.PlanesOf(a) {
		samples := plane.Samples(r)
		for y := samples.Min.Y; y < samples.Max.Y; y++ {
			if !slices.Equal(plane.Row(y)[samples.Min.X:samples.Max.X], others[i].Row(y)[samples.Min.X:samples.Max.X]) {
				return false
			}
		}
	}
	return true
}

func (h *history) newReceiver() *Receiver {
	return openReceiver(h.t, ReceiverOptions{Hardware: codec.HardwareNever, Threads: 1, Scale: h.scale, Packets: rtpjpeg.DepacketizerOptions{MaxLate: 8}})
}

func (h *history) restartSender(ssrc uint32, sequence uint16) {
	h.options.Packets.SSRC, h.options.Packets.FirstSequence = ssrc, max(sequence, 1)
	h.sender, h.witness = openSender(h.t, h.options), h.newReceiver()
}

// send puts the source's packets on their way.
func (h *history) send(ticks uint32) {
	h.timestamp += ticks
	packets, err := h.sender.SendImage(h.source, h.timestamp)
	if err != nil {
		h.t.Fatal(err)
	}
	drain(h.witness, packets, func(p *Picture) {
		if !p.Complete() {
			h.t.Fatalf("without loss, %.2f of the tiles are fresh", p.FreshShare())
		}
		if p.Frame.HasChanges() {
			h.latest = truth{clonePlanes(&h.witness.painter.changes.Canvas), clonePlanes(p.Image)}
		}
		for _, chunk := range p.Frame.Chunks() {
			h.truths[string(chunk[:4])] = h.latest
		}
	})
	for _, p := range packets {
		h.packets = append(h.packets, p.Clone())
	}
}

// deliver gives the receiver the oldest packets, and checks its pictures.
func (h *history) deliver(count int) {
	count = min(count, len(h.packets))
	drain(h.receiver, h.packets[:count], h.check)
	h.packets = h.packets[count:]
}

func (h *history) check(p *Picture) {
	if h.shown = nil; !p.Frame.HasChanges() {
		return
	}
	chunks := p.Frame.Chunks()
	want := h.truths[string(chunks[len(chunks)-1][:4])]
	if p.Complete() {
		if h.shown = clonePlanes(p.Image); !samePlanes(p.Image, want.shown, p.Image.Rect) {
			h.t.Fatal("a complete picture is not the sender's")
		}
	}
	// Only the checksum shows a corrupt scan that decodes, and only without loss.
	for _, r := range p.AppendFresh(nil) {
		if !h.corrupted && !samePlanes(&h.receiver.painter.changes.Canvas, want.held, r) {
			h.t.Fatalf("the fresh tiles in %v are not the sender's", r)
		}
	}
}

func (h *history) feedBack(message []byte) {
	if len(message) == 0 {
		return
	}
	if err := h.sender.Feedback(message); err != nil {
		h.t.Fatal(err)
	}
}

// act takes one step of a script.
func (h *history) act(action, n int) {
	switch waiting := len(h.packets); {
	case action < 50:
		patch := image.Rect(0, 0, 8+n%50, 8+n%31).Add(image.Pt(n*7%90, n*11%60))
		draw.Draw(h.source, patch, testkit.Photo(h.t, 64, 48, n%3*20), image.Point{}, draw.Src)
		h.send(3000)
	case action < 75:
		h.send(3000)
	case action < 80:
		h.send(uint32(n%3) * 45000)
	case action < 84:
		h.source = testkit.Photo(h.t, 100-n%2*25, 70, n%3)
		h.send(3000)
	case action < 140:
		h.deliver(1 + n%24)
	case action < 170:
		h.packets = h.packets[min(1+n%4, waiting):]
	case action < 190 && waiting > 0:
		h.packets[0], h.packets[n%waiting] = h.packets[n%waiting], h.packets[0]
	case action < 195 && waiting > 0:
		h.packets = append(h.packets, h.packets[n%waiting])
	case action < 197 && waiting > 0:
		p := h.packets[0].Clone()
		if len(p.Payload) > 40 && p.Payload[4] >= rtpjpeg.TypeChanges {
			p.Payload[32+n%(len(p.Payload)-32)] ^= 4
			h.packets[0], h.corrupted = p, true
		}
	case action < 215:
		h.messages = append(h.messages, h.receiver.AppendFeedback(nil))
		h.feedBack(h.messages[len(h.messages)-1])
	case action < 225 && len(h.messages) > 0:
		h.feedBack(h.messages[n%len(h.messages)])
	case action < 235:
		h.receiver.Expire()
	case action < 240:
		h.receiver.Flush()
	case action < 245:
		h.receiver = h.newReceiver()
	case action < 250:
		h.restartSender(h.options.Packets.SSRC+uint32(n%2), h.sender.NextSequence()+[]uint16{0, 100, 30000, 65500}[n/2%4])
	default:
		if err := h.sender.SetChanges(n%3 > 0); err != nil {
			h.t.Fatal(err)
		}
	}
	h.pop()
}

func (h *history) pop() {
	for p := h.receiver.Pop(); p != nil; p = h.receiver.Pop() {
		h.check(p)
		p.Release()
	}
}

func checkChanges(t *testing.T, script []byte, settings uint8) {
	h := &history{t: t, truths: map[string]truth{}, source: testkit.Photo(t, 100, 70, 0), scale: historyScales[settings>>3%8]}
	h.options = SenderOptions{
		Changes: true, Bitrate: int(settings&1) * 400_000, Sampling: []jfif.Sampling{jfif.Sampling420, jfif.Sampling422}[settings>>1&1],
		Hardware: codec.HardwareNever, Threads: 1, Packets: rtpjpeg.PacketizerOptions{MTU: 300},
	}
	h.restartSender(1, 1)
	h.receiver = h.newReceiver()
	for ; len(script) >= 2; script = script[2:] {
		h.act(int(script[0]), int(script[1]))
	}

	// The Depacketizer may take 64 packets to believe a restart. Then come 2 s of refresh.
	hasFeedback := settings&4 != 0
	if err := h.sender.SetChanges(true); err != nil {
		t.Fatal(err)
	}
	for n := range 200 {
		h.send(3000)
		h.deliver(len(h.packets))
		if hasFeedback {
			h.feedBack(h.receiver.AppendFeedback(nil))
		}
		if settled := h.sender.Report().Settled; n > 80 && settled {
			break
		} else if n == 199 && hasFeedback {
			t.Error("the sender has not settled")
		}
	}
	if !samePlanes(h.shown, h.latest.shown, h.latest.shown.Rect) {
		t.Fatalf("the receiver's picture is not the sender's; %+v", h.receiver.Stats())
	}
	if h.scale == 1 {
		if difference := testkit.MeanDifference(h.shown, h.source); difference > 5 {
			t.Errorf("the picture is off the source by %.1f", difference)
		}
	}
}

// changesSeeds returns scripts for [wiretest.ReadScript] of changed tiles, with some loss.
func changesSeeds(tb testing.TB) (scripts [][]byte) {
	for _, sampling := range []jfif.Sampling{jfif.Sampling420, jfif.Sampling422} {
		s := openSender(tb, SenderOptions{Changes: true, Sampling: sampling, Packets: rtpjpeg.PacketizerOptions{MTU: 200}})
		var all []*rtp.Packet
		for n, lost := range []int{1, -1, 0, -1} {
			packets, err := s.SendImage(testkit.Photo(tb, 50, 36, n/2), uint32(3000*n))
			if err != nil {
				tb.Fatal(err)
			}
			for _, p := range wiretest.Without(packets, lost) {
				all = append(all, p.Clone())
			}
		}
		scripts = append(scripts, wiretest.AppendScript(nil, all))
	}
	return scripts
}

// FuzzFeedback wants no message to keep a loss from healing.
func FuzzFeedback(f *testing.F) {
	f.Add([]byte{0, 0, 0, 0, 0, 0, 0, 3, 0})
	f.Add([]byte{0, 0, 0, 1, 0, 0, 0, 4, 3, 0, 1, 1, 200, 1})
	f.Add([]byte{0, 0, 0, 0, 0, 0, 0, 2, 45, 0})
	f.Fuzz(func(t *testing.T, message []byte) {
		h := &history{t: t, truths: map[string]truth{}, source: testkit.Photo(t, 100, 70, 0)}
		h.options = SenderOptions{Changes: true, Hardware: codec.HardwareNever, Packets: rtpjpeg.PacketizerOptions{MTU: 300}}
		h.restartSender(1, 1)
		h.receiver = h.newReceiver()
		h.send(3000)
		// The numbers count from the first chunk's, which is random.
		message = slices.Clone(message)
		for at := 0; at < 8 && at+4 <= len(message); at += 4 {
			be := binary.BigEndian
			be.PutUint32(message[at:], be.Uint32(message[at:])+be.Uint32(h.packets[0].Payload[14:]))
		}
		h.packets = wiretest.Without(h.packets, 1)
		if err := h.sender.Feedback(message); err != nil && !errors.Is(err, ErrMalformed) {
			t.Fatal(err)
		}
		for range 5 {
			h.deliver(len(h.packets))
			h.receiver.Flush()
			h.pop()
			h.feedBack(h.receiver.AppendFeedback(nil))
			h.send(3000)
		}
		if !samePlanes(h.shown, h.latest.shown, h.source.Rect) {
			t.Error("the loss has not healed")
		}
	})
}
