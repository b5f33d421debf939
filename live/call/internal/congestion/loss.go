package congestion

import (
	"math"
	"time"
)

const (
	// A measurement takes at least lossPeriod and lossPackets packets.
	lossPeriod  = 400 * time.Millisecond
	lossPackets = 40
	// lossMargin is the share of loss beyond the usual that counts as congestion.
	lossMargin = 0.02
	// mostTolerated is the share of loss that always counts as congestion.
	mostTolerated = 0.25
	// usualWeight is a new measurement's weight in the usual share.
	usualWeight = 0.15
)

// A lossLevel compares the present loss with what the path loses at any rate.
type lossLevel struct {
	lost, total int // in this measurement
	began       time.Time
	mean        float64 // of the latest measurements
	usual       float64 // the path's own
	tested      float64 // what remained after the latest cut
	suspected   float64 // the share that led to the latest cut
}

func (l *lossLevel) count(lost, total int) {
	l.lost += lost
	l.total += total
}

func (l *lossLevel) restart(now time.Time) { l.lost, l.total, l.began = 0, 0, now }

func (l *lossLevel) share() float64 { return float64(l.lost) / float64(l.total) }

func (l *lossLevel) measured(now time.Time) bool {
	return l.total >= lossPackets && now.Sub(l.began) >= lossPeriod
}

func (l *lossLevel) unusual() bool { return l.exceeds(l.usual, 3) }

func (l *lossLevel) intolerable() bool { return l.exceeds(mostTolerated, 1.5) }

// exceeds reports whether the loss is over a share by so many standard
// deviations, and by more than a stray packet or two.
func (l *lossLevel) exceeds(share, deviations float64) bool {
	n := float64(l.total)
	return float64(l.lost) > n*(share+lossMargin)+deviations*math.Sqrt(n*share*(1-share))+2
}

func (l *lossLevel) suspect() { l.suspected = l.share() }

// persists reports whether most of the loss before a cut has outlasted it.
func (l *lossLevel) persists() bool { return min(l.share(), mostTolerated) > l.suspected/2 }

// adopt takes the loss since a cut as the path's own.
func (l *lossLevel) adopt(now time.Time) {
	l.usual = min(l.share(), mostTolerated)
	l.tested = l.usual
	l.blend(now, false)
}

// blend ends a measurement. Loss that creeps up with the rate must not become
// usual, so that stays near what a cut has shown, and does not rise beside a queue.
func (l *lossLevel) blend(now time.Time, queued bool) {
	most := min(l.tested+lossMargin, mostTolerated)
	if queued {
		most = l.usual
	}
	l.mean += usualWeight * (l.share() - l.mean)
	l.usual = min(l.usual+usualWeight*(l.share()-l.usual), most)
	l.restart(now)
}
