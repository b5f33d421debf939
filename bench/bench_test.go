package main

import (
	"errors"
	"flag"
	"io"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/internal/testkit"
)

var frameDir = flag.String("dir", filepath.Join(testkit.Root(), "testdata"), "`folder` of frames for BenchmarkSuite")

// BenchmarkSuite names its results so that "benchstat -col /by" sets the
// contenders side by side.
func BenchmarkSuite(b *testing.B) {
	frames, err := loadFrames(*frameDir, anyName(), io.Discard)
	if err != nil {
		b.Fatal(err)
	}
	for _, e := range append([]experiment{planes, rgba, repeating, intervals, large, encoding, encodingRGBA, recoding, byteScans, packetizing, depacketizing, receiving, recovering, callLeg}, formatExperiments()...) {
		b.Run(e.name, func(b *testing.B) {
			err := e.each(frames, func(m timing.Comparison) error {
				b.Run("job="+m.Name, func(b *testing.B) { benchmarkComparison(b, m) })
				return nil
			})
			if errors.As(err, new(skip)) {
				b.Skip(err)
			} else if err != nil {
				b.Fatal(err)
			}
		})
	}
}

func benchmarkComparison(b *testing.B, m timing.Comparison) {
	if err := m.Verify(); err != nil {
		b.Fatal(err)
	}
	for _, c := range m.Contenders {
		b.Run("by="+strings.NewReplacer("/", "-", ",", "").Replace(c.Name), func(b *testing.B) {
			b.ReportAllocs()
			var counted time.Duration
			for b.Loop() {
				d, err := c.Run()
				if err != nil {
					b.Fatal(err)
				}
				counted += d
			}
			b.ReportMetric(float64(counted)/float64(b.N), "ns/op")
		})
	}
}
