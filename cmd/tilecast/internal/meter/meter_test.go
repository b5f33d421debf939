package meter

import (
	"math"
	"testing"
	"testing/synctest"
	"time"
)

func TestRatesAreSteadyAndEndWithTheSource(t *testing.T) {
	for _, gap := range []time.Duration{time.Second / 40, 1500 * time.Millisecond, 5 * time.Second} {
		synctest.Test(t, func(t *testing.T) {
			const lifetime = time.Minute
			var m Meter
			m.Begin(Totals{})
			for age := Interval; age < 2*lifetime; age += Interval {
				time.Sleep(Interval)
				pictures := float64(min(age, lifetime) / gap)
				stats, _ := m.Rates(Totals{Pictures: pictures, Bytes: 1000 * pictures})
				want := 1 / gap.Seconds()
				if age > lifetime+max(window, 2*gap) {
					want = 0
				} else if age < max(window, 2*gap) || age > lifetime {
					continue
				}
				if math.Abs(stats.FrameRate-want) > 1e-9 || math.Abs(stats.Bitrate-8000*want) > 1e-6 {
					t.Fatalf("a picture every %v, after %v: %+v", gap, age, stats)
				}
			}
		})
	}
}
