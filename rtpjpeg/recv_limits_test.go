package rtpjpeg

import (
	"bytes"
	"errors"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/probe"
)

func TestDepacketizerLimits(t *testing.T) {
	large, small := testkit.Cjpeg(t, testkit.Photo(t, 960, 640, 0), "-quality", "95"), recvPhoto(t, 0)
	for option, c := range map[string]struct {
		DepacketizerOptions
		reason DropReason
	}{
		"MaxFrameBytes": {DepacketizerOptions{MaxFrameBytes: 20_000}, DropTooLarge},
		"MaxPixels":     {DepacketizerOptions{MaxPixels: 160 * 96}, DropTooLarge},
		"MaxMemory":     {DepacketizerOptions{MaxMemory: 60_000}, DropOverflow},
	} {
		d := recvDepacketizer(t, c.DepacketizerOptions)
		var s wiretest.Sender
		var refusedAt []int
		for i, p := range s.Send(t, large).Packets {
			if err := d.Push(p); errors.Is(err, ErrTooLarge) && strings.Contains(err.Error(), option) {
				refusedAt = append(refusedAt, i)
			}
		}
		if len(refusedAt) == 0 || refusedAt[0] > 60 {
			t.Errorf("%s: refused at packets %v", option, refusedAt)
		}
		recvWantDrop(t, d, c.reason, ErrTooLarge, option)
		recvWant(t, d, recvAll(t, d, s.Send(t, small).Packets...), small)
		if s := d.Stats(); s.Dropped != 1 || s.Lost != 0 {
			t.Errorf("%s: %+v", option, s)
		}
	}
}

func TestOpenFramesAreLimited(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{MaxOpenFrames: 3, MaxLate: 1000})
	var s wiretest.Sender
	for i := range 6 {
		if got := len(recvPush(t, d, wiretest.Without(s.Send(t, recvPhoto(t, 0)).Packets, 1)...)); got != i/3 {
			t.Fatalf("frame %d pushed out %d frames", i, got)
		}
	}
}

func TestUnpoppedFramesGiveWay(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{MaxMemory: 100_000})
	var s wiretest.Sender
	for range 50 {
		for _, p := range s.Send(t, recvPhoto(t, 0)).Packets {
			if err := d.Push(p); err != nil {
				t.Fatal(err)
			}
		}
	}
	recvWantDrop(t, d, DropOverflow, ErrTooLarge, "MaxMemory")
	frames := recvPop(d)
	if n := len(frames); n == 0 || frames[n-1].Timestamp != 49*3000 || d.Stats().Complete != uint64(n) || d.Stats().Dropped != uint64(50-n) {
		t.Errorf("%d frames; %+v", n, d.Stats())
	}
}

func TestDepacketize8K(t *testing.T) {
	file := sendFlat(7680/16, 4320/8)
	d := recvDepacketizer(t, DepacketizerOptions{Width: 7680, Height: 4320})
	sent := (&wiretest.Sender{Type: 64, NoSize: true, Size: 100}).Send(t, file)
	slices.Reverse(sent.Packets)
	frames := recvPush(t, d, sent.Packets...)
	if len(frames) != 1 || !bytes.HasSuffix(frames[0].JPEG(), sent.Scan) || *frames[0].Header() != sent.Header {
		t.Fatalf("%+v", d.Stats())
	}
}

func TestOneByteFragmentsBackwards(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 800, 608, 0), "-quality", "90")
	d := recvDepacketizer(t, DepacketizerOptions{})
	packets := (&wiretest.Sender{Size: 1}).Send(t, file).Packets
	if len(packets) <= 1<<16 {
		t.Fatalf("%d packets do not wrap the sequence number", len(packets))
	}
	for _, p := range slices.Backward(packets) {
		if err := d.Push(p); err != nil {
			t.Fatal(err)
		}
	}
	recvWant(t, d, recvPop(d), file)
}

