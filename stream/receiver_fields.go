package stream

import (
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// This file makes one picture of two interlaced fields.

// weave makes one picture of two fields, and releases them. A field that is
// nil is carried over, or failing that is replaced by the other. One field
// given twice is line-doubled.
func (p *painter) weave(odd, even *Picture) *Picture {
	later := even
	if later == nil {
		later = odd
	}
	woven := p.pool.get()
	woven.Timestamp, woven.Backend, woven.share, woven.Assumed = later.Timestamp, later.Backend, 0, false
	woven.grid, woven.estimatedShare, woven.estimated = later.grid, 0, woven.estimated[:0]
	woven.grid.MCUHeight *= 2

	// Each line of the even field goes above the odd field's (RFC 2435 section 4.1).
	fields := [2]*Picture{even, odd}
	for i, kind := range [2]rtpjpeg.Field{rtpjpeg.FieldEven, rtpjpeg.FieldOdd} {
		switch field := fields[i]; {
		case later.hasTilesOf(field):
			woven.share += float64(field.share / 2)
			woven.estimatedShare += float64(field.estimatedShare / 2)
			woven.Assumed = woven.Assumed || field.Assumed
			if field.Err != nil {
				woven.Err = field.Err
			}
		case later.matches(p.previous[kind]):
			fields[i] = p.previous[kind]
		default:
			fields[i] = later
		}
	}
	if even != nil && even.hasTilesOf(odd) {
		woven.Timestamp = odd.Timestamp
		tiles := woven.grid.MCUs()
		woven.fresh = appendOthers(woven.fresh, tiles, odd.stale, even.stale, odd.estimated, even.estimated)
		woven.estimated = appendOthers(woven.estimated, tiles, odd.stale, even.stale, woven.fresh)
	}
	woven.findStale()
	pixels.Interleave(&woven.planes, &fields[0].planes, &fields[1].planes)

	woven.Frame, later.Frame = later.Frame, nil
	if odd != nil && odd != later {
		odd.Release()
	}
	later.Release()
	return woven
}
