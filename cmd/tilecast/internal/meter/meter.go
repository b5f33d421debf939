// Package meter turns a stream's running totals into the rates that the status
// line and the viewer show.
package meter

import (
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/viewer"
)

const (
	// Interval is how often the figures are brought up to date.
	Interval = 250 * time.Millisecond
	// window is the span over which they are averaged.
	window = 2 * time.Second
)

// Totals are a stream's counts since it began.
type Totals struct {
	Packets, Lost, Bytes float64
	Pictures, Whole      float64
	Fresh, Estimated     float64 // the sums of the pictures' shares
	Delay                float64 // the sum of their ages when they were shown, in seconds
}

type reading struct {
	Totals
	at time.Time
}

// A Meter remembers recent totals. The zero value is ready.
type Meter struct {
	recent []reading
	shown  [2]reading // the last two that found a new picture
}

// Begin takes the first reading, unless there is one.
func (m *Meter) Begin(first Totals) {
	if len(m.recent) == 0 {
		m.recent = append(m.recent, reading{first, time.Now()})
	}
}

// Rates takes a reading. It returns false until the meter has run long enough to give rates.
func (m *Meter) Rates(totals Totals) (viewer.Stats, bool) {
	now := reading{totals, time.Now()}
	if len(m.recent) == 0 || now.at.Sub(m.recent[0].at) < window/4 {
		return viewer.Stats{}, false
	}
	for len(m.recent) > 1 && now.at.Sub(m.recent[1].at) >= window {
		m.recent = m.recent[1:]
	}
	m.recent = append(m.recent, now)
	if now.Pictures > m.shown[1].Pictures {
		m.shown = [2]reading{m.shown[1], now}
	}
	// The window would hold one of a slow source's pictures, or none.
	before, latest := m.shown[0], m.shown[1]
	if gap := latest.at.Sub(before.at); !before.at.IsZero() && gap >= window/2 && now.at.Sub(latest.at) < 2*gap {
		return ratesBetween(before, latest), true
	}
	return ratesBetween(m.recent[0], now), true
}

func ratesBetween(then, now reading) viewer.Stats {
	seconds, pictures, lost := now.at.Sub(then.at).Seconds(), now.Pictures-then.Pictures, now.Lost-then.Lost
	return viewer.Stats{
		FrameRate: describe.Share(pictures, seconds),
		WholeRate: describe.Share(now.Whole-then.Whole, seconds),
		Bitrate:   describe.Share(8*(now.Bytes-then.Bytes), seconds),
		Loss:      describe.Share(lost, lost+now.Packets-then.Packets),
		Fresh:     describe.Share(now.Fresh-then.Fresh, pictures),
		Estimated: describe.Share(now.Estimated-then.Estimated, pictures),
		Delay:     describe.Share(now.Delay-then.Delay, pictures),
	}
}

// Files meters a stream of whole pictures. The zero value is ready.
type Files struct {
	meter Meter
	total Totals
	read  time.Time
}

// Add counts a picture. It returns the rates if new ones are due.
func (f *Files) Add(bytes int) (stats viewer.Stats, due bool) {
	f.total.Pictures++
	f.total.Whole, f.total.Fresh = f.total.Pictures, f.total.Pictures
	f.total.Bytes += float64(bytes)
	f.meter.Begin(f.total)
	if time.Since(f.read) < Interval {
		return stats, false
	}
	f.read = time.Now()
	return f.meter.Rates(f.total)
}
