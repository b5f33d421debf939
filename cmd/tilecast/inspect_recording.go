package main

import (
	"bytes"
	"iter"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/jfif"
)

// describeRecording reads all frames, and then describes the first as send would take it.
func (i *inspection) describeRecording(frames iter.Seq2[input.Frame, error]) error {
	var (
		first           input.Frame
		count, failures int
		failure         error
		span, pause     time.Duration
		pictures        describe.Tally
		header          jfif.Header
	)
	for frame, err := range frames {
		span, pause = span+frame.Gap, max(pause, frame.Gap)
		if err == nil {
			_, err = header.Parse(frame.JPEG)
			err = inFile(frame.Name, err)
		}
		if err != nil {
			failure, failures = err, failures+1
			continue
		}
		if count++; count == 1 {
			first, first.JPEG = frame, bytes.Clone(frame.JPEG)
		}
		pictures.Add(describeShape(&header))
	}
	if count == 0 {
		return failure
	}
	i.heading("Motion-JPEG in Matroska")
	i.rowf("frames", "%d, the last at %.3f s", count, span.Seconds())
	if span > 0 {
		i.rowf("frame rate", "%.4g on average; the longest gap is %.3f s", float64(count-1)/span.Seconds(), pause.Seconds())
	}
	i.row("pictures", pictures.String())
	if failure != nil {
		i.rowf("damage", "in %s; the last: %s", describe.Count(failures, "place"), describe.Error(failure))
	}
	return i.describeJPEG(first.JPEG)
}
