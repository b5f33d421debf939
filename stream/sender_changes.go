package stream

import (
	"cmp"
	"image"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream/internal/changes"
)

// This file sends frames as the tiles that changed. Package changes fits a frame
// to its budget; here the budget is kept, and frames are skipped.

const (
	// changesMinQuality is low, as coarse tiles at full size beat a shrunken picture.
	changesMinQuality = 12
	// maxBacklog is the debt, in seconds of the bitrate, from which frames are skipped.
	maxBacklog = 0.12
	// maxCredit is for how many seconds unused bitrate is saved up.
	maxCredit = 0.05
	// maxShareTime bounds the seconds of bitrate that one frame is given.
	maxShareTime = 0.25
)

// A changeSender holds what a Sender needs for changed tiles.
type changeSender struct {
	encoder   *changes.Encoder // made when they are first turned on
	ladder    sizeLadder
	converted image.RGBA // an image of a type that the kernels cannot read
	debt      float64    // seconds of the bitrate that have been spent ahead of time
	elapsed   float64    // seconds since the last frame sent
}

// retarget shortens the debt when the bitrate rises, as its bytes then drain sooner.
// A fall does not lengthen it: most of those bytes have already gone.
func (c *changeSender) retarget(before, after float64) {
	if c.debt > 0 && after > before {
		c.debt *= before / after
	}
}

// SetChanges turns [SenderOptions.Changes] on or off from the next frame on. The
// first frame after turning it on carries every tile.
func (s *Sender) SetChanges(on bool) error {
	switch {
	case s.packetizer == nil:
		return errSenderClosed
	case on == s.sendsChanges:
		return nil
	case on && s.options.Packets.Format == rtpjpeg.RFC2035:
		return senderOptionError("Changes with RFC 2035, whose streams keep one type; use RFC2435")
	case on && s.packetizer.ChunkRoom() < changes.MinRoom:
		return senderOptionError("Changes with an MTU of %d; raise it by %d", s.options.Packets.MTU, changes.MinRoom-s.packetizer.ChunkRoom())
	}
	s.sendsChanges = on
	if c := &s.changes; on {
		if c.encoder == nil {
			c.encoder = changes.NewEncoder(s.packetizer.ChunkRoom())
		}
		c.encoder.Forget()
		c.debt = 0
	}
	return nil
}

// Feedback takes a message from [Receiver.AppendFeedback], which may have zeros
// behind it. The next frame then carries the tiles that the receiver lacks. While
// a message comes at least every 2 s, no tile is sent again without need. Only
// one receiver's messages may be given.
func (s *Sender) Feedback(message []byte) error {
	switch {
	case s.packetizer == nil:
		return errSenderClosed
	case s.changes.encoder == nil:
		return nil
	}
	return s.changes.encoder.Feedback(message)
}

// changesMode is what yields to the bitrate.
func (s *Sender) changesMode() Adaptation { return cmp.Or(s.options.Adapt, AdaptBalanced) }

// advanceChanges notes the time of a new frame, and reports whether to send it.
func (s *Sender) advanceChanges(timestamp uint32, credit float64) (due bool) {
	c, input := &s.changes, &s.rate.input
	input.advance(timestamp)
	c.elapsed += input.gap
	c.debt = max(c.debt-input.gap, min(c.debt, -credit))
	if s.rate.target == 0 || s.changesMode() == AdaptQuality {
		c.debt = min(c.debt, maxBacklog)
	}
	return c.debt <= maxBacklog
}

// sendChanges sends what changed in a picture. The quality applies without a bitrate.
func (s *Sender) sendChanges(img image.Image, timestamp uint32, report Report, quality int) ([]*rtp.Packet, error) {
	c, target, mode := &s.changes, s.rate.target, s.changesMode()
	src, err := sourceOf(img, &c.converted)
	if err != nil {
		return nil, err
	}
	source, sampling := src.Bounds().Size(), s.sampling(img)
	size := c.ladder.choose(mode, source, target)
	if size != source {
		if src, err = sourceOf(s.shrinker.Shrink(img, size), &c.converted); err != nil {
			return nil, err
		}
	}

	frameTime := min(s.rate.input.meanGap(), maxShareTime)
	job := changes.Job{Seconds: c.elapsed, Coarsest: changes.QOf(cmp.Or(s.options.Quality, quality))}
	if target > 0 {
		job.Coarsest = changes.QOf(cmp.Or(s.options.MinQuality, changesMinQuality))
		if mode == AdaptQuality {
			job.Coarsest = changes.MaxQ
		}
		job.Rate, job.Measure = target, size != source
		job.Budget = target * frameTime * (1 - min(c.debt/repayTime, 0.5))
		job.Limit = target * (frameTime + maxBacklog - max(c.debt, 0)) * 0.8
	}
	result := c.encoder.Encode(&src, sampling, job)
	packets, err := s.packetizer.PacketizeChanges(result.Chunks, size.X, size.Y, sampling, timestamp)
	if err != nil {
		c.encoder.Forget()
		return nil, err
	}

	report.Quality, report.Backend = changes.QualityOf(result.Q), codec.BackendSIMD
	report.Width, report.Height, report.SourceWidth, report.SourceHeight = size.X, size.Y, source.X, source.Y
	report.Changes, report.Tiles, report.Settled = true, result.Tiles, result.Settled && size == source
	for _, packet := range packets {
		report.Bytes += packet.MarshalSize()
	}
	report.FrameRate = 1 / s.rate.input.meanGap()
	if target > 0 {
		seconds := float64(report.Bytes) / target
		c.debt += seconds
		if !result.IsNew {
			c.ladder.note(mode, result.Demand, target, s.rate.input.meanGap(), c.elapsed)
		}
		if mode != AdaptQuality {
			report.FrameRate = min(report.FrameRate, 1/seconds)
		}
	}
	c.elapsed, s.report = 0, report
	return packets, nil
}
