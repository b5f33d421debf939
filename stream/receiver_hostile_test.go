package stream

import (
	"errors"
	"fmt"
	"image"
	"runtime"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// drain pushes packets, and shows each picture to see before it releases it.
func drain(r *Receiver, packets []*rtp.Packet, see func(*Picture)) {
	for _, packet := range packets {
		_ = r.Push(packet)
		for p := r.Pop(); p != nil; p = r.Pop() {
			see(p)
			p.Release()
		}
	}
}

// Each flood must buy no more memory than a few pictures of the size that it
// claims, and leave the Receiver fit for a good frame.
func TestReceiveFloods(t *testing.T) {
	if testing.Short() {
		t.Skip("the pictures are large")
	}
	for i, flood := range slices.Concat(wiretest.Floods, wiretest.Floods) {
		options := ReceiverOptions{ExactOnly: i < len(wiretest.Floods)}
		t.Run(fmt.Sprint(flood.Name, "/recover=", !options.ExactOnly), func(t *testing.T) {
			r, packets := openReceiver(t, options), flood.Packets(10_000)
			var before, after runtime.MemStats
			largest := 2040 * 2040
			runtime.ReadMemStats(&before)
			drain(r, packets, func(p *Picture) { largest = max(largest, len(p.Image.Y)) })
			runtime.ReadMemStats(&after)
			if spent := after.TotalAlloc - before.TotalAlloc; spent > uint64(8*largest) {
				t.Errorf("%d bytes of packets bought %d of memory", r.Stats().Bytes, spent)
			}

			last := packets[len(packets)-1]
			s := wiretest.Sender{SSRC: last.SSRC, Sequence: last.SequenceNumber + 1, Timestamp: last.Timestamp + 3000}
			pictures := receiveAll(t, r, s.Send(t, tiledFile(t, 0)).Packets...)
			wantPictures(t, r, pictures[max(len(pictures)-1, 0):], tiledFile(t, 0))
		})
	}
}

// The time for a packet should not grow with the length of a flood.
func BenchmarkReceiveFloods(b *testing.B) {
	for _, flood := range wiretest.Floods {
		for _, n := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(flood.Name, "/", n), func(b *testing.B) {
				packets := flood.Packets(n)
				for b.Loop() {
					r := openReceiver(b, ReceiverOptions{Backend: codec.BackendSIMD})
					drain(r, packets, func(*Picture) {})
					receiveAll(b, r)
					r.Close()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/packet")
			})
		}
	}
}

func FuzzReceiver(f *testing.F) {
	for i, script := range wiretest.Seeds(f) {
		f.Add(script, uint8(i))
		f.Add(script, uint8(i^16))
		f.Add(script, uint8(i|16)+32*uint8(1+i%3))
	}
	for i, script := range changesSeeds(f) {
		f.Add(script, uint8(45*i))
	}
	good := (&wiretest.Sender{SSRC: 9, Size: 200}).Send(f, photoFile(f, 48, 32, 0))
	wants := map[int]*image.RGBA{}
	for _, scale := range []int{1, 2, 4, 8} {
		wants[scale] = scaledReference(f, good.File, scale)
	}
	f.Fuzz(func(t *testing.T, script []byte, settings uint8) {
		options := ReceiverOptions{
			Packets:  rtpjpeg.DepacketizerOptions{MaxLate: 3, MaxPixels: 1 << 16, CompleteOnly: settings&12 == 12},
			Hardware: codec.HardwareNever, Threads: 1, ExactOnly: settings&16 == 0, Scale: 1 << (settings >> 5 % 4),
		}
		want := wants[options.Scale]
		options.Backend = []codec.Backend{"", codec.BackendSIMD, codec.BackendTurbo}[settings%4%3]
		if !turbo.Available {
			options.Backend = ""
		}
		r := openReceiver(t, options)
		r.painter.schedule.minBatch = 64 // so that small frames are decoded as they arrive too
		var last *image.RGBA
		drain(r, append(wiretest.ReadScript(script), good.Packets...), func(p *Picture) {
			if share := p.FreshShare() + p.EstimatedShare(); share == 0 && !p.Frame.HasChanges() && (options.ExactOnly || last == nil) || share > 1+1e-9 || !p.Complete() && options.Packets.CompleteOnly {
				t.Fatalf("a share of %v", share)
			}
			if p.Err != nil && !errors.Is(p.Err, ErrMalformed) && !errors.Is(p.Err, ErrUnsupported) && !errors.Is(p.Err, ErrTooLarge) {
				t.Fatalf("an error of no kind: %v", p.Err)
			}
			last = pixelsOf(p.Image)
			wantTiles(t, p, last, last) // the rectangles cover it once
		})
		if last == nil || last.Rect != want.Rect || !sameWithin(last, want, want.Rect) {
			t.Fatalf("the good frame did not come out: %+v", r.Stats())
		}
	})
}

// Where a packet ends just behind the marker segments, the first run has no scan bytes.
func TestHeaderThatFillsItsPackets(t *testing.T) {
	file := photoFile(t, 168, 112, 0, "-restart", "2B", "-quality", "90")
	headerBytes, err := new(jfif.Header).Parse(file)
	if err != nil {
		t.Fatal(err)
	}
	const count = 4
	for _, recovers := range []bool{false, true} {
		for lost := range 1 << count {
			for extended := range count {
				r, s := openReceiver(t, ReceiverOptions{ExactOnly: !recovers}), wiretest.Sender{WholeFile: true, Q: 75, Size: headerBytes}
				var packets []*rtp.Packet
				for i, p := range s.Send(t, file).Packets[:count] {
					if i > 0 && i == extended {
						wiretest.Extend(t, p, 0xFFFF, []byte{1, 2, 3, 4})
					}
					if lost>>i&1 == 0 {
						packets = append(packets, p)
					}
				}
				for _, p := range receiveAll(t, r, packets...) {
					wantTiles(t, p, reference(t, file), nil)
				}
				if p := receiveOne(t, r, s.Send(t, file).Packets...); !p.Complete() {
					t.Fatalf("lost %04b, extension in packet %d: the next frame is not whole", lost, extended)
				}
			}
		}
	}
}
