package probe

import (
	"bytes"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// An End says how a scan without gaps ends.
type End struct {
	Length     int  // the bytes that hold the picture
	Intervals  int  // restart intervals found, surplus ones too; 0 if the header has none
	AtMarker   bool // a marker ends the intervals, and not the end of the data
	AtRestart  bool // that is a restart marker, which the header does not announce
	HasEOI     bool
	HasPadding bool // behind EOI
}

// FindEnd finds the end of a baseline scan without gaps.
func (p *Prober) FindEnd(h *jfif.Header, data []byte) End {
	if h.RestartInterval == 0 {
		at := asm.FindMarker(data)
		if at < 0 {
			at = len(data)
		}
		end := endAt(data, at)
		end.AtMarker, end.AtRestart = at < len(data), IsRestartAt(data, at)
		return end
	}

	needed, restarts, surplusAt := h.Intervals(), 0, len(data)
	at := p.restarts.Each(data, func(at int) bool {
		restarts++
		if restarts == needed {
			surplusAt = at
		}
		return true
	})
	end := endAt(data, at)
	if restarts+1 < needed && !end.HasEOI {
		end = FindLastEOI(data) // a marker that comes too early is damage, which a decoder can pass over
	}
	end.Length, end.Intervals, end.AtMarker = min(end.Length, surplusAt), restarts+1, at < len(data)
	if EndsWithRestart(data[:at]) {
		end.Intervals--
	}
	return end
}

// FindLastEOI finds the end of data that may have markers between its scans.
func FindLastEOI(data []byte) End {
	at := bytes.LastIndex(data, []byte{0xFF, marker.EOI})
	if at < 0 {
		at = len(data)
	}
	return endAt(data, at)
}

func endAt(data []byte, at int) End {
	hasEOI := IsEOIAt(data, at)
	return End{Length: at, HasEOI: hasEOI, HasPadding: hasEOI && at+2 < len(data)}
}

// HoldsLastMCU reports whether a scan without gaps reaches the end of the picture.
func (p *Prober) HoldsLastMCU(h *jfif.Header, data []byte) bool {
	need, from := h.Grid().MCUs(), 0
	if h.RestartInterval > 0 {
		p.restarts.Each(data, func(at int) bool {
			need, from = need-h.RestartInterval, at+2
			return need > 0
		})
	}
	if need <= 0 || p.walker.Reset(h) != nil {
		return need <= 0
	}
	mcus, _ := p.walker.Walk(data[from:], need)
	return mcus == need
}
