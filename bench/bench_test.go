package main

import (
	"errors"
	"flag"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/internal/testkit"
)

var frameDir = flag.String("dir", filepath.Join(testkit.Root(), "testdata"), "`folder` of frames for BenchmarkSuite")

// BenchmarkSuite names its results so that "benchstat -col /by" sets the
// contenders side by side. Unlike the suite, it repeats one file at a time.
func BenchmarkSuite(b *testing.B) {
	files, err := selection{Dir: *frameDir, Match: anyName()}.load()
	if err != nil {
		b.Fatal(err)
	}
	for _, e := range experiments {
		b.Run(e.name, func(b *testing.B) {
			err := e.each(files.frames, func(comparisons ...timing.Comparison) error {
				for _, m := range comparisons {
					b.Run("group="+m.Group+"/job="+m.Name, func(b *testing.B) { benchmarkComparison(b, m) })
				}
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
	passed, failures := m.Verify()
	for _, f := range failures {
		b.Log(f.Contender, f.Reason)
		if f.Wrong && !slices.Contains(foreign, f.Contender) {
			b.Fail()
		}
	}
	for _, c := range passed {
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
