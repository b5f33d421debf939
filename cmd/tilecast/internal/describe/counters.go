package describe

import (
	"fmt"
	"strings"

	"github.com/tilecast/tilecast/rtpjpeg"
)

// Share returns part/whole, or 0 for nothing of nothing.
func Share(part, whole float64) float64 {
	if whole <= 0 {
		return 0
	}
	return max(part, 0) / whole
}

func lossShare(s rtpjpeg.Stats) float64 {
	return Share(float64(s.Lost), float64(s.Lost+s.Packets-s.Duplicates))
}

// Packets sums up what became of a stream's packets.
func Packets(s rtpjpeg.Stats) string {
	text := fmt.Sprintf("%d received, %d lost (%.1f%%)", s.Packets, s.Lost, 100*lossShare(s))
	names := []string{"duplicate", "reordered", "late", "refused"}
	for i, n := range []uint64{s.Duplicates, s.Reordered, s.Late, s.Refused} {
		if n > 0 {
			text += fmt.Sprintf(", %d %s", n, names[i])
		}
	}
	return text
}

// Frames sums up what became of a stream's frames.
func Frames(s rtpjpeg.Stats) string {
	text := fmt.Sprintf("%d complete, %d partial, %d dropped", s.Complete, s.Partial, s.Dropped)
	if reasons := Counts[rtpjpeg.DropReason](s.Drops[:]); reasons != "" {
		text += ": " + reasons
	}
	return text
}

// Counts lists the counters, indexed by Kind, that are not zero.
func Counts[Kind ~uint8](counts []uint64) string {
	var parts []string
	for i, n := range counts {
		if n > 0 {
			parts = append(parts, fmt.Sprintf("%v (%d)", Kind(i), n))
		}
	}
	return strings.Join(parts, ", ")
}
