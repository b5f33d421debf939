package rtpclock

import (
	"math/rand/v2"
	"testing"
	"time"
)

// A sender gives the timestamp and the arrival of the frame taken at second t.
// It drops the frame by returning a negative arrival.
type sender func(t float64) (ticks, arrival float64)

func scaled(rate float64) sender {
	return func(t float64) (float64, float64) { return t * rate, t }
}

// outage drops the frames from second 5 to 15, and stamps the later ones with after.
func outage(after func(t float64) float64) sender {
	return func(t float64) (float64, float64) {
		switch {
		case t < 5:
			return t * 90000, t
		case t < 15:
			return 0, -1
		}
		return after(t) * 90000, t
	}
}

func TestGivesEachFrameItsTime(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	const exact = 0.0001
	for _, c := range []struct {
		name         string
		sender       sender
		fps, seconds float64
		// From second settled on, a frame's time is right within offBy seconds,
		// and its distance from the frame before within stepOffBy.
		settled, offBy, stepOffBy float64
	}{
		{"a good clock", scaled(90000), 25, 60, 0, exact, exact},
		{"two wraps", scaled(90000), 0.1, 100000, 0, exact, exact},
		{"jitter", func(t float64) (float64, float64) { return t * 90000, t + min(t, 0.2*random.Float64()) }, 25, 60, 0, exact, exact},
		{"an outage", outage(func(t float64) float64 { return t }), 25, 30, 0, exact, exact},
		{"a restart from 0", outage(func(t float64) float64 { return t - 15 }), 25, 30, 0, exact, exact},
		{"a restart far ahead", outage(func(t float64) float64 { return t + 3000 }), 25, 30, 0, exact, exact},
		{"a clock that paused", outage(func(t float64) float64 { return t - 10 }), 25, 30, 15.7, exact, exact},
		{"a stall, then a burst", func(t float64) (float64, float64) {
			if t > 5 && t < 9 {
				return t * 90000, 8 + (t-5)/4
			}
			return t * 90000, t
		}, 25, 30, 0, exact, exact},
		{"a file sent at once", func(t float64) (float64, float64) { return t * 90000, t / 1000 }, 25, 30, 0, exact, exact},
		{"a stopped clock", scaled(0), 25, 30, 0, exact, exact},
		{"milliseconds", scaled(1000), 25, 30, 0, exact, exact},
		{"milliseconds in a time-lapse", scaled(1000), 0.2, 300, 15, exact, exact},
		{"microseconds", scaled(1e6), 25, 30, 2, exact, exact},
		{"a clock that runs backwards", scaled(-90000), 25, 30, 0, exact, exact},
		{"random timestamps", func(t float64) (float64, float64) { return float64(random.Uint32()), t }, 25, 30, 0, exact, exact},
		{"10 frames a second stamped as 30", scaled(30000), 10, 60, 1, exact, exact},
		{"30 frames a second stamped as 25", scaled(108000), 30, 60, 5, exact, exact},
		{"a slow crystal", scaled(89980), 5, 7200, 0, 0.26, 0.011},
		{"a clock 3% fast", scaled(92700), 25, 600, 0, 0.26, 0.003},
		{"a clock that is mended", func(t float64) (float64, float64) {
			if t < 5 {
				return t * 30000, t
			} else if t < 11 {
				return t * 90000, t
			}
			return t * 90000, t + 0.03*random.Float64()
		}, 25, 30, 2, exact, exact},
	} {
		var clock Clock
		start := time.Unix(1e9, 0)
		var previous, previousError float64
		for n := range int(c.fps * c.seconds) {
			taken := float64(n) / c.fps
			ticks, arrival := c.sender(taken)
			if arrival < 0 {
				continue
			}
			at := start.Add(time.Duration(arrival * 1e9))
			if at.Before(clock.arrival) { // frames come in order
				at = clock.arrival
			}
			got := clock.Time(uint32(int64(ticks+0.5))+0xFFFF0000, at).Sub(start).Seconds()
			wrong := got - taken
			tooWrong := max(wrong, -wrong) > c.offBy || max(wrong-previousError, previousError-wrong) > c.stepOffBy
			if got < previous || taken >= c.settled && tooWrong {
				t.Errorf("%s: the frame of second %.3f is at %.4f, after %.4f", c.name, taken, got, previous)
				break
			}
			previous, previousError = got, wrong
		}
	}
}

// pcapng's simple packets have no time.
func TestWithoutArrivalTimestampsAreAllThereIs(t *testing.T) {
	var clock Clock
	for n := range 100 {
		if got := clock.Time(uint32(9000*n), time.Time{}).Sub(time.Time{}); got != time.Duration(n)*time.Second/10 {
			t.Fatalf("frame %d is at %v", n, got)
		}
	}
}
