package rtpjpeg

import (
	"math"

	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// SuggestRestartInterval returns the restart interval, in MCUs, with which to
// encode pictures like jpeg: one whose intervals nearly always fit a packet and
// keep the packets full, and whose number the format can count. That is the
// file's own interval if it comes close, so that a stream's interval stays
// steady. The advice is best for a file with restart markers, which show where
// its bytes lie.
//
// It takes the files that Check accepts or finds unfit, and like Check it
// leaves the stream as it is.
func (p *Packetizer) SuggestRestartInterval(jpeg []byte) (int, error) {
	c := &p.cutter
	defer c.unload()
	err := c.load(jpeg, FieldNone)
	if _, unfit := err.(UnfitError); err != nil && !unfit {
		return 0, err
	}
	h := &c.file.header
	mcus := h.Grid().MCUs()
	mean := float64(len(jpeg)) / float64(mcus)
	spread := mean / 2 // typical of photographs
	if err == nil && len(c.file.markers) > 0 {
		mean, spread = c.file.density()
	}

	// RFC 2435 packs intervals together, and short ones fill a packet best: aim
	// at half a packet in the busiest parts. RFC 2035 gives each its own packet,
	// which is full only if the busiest parts may overflow it now and then.
	// float64(x*y) keeps arm64 from fusing a product with a sum, which rounds differently.
	room := float64(p.mtu - wire.RTPHeaderSize - wire.MainHeaderSize - wire.RestartHeaderSize)
	ideal := room / 2 / (mean + 2*spread)
	if c.format == RFC2035 {
		ideal = 0.9 * room / (mean + float64(1.25*spread))
	}
	shortest := (mcus + c.format.maxIntervals() - 1) / c.format.maxIntervals()
	longest := min(mcus, math.MaxUint16)
	best := min(max(int(math.Round(ideal)), shortest), longest)

	if own := h.RestartInterval; own >= shortest && 100*own >= 70*best && 100*own <= 115*best {
		return own, nil
	}
	return best, nil
}

// density returns the mean and standard deviation of the bytes per MCU. Each
// interval weighs by its bytes, since those are what packets hold.
func (f *parsedFile) density() (mean, spread float64) {
	var sum, squares float64
	start, left := 0, f.header.Grid().MCUs()
	for i := range len(f.markers) + 1 {
		end, mcus := f.intervalEnd(i), min(f.header.RestartInterval, left)
		size := float64(end - start)
		density := size / float64(mcus)
		sum += float64(size * density)
		squares += float64(size * density * density)
		start, left = end, left-mcus
	}
	mean = sum / float64(len(f.scan))
	return mean, math.Sqrt(max(squares/float64(len(f.scan))-float64(mean*mean), 0))
}
