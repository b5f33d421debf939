package probe

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/marker"
)

// Restarts finds restart markers. The zero value is ready, and keeps only memory.
type Restarts struct{ found []int }

// Each calls visit with the index of each restart marker in data, until visit
// returns false or a marker of another kind comes. It returns that marker's
// index, or len(data).
func (r *Restarts) Each(data []byte, visit func(at int) bool) (end int) {
	const window = 16 << 10 // bounds the list of markers
	for from := 0; from < len(data); from += window {
		part := data[from:min(from+window+1, len(data))]
		r.found, end = asm.IndexRestarts(r.found[:0], part)
		for _, at := range r.found {
			if !visit(from + at) {
				return from + at
			}
		}
		if end < len(part) {
			return from + end
		}
	}
	return len(data)
}

// IsRestartAt reports whether a restart marker starts at an index, which may be out of range.
func IsRestartAt(data []byte, at int) bool {
	return at >= 0 && at+1 < len(data) && data[at] == 0xFF && marker.IsRestart(data[at+1])
}

// IsEOIAt is like IsRestartAt, for the end-of-image marker.
func IsEOIAt(data []byte, at int) bool {
	return at >= 0 && at+1 < len(data) && data[at] == 0xFF && data[at+1] == marker.EOI
}

// SkipFill returns data without the FF bytes at its start (T.81 B.1.1.2).
func SkipFill(data []byte) []byte {
	for len(data) > 0 && data[0] == 0xFF {
		data = data[1:]
	}
	return data
}

// EndsWithRestart reports whether only FF bytes follow the last restart marker in data.
func EndsWithRestart(data []byte) bool {
	end := len(data)
	for end > 0 && data[end-1] == 0xFF {
		end--
	}
	return IsRestartAt(data, end-2)
}
