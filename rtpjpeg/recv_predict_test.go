package rtpjpeg

import (
	"bytes"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

func TestPacketsInOrderArePredicted(t *testing.T) {
	d := recvDepacketizer(t, DepacketizerOptions{})
	s := wiretest.Sender{Size: 200, Sequence: 65500}
	for frame := range 2 {
		packets := s.Send(t, recvPhoto(t, 0)).Packets
		predicted := 0
		for _, packet := range packets {
			var p fragment
			if p.parse(packet, &d.options) == nil && d.takePredicted(packet, &p) {
				predicted++
			} else if err := d.Push(packet); err != nil {
				t.Fatal(err)
			}
		}
		if frame > 0 && predicted != len(packets)-2 { // the first frame's buffer has to grow
			t.Errorf("%d of %d packets were predicted, want all but the first and last", predicted, len(packets))
		}
		recvWant(t, d, recvPop(d), recvPhoto(t, 0))
	}
}

func TestPredictionChangesNothing(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	rounds := 60
	if testing.Short() {
		rounds = 3
	}
	for _, script := range wiretest.Seeds(t) {
		for range rounds {
			packets := wiretest.ReadScript(bytes.Clone(script))
			for range 3 {
				at := random.IntN(len(packets) - 1)
				switch p := packets[at]; random.IntN(9) {
				case 0:
					packets[at], packets[at+1] = packets[at+1], p
				case 1:
					packets = slices.Insert(packets, at, packets[random.IntN(len(packets))].Clone())
				case 2:
					if at := random.IntN(12); at < len(p.Payload) {
						p.Payload[at] ^= 1 << random.IntN(8)
					}
				case 3:
					p.Marker = !p.Marker
				case 4:
					p.Timestamp++
				case 5:
					p.SSRC++
				case 6:
					p.SequenceNumber += uint16(random.IntN(5) - 2)
				case 7:
					packets = slices.Insert(packets, at, &rtp.Packet{Header: p.Header})
					for _, later := range packets[at+1:] {
						later.SequenceNumber++
					}
				case 8:
					p.Extension, p.ExtensionProfile, p.Extensions = true, wire.ONVIFLater, nil
					if err := p.SetExtension(0, []byte{0xFF, 0xFE, 0, 2}); err != nil {
						t.Fatal(err)
					}
				}
			}
			comparePrediction(t, packets)
		}
	}
}

func FuzzPrediction(f *testing.F) {
	for _, script := range wiretest.Seeds(f) {
		f.Add(script)
	}
	f.Fuzz(func(t *testing.T, script []byte) { comparePrediction(t, wiretest.ReadScript(script)) })
}

// comparePrediction checks that every packet leaves the same state with and without takePredicted.
func comparePrediction(t *testing.T, packets []*rtp.Packet) {
	t.Helper()
	options := DepacketizerOptions{MaxLate: 3, MaxOpenFrames: 3, MaxPixels: 1 << 16, MaxFrameBytes: 1 << 12}
	got, want := recvDepacketizer(t, options), recvDepacketizer(t, options)
	want.neverPredict = true
	sameAssembly := func(a, b *slot) bool { return reflect.DeepEqual(&a.assembly, &b.assembly) }
	for i, p := range packets {
		if !reflect.DeepEqual(got.Push(p), want.Push(p)) || !reflect.DeepEqual(got.stats, want.stats) ||
			got.source.numbers != want.source.numbers || got.source.lateFrames != want.source.lateFrames ||
			got.history.boundaries != want.history.boundaries || got.history.habits != want.history.habits ||
			got.pool.used.Load() != want.pool.used.Load() || !slices.EqualFunc(got.open, want.open, sameAssembly) {
			t.Fatalf("packet %d leaves another state when predicted: %v", i, p)
		}
		for _, d := range []*Depacketizer{got, want} {
			for f := d.Pop(); f != nil; f = d.Pop() {
				f.Release()
			}
		}
	}
}
