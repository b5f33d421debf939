package probe

import (
	"math"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/scanbuf"
)

// MeasureInterval returns a scan's restart interval, by counting the MCUs of
// intervals that a marker closes. It returns 0 if there is none. One interval of
// the expected length is proof enough.
func (p *Prober) MeasureInterval(h *jfif.Header, scan scanbuf.Scan, expected int) (interval int) {
	const maxSamples = 3 // stray bytes before a marker can pass for an MCU
	if p.walker.Reset(h) != nil {
		return 0
	}
	samples := 0
	wanted := func() bool { return samples == 0 || samples < maxSamples && interval != expected }
	for i := 0; i < len(scan.Runs) && wanted(); i++ {
		data := scan.Runs[i].Data
		for opens := scan.OpensInterval(i); wanted(); opens = true {
			at := asm.FindMarker(data)
			if !IsRestartAt(data, at) {
				break
			}
			if opens && at > 0 {
				if mcus := p.countInterval(data[:at+2]); mcus > 0 && (interval == 0 || mcus < interval) {
					interval = mcus
				}
				samples++
			}
			data = data[at+2:]
		}
	}
	if interval >= h.Grid().MCUs() || interval > math.MaxUint16 {
		return 0 // the marker stands behind the picture
	}
	return interval
}

// countInterval returns the number of MCUs in one whole interval, or 0 if it is corrupt.
func (p *Prober) countInterval(data []byte) int {
	const maxStrayMCUs = 4
	mcus, bits := p.walker.Walk(data, math.MaxInt)
	for stray := 0; mcus > 0 && !paddedWithOnes(data, bits); stray++ {
		if stray == maxStrayMCUs {
			return 0
		}
		mcus, bits = p.walker.Walk(data, mcus-1)
	}
	return mcus
}

// A Confirmation says how far a scan bears out a restart interval.
type Confirmation uint8

const (
	Unconfirmed Confirmation = iota
	// ConfirmedLast says that the scan's last interval has the length expected
	// of it, which says little of the others.
	ConfirmedLast
	// Confirmed says that an interval which ends a packet has just that length.
	Confirmed
)

// ConfirmInterval tries an interval on a scan in which no marker closes a whole one.
func (p *Prober) ConfirmInterval(h *jfif.Header, scan scanbuf.Scan, interval int) Confirmation {
	if interval == 0 || p.walker.Reset(h) != nil {
		return Unconfirmed
	}
	for i, run := range scan.Runs {
		from := -1 // where the run's last interval opens
		if scan.OpensInterval(i) {
			from = 0
		}
		end := p.restarts.Each(run.Data, func(at int) bool {
			from = at + 2
			return true
		})
		if from < 0 {
			continue
		}
		data := run.Data[from:end]
		mcus, bits := p.walker.Walk(data, math.MaxInt)
		switch endsScan := end < len(run.Data) || scan.HasEnd && i == len(scan.Runs)-1; {
		case !endsAt(data, bits):
		case endsScan && mcus == (h.Grid().MCUs()-1)%interval+1:
			return ConfirmedLast
		case endsScan:
			return Unconfirmed
		case scan.Aligned && mcus == interval:
			return Confirmed
		}
	}
	return Unconfirmed
}