// Each flood must cost memory in proportion to its bytes, stay within
// MaxMemory, and leave the Depacketizer fit for a good frame.
func TestDepacketizeFloods(t *testing.T) {
	const maxMemory = 4 << 20
	length := 20_000
	if testing.Short() {
		length = 1000
	}
	for _, flood := range wiretest.Floods {
		t.Run(flood.Name, func(t *testing.T) {
			packets := flood.Packets(length)
			d := recvDepacketizer(t, DepacketizerOptions{MaxMemory: maxMemory})
			var before, after runtime.MemStats
			var pixels uint64
			runtime.ReadMemStats(&before)
			for _, p := range packets {
				_ = d.Push(p)
				for f := d.Pop(); f != nil; f = d.Pop() {
					pixels += uint64(f.Header().Width * f.Header().Height)
					f.Release()
				}
				if used := d.pool.used.Load(); used > maxMemory {
					t.Fatalf("%d bytes are held", used)
				}
			}
			runtime.ReadMemStats(&after)
			s := d.Stats()
			if spent := after.TotalAlloc - before.TotalAlloc; spent > 1<<20+16*s.Bytes+200*s.Packets {
				t.Errorf("%d bytes in %d packets bought %d bytes", s.Bytes, s.Packets, spent)
			}
			if pixels > uint64(d.finisher.credit.most)+2*pixelsPerByte*s.Bytes { // extensions earn too
				t.Errorf("%d bytes bought %d pixels", s.Bytes, pixels)
			}
			recvWantNextFrame(t, d, packets[len(packets)-1])
		})
	}
}

// recvWantNextFrame checks that a good frame which follows a packet comes out whole.
func recvWantNextFrame(tb testing.TB, d *Depacketizer, after *rtp.Packet) {
	tb.Helper()
	s := wiretest.Sender{SSRC: after.SSRC, Sequence: after.SequenceNumber + 1, Timestamp: after.Timestamp + 3000}
	frames := recvAll(tb, d, s.Send(tb, recvPhoto(tb, 0)).Packets...)
	recvWant(tb, d, frames[max(len(frames)-1, 0):], recvPhoto(tb, 0))
}

func FuzzDepacketizer(f *testing.F) {
	for _, script := range wiretest.Seeds(f) {
		f.Add(script)
	}
	good := (&wiretest.Sender{SSRC: 9}).Send(f, recvPhoto(f, 0))
	f.Fuzz(func(t *testing.T, script []byte) {
		const maxMemory = 1 << 20
		options := DepacketizerOptions{MaxLate: 3, MaxOpenFrames: 3, MaxPixels: 1 << 16, MaxMemory: maxMemory}
		d := recvDepacketizer(t, options)
		samples, _ := NewSampleDepacketizer(options)
		var last []byte
		drain := func() {
			for frame := d.Pop(); frame != nil; frame = d.Pop() {
				last = append(last[:0], frame.JPEG()...)
				recvCheckFile(t, frame, last)
				frame.Release()
			}
		}
		for _, p := range append(wiretest.ReadScript(script), good.Packets...) {
			_, sampleErr := samples.Unmarshal(p.Payload)
			for _, err := range []error{d.Push(p), sampleErr} {
				if err != nil && !errors.Is(err, ErrMalformed) && !errors.Is(err, ErrUnsupported) && !errors.Is(err, ErrTooLarge) {
					t.Fatalf("an error of no kind: %v", err)
				}
			}
			drain()
			d.Peek()
			if used := d.pool.used.Load(); used > maxMemory || used < 0 {
				t.Fatalf("%d bytes are held", used)
			}
		}
		if !bytes.Equal(last, good.File) {
			t.Fatalf("the good frame did not come out: %+v", d.Stats())
		}
	})
}

// recvCheckFile checks that a frame's file says what its header does, and that no two spans share an interval.
func recvCheckFile(t *testing.T, f *Frame, file []byte) {
	h, _ := sendParts(t, file)
	if want := f.Header(); h.Width != want.Width || h.Height != want.Height || h.RestartInterval != want.RestartInterval {
		t.Fatalf("the file has %dx%d and interval %d, the frame %dx%d and %d",
			h.Width, h.Height, h.RestartInterval, want.Width, want.Height, want.RestartInterval)
	}
	previous := -1
	for _, span := range f.Spans() {
		if span.Interval <= previous || span.Interval >= h.Intervals() {
			t.Fatalf("a span at interval %d of %d, behind one at %d", span.Interval, h.Intervals(), previous)
		}
		previous = span.Interval + recvLaterIntervals(h, span)
	}
}

// recvLaterIntervals counts the intervals behind its first of which a span holds bits.
func recvLaterIntervals(h jfif.Header, span Span) (count int) {
	for at := range span.Data {
		ownMarker := at == 0 && span.Interval > 0
		if h.RestartInterval > 0 && !ownMarker && probe.IsRestartAt(span.Data, at) && len(probe.SkipFill(span.Data[at+2:])) > 0 {
			count++
		}
	}
	return count
}
