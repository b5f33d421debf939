package rtpjpeg

import (
	"bytes"
	"errors"
	"strings"
	"sync"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
)

var recvPhotos sync.Map

// recvPhoto returns cjpeg's file of a 160x96 photograph, another for each frame number.
func recvPhoto(tb testing.TB, frame int, flags ...string) []byte {
	tb.Helper()
	key := string(rune(frame)) + strings.Join(flags, " ")
	if file, ok := recvPhotos.Load(key); ok {
		return file.([]byte)
	}
	file := testkit.Cjpeg(tb, testkit.Photo(tb, 160, 96, 7*frame), flags...)
	recvPhotos.Store(key, file)
	return file
}

func recvDepacketizer(tb testing.TB, options DepacketizerOptions) *Depacketizer {
	tb.Helper()
	d, err := NewDepacketizer(options)
	if err != nil {
		tb.Fatal(err)
	}
	return d
}

// recvPush pushes packets as they would come off the network, whatever their
// errors, and returns the frames that become ready.
func recvPush(tb testing.TB, d *Depacketizer, packets ...*rtp.Packet) (frames []*Frame) {
	tb.Helper()
	for _, sent := range packets {
		wiretest.Deliver(tb, sent, d.Push)
		frames = append(frames, recvPop(d)...)
	}
	return frames
}

func recvPop(d *Depacketizer) (frames []*Frame) {
	for f := d.Pop(); f != nil; f = d.Pop() {
		frames = append(frames, f)
	}
	return frames
}

// recvAll is recvPush, and then Flush.
func recvAll(tb testing.TB, d *Depacketizer, packets ...*rtp.Packet) []*Frame {
	tb.Helper()
	frames := recvPush(tb, d, packets...)
	d.Flush()
	return append(frames, recvPop(d)...)
}

// recvWant checks that the frames are complete, and that djpeg finds the pixels of the files in them.
func recvWant(tb testing.TB, d *Depacketizer, frames []*Frame, files ...[]byte) {
	tb.Helper()
	if len(frames) != len(files) {
		tb.Fatalf("%d frames, want %d; %+v", len(frames), len(files), d.Stats())
	}
	for i, f := range frames {
		if !f.Complete() {
			tb.Fatalf("frame %d is not complete; %+v", i, d.Stats())
		}
		recvSamePixels(tb, f.JPEG(), files[i])
	}
}

func recvSamePixels(tb testing.TB, got, want []byte) {
	tb.Helper()
	if bytes.Equal(got, want) {
		return
	}
	if a, b := testkit.Djpeg(tb, got), testkit.Djpeg(tb, want); a.Rect != b.Rect || !bytes.Equal(a.Pix, b.Pix) {
		tb.Fatalf("the %v picture differs from the %v one sent", a.Rect.Max, b.Rect.Max)
	}
}

// recvWantDrop checks that the latest dropped frame was dropped for a reason, in words that name the cause.
func recvWantDrop(tb testing.TB, d *Depacketizer, reason DropReason, kind error, words string) {
	tb.Helper()
	if s := d.Stats(); s.Drops[reason] == 0 || !errors.Is(s.LastDrop, kind) || !strings.Contains(s.LastDrop.Error(), words) {
		tb.Fatalf("want a frame dropped as %q with %q; %+v", reason, words, s)
	}
}
