package reception

import (
	"cmp"
	"fmt"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// showStatus brings the status line and the viewer's figures up to date.
func (r *Reception) showStatus() {
	counters := r.explainDrops()
	r.total.Bytes = float64(counters.Bytes)
	r.total.Packets, r.total.Lost = float64(counters.Packets-counters.Duplicates), float64(counters.Lost)
	s, ok := r.meter.Rates(r.total)
	if !ok {
		return
	}
	s.Backend = string(r.lastBackend)
	if r.Viewer != nil {
		r.Viewer.SetStats(s)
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
func (r *Reception) explainDrops() rtpjpeg.Stats {
	counters, reasons := r.receiver.Stats(), 0
	for reason, frames := range counters.Drops {
		if frames > 0 && rtpjpeg.DropReason(reason) != rtpjpeg.DropIncomplete {
			reasons++
		}
	}
	if reasons > r.dropReasons {
		r.dropReasons = reasons
		r.log.Warnf("dropping frames: %s", describe.Error(counters.LastDrop))
	}
	return counters
}

func (r *Reception) explainSilence() string {
	wanted := fmt.Sprintf("no RTP packet of payload type %d has come", r.session.PayloadType)
	if r.SSRC != nil {
		wanted += fmt.Sprintf(" from SSRC 0x%08x", *r.SSRC)
	}
	switch {
	case r.receiver.Stats().Packets > 0:
		return "the stream has stopped"
	case r.ignored.String() != "":
		return fmt.Sprintf("%s, only %v; -pt names a dynamic type", wanted, &r.ignored)
	}
	return wanted
}

// summarize prints the closing summary.
func (r *Reception) summarize() {
	if r.total.Pictures > 0 {
		r.log.Printf("received %s of %dx%d, %s, decoded by %s", describe.Count(int64(r.total.Pictures), "frame"),
			r.lastSize.X, r.lastSize.Y, describeTiles(r.total.Fresh/r.total.Pictures, r.total.Estimated/r.total.Pictures), r.lastBackend)
		r.explainDrops()
	}
	r.summarizeCounters()
	if r.ignored.String() != "" {
		r.log.Printf("  ignored  %v", &r.ignored)
	}
}

func (r *Reception) summarizeCounters() {
	counters := r.receiver.Stats()
	if counters.Packets == 0 {
		return
	}
	r.log.Printf("  frames   %s", describe.Frames(counters))
	r.log.Printf("  packets  %s", describe.Packets(counters))
	if quirks := describe.Counts[rtpjpeg.Quirk](counters.Quirks[:]); quirks != "" {
		r.log.Printf("  quirks   %s", quirks)
	}
}
