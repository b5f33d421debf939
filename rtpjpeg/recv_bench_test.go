package rtpjpeg

import (
	"fmt"
	"testing"

	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpmjpeg"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
)

func BenchmarkDepacketize(b *testing.B) {
	for _, name := range []string{"dandelions-q75-420.jpg", "forest-stream-q75-420.jpg"} {
		sent := (&wiretest.Sender{Size: 1380}).Send(b, testkit.Testdata(b, name))
		loop := wiretest.NewLoop(sent.Packets)
		b.Run(name+"/JPEG", func(b *testing.B) {
			d := recvDepacketizer(b, DepacketizerOptions{})
			b.SetBytes(int64(len(sent.Scan)))
			for b.Loop() {
				for _, p := range loop.Next() {
					if err := d.Push(p); err != nil {
						b.Fatal(err)
					}
				}
				f := d.Pop()
				f.JPEG()
				f.Release()
			}
		})
		b.Run(name+"/gortsplib", func(b *testing.B) {
			var d rtpmjpeg.Decoder
			b.SetBytes(int64(len(sent.Scan)))
			for b.Loop() {
				var err error
				for _, p := range loop.Next() {
					_, err = d.Decode(p)
				}
				if err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}

// The time for a packet should not grow with the length of a flood.
func BenchmarkDepacketizeFloods(b *testing.B) {
	for _, flood := range wiretest.Floods {
		for _, n := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(flood.Name, "/", n), func(b *testing.B) {
				packets := flood.Packets(n)
				for b.Loop() {
					d := recvDepacketizer(b, DepacketizerOptions{})
					for _, p := range packets {
						_ = d.Push(p)
						for f := d.Pop(); f != nil; f = d.Pop() {
							f.Release()
						}
					}
					d.Flush()
				}
				b.ReportMetric(float64(b.Elapsed())/float64(b.N*n), "ns/packet")
			})
		}
	}
}
