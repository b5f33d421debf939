package stream

import (
	"encoding/binary"
	"errors"
	"image"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// This file has what changed tiles may claim of a Receiver, and what they may not.

// A plain picture goes as one slice, whose whole tiles have more pixels than it does.
func TestChangesFitTheirOwnMaxPixels(t *testing.T) {
	l := newLeg(t, SenderOptions{Changes: true})
	l.receiver = openReceiver(t, ReceiverOptions{Packets: rtpjpeg.DepacketizerOptions{MaxPixels: 320 * 184}})
	if l.send(image.NewGray(image.Rect(0, 0, 320, 184))); l.picture == nil || !l.picture.Complete() {
		t.Errorf("no complete picture: %v", l.receiver.Stats().LastDrop)
	}
}

// chunkOf returns the one chunk that a frame of a small picture takes.
func chunkOf(t *testing.T, sender *Sender, img image.Image, timestamp uint32) []byte {
	packets, err := sender.SendImage(img, timestamp)
	if err != nil || len(packets) != 1 {
		t.Fatalf("%d packets: %v", len(packets), err)
	}
	const mainHeader, lengthAndSize = 8, 6
	return slices.Clone(packets[0].Payload[mainHeader+lengthAndSize:])
}

// deliverChunks gives the receiver chunks of a 32x16 picture as one frame.
func (l *leg) deliverChunks(chunks ...[]byte) {
	l.deliver(l.sender.packetizer.PacketizeChanges(chunks, 32, 16, jfif.Sampling420, l.timestamp))
}

// Each frame costs a pass over all tiles, and a packet could hold dozens of them.
func TestOnlyTheLastOfJoinedFramesIsPainted(t *testing.T) {
	l, img := newLeg(t, SenderOptions{Changes: true}), testkit.Photo(t, 32, 16, 0)
	l.send(testkit.Photo(t, 32, 16, 40))
	l.deliverChunks(chunkOf(t, l.sender, img, l.timestamp), chunkOf(t, l.sender, img, l.timestamp))
	if sent := l.picture.AppendSent(nil); len(sent) > 0 || l.picture.FreshShare() > 0 {
		t.Errorf("%v came, and %.2f is fresh", sent, l.picture.FreshShare())
	}
	if l.send(img); !l.picture.Complete() {
		t.Error("the earlier frame's tiles have not come again")
	}
}

// Otherwise a frame could have a slice for every few of its bytes.
func TestAChunkCarriesNoMoreTilesThanItCovers(t *testing.T) {
	l := newLeg(t, SenderOptions{Changes: true})
	chunk := chunkOf(t, l.sender, image.NewGray(image.Rect(0, 0, 32, 16)), 0)
	const header = 18
	if count := binary.BigEndian.Uint16(chunk[header-2:]); count != 2 {
		t.Fatalf("the chunk covers %d tiles", count)
	}
	if l.deliverChunks(append(chunk, chunk[header:]...)); l.picture != nil || !errors.Is(l.receiver.Stats().LastDrop, ErrMalformed) {
		t.Errorf("a slice that comes twice: %+v", l.receiver.Stats())
	}
}
