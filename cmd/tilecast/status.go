package main

import (
	"cmp"
	"fmt"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/viewer"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// meterWindow is the span over which the live figures are averaged.
const meterWindow = 2 * time.Second

// A reading holds a reception's running totals.
type reading struct {
	at                   time.Time
	packets, lost, bytes float64
	pictures, whole      float64
	fresh, estimated     float64 // the sums of the pictures' shares
	delay                float64 // the sum of their ages when they were shown, in seconds
}

// A meter turns readings into rates.
type meter struct{ recent []reading }

// begin takes the first reading, unless there is one.
func (m *meter) begin(first reading) {
	if len(m.recent) == 0 {
		first.at = time.Now()
		m.recent = append(m.recent, first)
	}
}

// ready reports whether the meter has run long enough to give rates.
func (m *meter) ready() bool {
	return len(m.recent) > 0 && time.Since(m.recent[0].at) >= meterWindow/4
}

func (m *meter) add(now reading) viewer.Stats {
	for len(m.recent) > 1 && now.at.Sub(m.recent[1].at) >= meterWindow {
		m.recent = m.recent[1:]
	}
	m.recent = append(m.recent, now)
	then := m.recent[0]
	seconds, pictures, lost := now.at.Sub(then.at).Seconds(), now.pictures-then.pictures, now.lost-then.lost
	return viewer.Stats{
		FrameRate: share(pictures, seconds),
		WholeRate: share(now.whole-then.whole, seconds),
		Bitrate:   share(8*(now.bytes-then.bytes), seconds),
		Loss:      share(lost, lost+now.packets-then.packets),
		Fresh:     share(now.fresh-then.fresh, pictures),
		Estimated: share(now.estimated-then.estimated, pictures),
		Delay:     share(now.delay-then.delay, pictures),
	}
}

// showStatus brings the status line and the viewer's figures up to date.
func (r *reception) showStatus() {
	counters := r.explainDrops()
	if !r.meter.ready() {
		return
	}
	r.total.at, r.total.bytes = time.Now(), float64(counters.Bytes)
	r.total.packets, r.total.lost = float64(counters.Packets-counters.Duplicates), float64(counters.Lost)
	s := r.meter.add(r.total)
	s.Backend = string(r.lastBackend)
	if r.lastQ < 100 { // higher ones name tables, not a quality
		s.Quality = int(r.lastQ)
	}
	if r.viewer != nil {
		r.viewer.SetStats(s)
	}
	if s.Bitrate == 0 && s.FrameRate == 0 {
		r.log.ClearStatus()
		return
	}
	r.log.Status(fmt.Sprintf("%.0f fps (%.0f whole), %.1f Mbit/s, %.1f%% lost, %s, %s",
		s.FrameRate, s.WholeRate, s.Bitrate/1e6, 100*s.Loss, describeTiles(s.Fresh, s.Estimated), cmp.Or(s.Backend, "no picture yet")))
}

func describeTiles(fresh, estimated float64) string {
	text := fmt.Sprintf("%.1f%% fresh", 100*fresh)
	if estimated > 0 {
		text += fmt.Sprintf(", %.1f%% estimated", 100*estimated)
	}
	return text
}

// explainDrops warns of the first frame dropped for each reason, and returns the counters.
func (r *reception) explainDrops() rtpjpeg.Stats {
	counters, reasons := r.receiver.Stats(), 0
	for reason, frames := range counters.Drops {
		if frames > 0 && rtpjpeg.DropReason(reason) != rtpjpeg.DropIncomplete {
			reasons++
		}
	}
	if reasons > r.dropReasons {
		r.dropReasons = reasons
		r.log.Warnf("dropping frames: %s", explainDrop(counters))
	}
	return counters
}

func (r *reception) explainSilence() string {
	wanted := fmt.Sprintf("no RTP packet of payload type %d has come", r.session.PayloadType)
	if r.ssrc != nil {
		wanted += fmt.Sprintf(" from SSRC 0x%08x", *r.ssrc)
	}
	switch {
	case r.receiver.Stats().Packets > 0:
		return "the stream has stopped"
	case len(r.ignored.values) > 0:
		return fmt.Sprintf("%s, only %v; -pt names a dynamic type", wanted, &r.ignored)
	}
	return wanted
}

// summarize prints the closing summary.
func (r *reception) summarize() {
	if r.total.pictures > 0 {
		r.log.Printf("received %s of %dx%d, %s, decoded by %s", count(int64(r.total.pictures), "frame"),
			r.lastSize.X, r.lastSize.Y, describeTiles(r.total.fresh/r.total.pictures, r.total.estimated/r.total.pictures), r.lastBackend)
		r.explainDrops()
	}
	r.summarizeCounters()
	if len(r.ignored.values) > 0 {
		r.log.Printf("  ignored  %v", &r.ignored)
	}
}

func (r *reception) summarizeCounters() {
	counters := r.receiver.Stats()
	if counters.Packets == 0 {
		return
	}
	r.log.Printf("  frames   %s", describeFrames(counters))
	r.log.Printf("  packets  %s", describePackets(counters))
	if quirks := describeCounts[rtpjpeg.Quirk](counters.Quirks[:]); quirks != "" {
		r.log.Printf("  quirks   %s", quirks)
	}
}
