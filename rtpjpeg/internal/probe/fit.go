package probe

import (
	"cmp"
	"math"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/scanbuf"
)

// FillsExactly reports whether a scan without restart markers holds the frame's MCUs and no more.
func (p *Prober) FillsExactly(h *jfif.Header, data []byte) bool {
	if p.walker.Reset(h) != nil {
		return false
	}
	mcus, bits := p.walker.Walk(data, h.Grid().MCUs())
	return mcus == h.Grid().MCUs() && endsAt(data, bits)
}

// Contradicts reports whether the start of a scan, read for up to limit MCUs,
// cannot have been written with h's sampling and Huffman tables. Read by the
// wrong ones, it meets an invalid code, ends an interval in mid-MCU, or gives DC
// values that no pixels have. A scan may also pass by chance.
func (p *Prober) Contradicts(h *jfif.Header, data []byte, limit int) bool {
	const maxMCUBytes = 2560 // six blocks of the longest codes, with every byte stuffed
	if p.walker.Reset(h) != nil {
		return false
	}
	for left := min(limit, h.Grid().MCUs()); left > 0; {
		mcus, bits, possible := p.walkInRange(h, data, left)
		if !possible {
			return true
		}
		rest := data[bits/8:]
		at := asm.FindMarker(rest[:min(len(rest), maxMCUBytes)])
		switch {
		case mcus == left:
			return false
		case at < 0:
			return len(rest) > maxMCUBytes
		case !endsAt(rest[:at], bits%8):
			return true
		case !IsRestartAt(rest, at):
			return false
		}
		left, data = left-max(mcus, 1), rest[at+2:]
	}
	return false
}

// walkInRange is Walk, and also reports whether the DC values are possible. Wrong
// ones wander in and out of range, so it looks at them after walks of several lengths.
func (p *Prober) walkInRange(h *jfif.Header, data []byte, limit int) (mcus, bits int, possible bool) {
	for length := min(8, limit); ; length = min(3*length, limit) {
		mcus, bits = p.walker.Walk(data, length)
		possible = possibleDC(h, p.walker.Predictors())
		if !possible || mcus < length || length == limit {
			return mcus, bits, possible
		}
	}
}

// possibleDC reports whether 8-bit samples can give these quantized DC values (T.81 A.3.3).
func possibleDC(h *jfif.Header, predictors [3]int) bool {
	const maxDC = 1024 + 128 // with a margin for encoders that let samples overshoot
	for i, c := range h.Components[:h.NumComponents] {
		step := int(h.Quant[c.Quant&3][0])
		if (max(predictors[i], -predictors[i])-1)*step > maxDC {
			return false
		}
	}
	return true
}

// CountMCUs returns the number of MCUs in what came of a frame. Behind a gap it
// is an estimate, which is close because Huffman codes soon fall into step.
// exact says that the data ends with its last MCU, as an encoder would end it.
func (p *Prober) CountMCUs(h *jfif.Header, scan scanbuf.Scan) (total int, exact bool) {
	const step = 64 // bytes to pass over at an invalid code
	if p.walker.Reset(h) != nil {
		return 0, false
	}
	limit := cmp.Or(h.RestartInterval, math.MaxInt)
	for _, run := range scan.Runs {
		// Padding of one repeated byte would pass for MCUs.
		data := run.Data[:min(startOfRepeats(run.Data)+step, len(run.Data))]
		for len(data) > 0 {
			mcus, bits := p.walker.Walk(data, limit)
			total, data = total+mcus, data[bits/8:]
			near := data[:min(step+1, len(data))]
			at := asm.FindMarker(near)
			if at >= 0 {
				near = near[:at]
			}
			if mcus > 0 {
				exact = endsAt(near, bits%8)
			}
			switch {
			case at < 0:
				data = data[min(step, len(data)):]
			case IsRestartAt(data, at):
				data = data[at+2:]
			default:
				return total, exact
			}
		}
	}
	return total, exact
}

// startOfRepeats returns the index from which data only repeats the byte before.
func startOfRepeats(data []byte) int {
	n := len(data)
	for n > 1 && data[n-2] == data[n-1] {
		n--
	}
	return n
}
