package main

import (
	"errors"
	"fmt"
	"image"
	"runtime"

	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/codec"
)

func memorySection(s *suite) error {
	frames := only(s.frames, func(f *frame) bool { return f.is1080p() && f.isVideo() })
	if len(frames) == 0 {
		return skip("No baseline frame is 1920x1080.")
	}
	t := report.Table{
		Title: "Memory",
		Note: "How much the live heap has grown once a new simd decoder has decoded every baseline 1920x1080 frame " +
			"to planes and to RGBA, not counting the pictures.",
		Header: []string{"", "heap"},
	}
	for i, name := range []string{ours, oursThreads} {
		s.progress.Show("memory", name)
		held, err := heldByDecoder(frames, i+1)
		if err != nil {
			return err
		}
		t.Rows = append(t.Rows, []string{name, mebibytes(held)})
		if name == ours {
			s.atMost("Memory of a 1080p decoder", 4<<20, held, mebibytes)
		}
	}
	s.add(t)
	return nil
}

func heldByDecoder(frames []*frame, threads int) (bytes float64, err error) {
	before := liveHeap()
	d, err := newDecoder(codec.DecoderOptions{Backend: codec.BackendSIMD, Threads: threads})
	if err != nil {
		return 0, err
	}
	defer d.Close()
	planes, pixels := new(image.YCbCr), new(image.RGBA)
	for _, f := range frames {
		err = errors.Join(err, d.DecodeYCbCr(planes, f.file), d.DecodeRGBA(pixels, f.file))
	}
	*planes, *pixels = image.YCbCr{}, image.RGBA{}
	return liveHeap() - before, err
}

func liveHeap() float64 {
	// What a pool or a cleanup holds outlives one collection.
	runtime.GC()
	runtime.GC()
	var stats runtime.MemStats
	runtime.ReadMemStats(&stats)
	return float64(stats.HeapAlloc)
}

func mebibytes(bytes float64) string { return fmt.Sprintf("%.2f MiB", bytes/(1<<20)) }
