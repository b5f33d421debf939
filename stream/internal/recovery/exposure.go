package recovery

import (
	"math"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/internal/pixels"
)

// This file compares the frame's contrast with the previous picture's, which needs
// no levels. That tells a cut or a change of exposure, after which the previous
// levels mislead.

const (
	// Below cutCorrelation the pictures are unrelated, and above sameCorrelation they show the same.
	cutCorrelation, sameCorrelation = 0.3, 0.9
	// leastGainChange is more than motion and sampling make by chance.
	leastGainChange = 0.06
	// leastVariance is that of a picture which is too flat to tell.
	leastVariance = 6 * 6 * unit2
	// Blocks that were lighter than mayClip are left out, as white hides a gain.
	mayClip = (200 - pixels.MidGrey) * decode.OutlineUnit
)

// compareContrast goes by the luma of some tiles of each piece.
func (l *levels) compareContrast() (cut, relit bool) {
	if l.frame.Previous == nil {
		return false, false
	}
	var count, nowNow, oldOld, nowOld float64 // sums of products, about each piece's means
	for i := range l.pieces {
		var n, now, old float64
		for turn, t := range l.someTiles(i) {
			v := l.look(t, 0, turn, true)
			if !l.wasPainted(t.mcu) || l.old[0].mean(v.at) > mayClip {
				continue
			}
			a, b := float64(v.mean), float64(l.old[0].mean(v.at))
			n, now, old = n+1, now+a, old+b
			nowNow, oldOld, nowOld = nowNow+a*a, oldOld+b*b, nowOld+a*b
		}
		if n > 0 {
			count, nowNow, oldOld, nowOld = count+n-1, nowNow-now*now/n, oldOld-old*old/n, nowOld-now*old/n
		}
	}
	if count < tilesPerPiece || min(nowNow, oldOld) < count*leastVariance {
		return false, false
	}
	correlation, gain := nowOld/math.Sqrt(nowNow*oldOld), math.Sqrt(nowNow/oldOld)
	return correlation < cutCorrelation, correlation > sameCorrelation && math.Abs(gain-1) > leastGainChange
}
