package stream

import (
	"image"
	"path/filepath"
	"testing"
	"time"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
)

// BenchmarkReceive takes turns between receiving a frame and decoding its
// file. It reports the time for all packets, and from the last one on, as
// shares of the time for the file.
func BenchmarkReceive(b *testing.B) {
	for _, path := range testkit.Frames(b) {
		for _, backend := range []codec.Backend{codec.BackendSIMD, codec.BackendTurbo} {
			b.Run(filepath.Base(path)+"/"+string(backend), func(b *testing.B) {
				d, err := codec.NewDecoder(codec.DecoderOptions{Backend: backend, Threads: 1})
				if err != nil {
					b.Skip(err)
				}
				defer d.Close()
				r, file := openReceiver(b, ReceiverOptions{Backend: backend, Threads: 1}), testkit.Read(b, path)
				loop := wiretest.NewLoop((&wiretest.Sender{Type: 64, Size: 1376}).Send(b, file).Packets)
				var img image.YCbCr
				var whole, all, last time.Duration
				turn := func() {
					packets := loop.Next()
					start := time.Now()
					if err := d.DecodeYCbCr(&img, file); err != nil {
						b.Fatal(err)
					}
					decoded := time.Now()
					drain(r, packets[:len(packets)-1], nil)
					lastCame := time.Now()
					drain(r, packets[len(packets)-1:], func(*Picture) { last += time.Since(lastCame) })
					whole, all = whole+decoded.Sub(start), all+time.Since(decoded)
				}
				for range 3 {
					turn()
				}
				for whole, all, last = 0, 0, 0; b.Loop(); {
					turn()
				}
				b.ReportMetric(float64(all)/float64(whole), "all/file")
				b.ReportMetric(float64(last)/float64(whole), "last/file")
			})
		}
	}
}
