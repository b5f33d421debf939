package input

import (
	"sync/atomic"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
)

// Backlog is how many bytes of live frames may wait for a recording.
const Backlog = 128 << 20

// Losses counts the frames of a live input that are not used, and says so. It is
// safe for concurrent use.
type Losses struct {
	Log              *console.Console
	skipped, refused atomic.Int64
}

// Skip counts frames for which there was no time.
func (l *Losses) Skip(frames int) {
	if frames > 0 {
		l.skipped.Add(int64(frames))
		l.Log.Warnf("skipping frames: they come faster than they can be taken")
	}
}

// Refuse counts a frame that is damaged or too large.
func (l *Losses) Refuse(reason error) {
	l.refused.Add(1)
	l.Log.Warnf("left out: %s", describe.Error(reason))
}

// Summarize adds to the closing summary, if there were losses.
func (l *Losses) Summarize() {
	if skipped, refused := l.skipped.Load(), l.refused.Load(); skipped+refused > 0 {
		l.Log.Printf("  input    %s skipped to keep up, %d left out", describe.Count(skipped, "frame"), refused)
	}
}
