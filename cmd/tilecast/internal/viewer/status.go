package viewer

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"github.com/tilecast/tilecast/jfif"
)

const (
	// A source is silent once it has given no picture for shortestSilence, and for
	// silentFrames times its usual interval.
	shortestSilence = 3 * time.Second
	silentFrames    = 3
	// firstSilence holds until the interval is known. It is a camera's default time-out.
	firstSilence = 10 * time.Second
)

// Stats are a stream's rates over the last seconds.
type Stats struct {
	FrameRate float64 `json:"frameRate"` // of pictures, painted or whole
	WholeRate float64 `json:"wholeRate"`
	Bitrate   float64 `json:"bitrate"`
	Loss      float64 `json:"loss"`      // share of packets
	Fresh     float64 `json:"fresh"`     // share of tiles
	Estimated float64 `json:"estimated"` // share of tiles
	Backend   string  `json:"backend"`
	Delay     float64 `json:"delay,omitempty"` // seconds from capture to picture, where that is known
}

// A State says whether a source's picture is current.
type State string

// The states of a source.
const (
	Waiting State = "waiting" // for its first picture
	Live    State = "live"
	Silent  State = "silent"
)

// Status is the content of stats.json. Its times are in seconds.
type Status struct {
	State State   `json:"state"`
	Age   float64 `json:"age"` // of the latest picture, if there is one
	// SilentAfter is the age at which the source counts as silent.
	SilentAfter float64 `json:"silentAfter"`
	Stats
	// Quality is that of libjpeg's luma table which is nearest to the latest frame's.
	Quality          int  `json:"quality,omitempty"`
	QualityEstimated bool `json:"qualityEstimated,omitempty"` // the table is not quite that one

	Caption  string    `json:"caption"`
	Settings *Settings `json:"settings,omitempty"` // of the demo
}

// A monitor judges a source by this machine's clock, and not by what the source
// last said of itself: one that hangs says nothing more.
type monitor struct {
	mu       sync.Mutex
	expected time.Duration   // the interval that was asked for, if any
	shown    time.Time       // when the latest picture came
	gaps     []time.Duration // between the latest pictures
	luma     jfif.QuantTable // of the latest picture
	stats    Stats
	measured time.Time // when stats were set
}

// notePicture takes the picture's header, which is empty if it cannot be read.
func (m *monitor) notePicture(header *jfif.Header) {
	const maxGaps = 8
	m.mu.Lock()
	defer m.mu.Unlock()
	now := time.Now()
	if len(m.gaps) == maxGaps {
		m.gaps = slices.Delete(m.gaps, 0, 1)
	}
	if !m.shown.IsZero() {
		m.gaps = append(m.gaps, now.Sub(m.shown))
	}
	m.shown, m.luma = now, header.Quant[header.Components[0].Quant]
}

func (m *monitor) setStats(s Stats) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.stats, m.measured = s, time.Now()
}

// silentAfter takes the second longest of the latest gaps for the source's
// interval. That is right for frames that come in bursts, and after an outage.
func (m *monitor) silentAfter() time.Duration {
	interval := m.expected
	if gaps := slices.Sorted(slices.Values(m.gaps)); len(gaps) > 0 {
		interval = max(interval, gaps[max(len(gaps)-2, 0)])
	}
	return max(shortestSilence, cmp.Or(silentFrames*interval, firstSilence))
}

func (m *monitor) status() Status {
	m.mu.Lock()
	defer m.mu.Unlock()
	limit, age := m.silentAfter(), time.Since(m.shown)
	s := Status{State: Waiting, SilentAfter: limit.Seconds()}
	if time.Since(m.measured) < limit {
		s.Stats = m.stats
	}
	if !m.shown.IsZero() {
		s.State, s.Age = Silent, age.Seconds()
	}
	if age >= limit { // packets may still come
		s.Stats = Stats{Bitrate: s.Bitrate, Loss: s.Loss}
		return s
	}
	s.State = Live
	if m.luma != (jfif.QuantTable{}) {
		s.Quality, s.QualityEstimated = nearestQuality(&m.luma)
	}
	return s
}

func nearestQuality(luma *jfif.QuantTable) (quality int, estimated bool) {
	least := 0
	for q := 1; q <= 100; q++ {
		table, _ := jfif.QualityTables(q)
		distance := 0
		for k, step := range table {
			distance += int(max(step, luma[k]) - min(step, luma[k]))
		}
		if q == 1 || distance < least {
			quality, least = q, distance
		}
	}
	return quality, least > 0
}
