package main

import (
	"fmt"
	"image"
	"math"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/netsim/lossy"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit/scenes"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

// This file measures how much of a stream without restart markers is recovered.

const mostBelowLimit = 3 // dB

// A screen shows the latest picture of a Receiver.
type screen struct {
	receiver *stream.Receiver
	picture  *stream.Picture
}

func newScreen(recovers bool) (*screen, error) {
	r, err := stream.NewReceiver(stream.ReceiverOptions{Hardware: codec.HardwareNever, Threads: 1, ExactOnly: !recovers})
	return &screen{receiver: r}, err
}

// show takes what came of one frame, and reports whether that gave a picture.
func (s *screen) show(packets []*rtp.Packet) (shown bool) {
	for _, packet := range packets {
		_ = s.receiver.Push(packet) // a frame that is refused shows as one that is missing
	}
	s.receiver.Flush()
	for p := s.receiver.Pop(); p != nil; p = s.receiver.Pop() {
		if s.picture != nil {
			s.picture.Release()
		}
		s.picture, shown = p, true
	}
	return shown
}

// An idealScreen paints the luma of every MCU that came whole, exactly.
type idealScreen struct {
	picture image.YCbCr
	mcus    map[*frame][][2]int // their first and last bytes
	tiles   float64             // painted, in pictures' worth
}

func (s *idealScreen) show(f *frame, sent *image.YCbCr, packets []*rtp.Packet) {
	if s.mcus == nil {
		s.mcus, s.picture = map[*frame][][2]int{}, *image.NewYCbCr(sent.Rect, sent.SubsampleRatio)
	}
	if s.mcus[f] == nil {
		s.mcus[f] = scenes.MCUBytes(&f.header, f.scan)
	}
	const headerBytes = 8 // with a Q below 128 and no markers, the main header is all (RFC 2435 section 3.1)
	offset := func(p *rtp.Packet) int { return int(p.Payload[1])<<16 | int(p.Payload[2])<<8 | int(p.Payload[3]) }
	from, to, grid := pixels.PlanesOf(sent)[0], pixels.PlanesOf(&s.picture)[0], f.header.Grid()
	var start, end int // of a run
	for mcu, bytes := range s.mcus[f] {
		for ; end <= bytes[1] && len(packets) > 0; packets = packets[1:] {
			if offset(packets[0]) != end {
				start = offset(packets[0])
			}
			end = offset(packets[0]) + len(packets[0].Payload) - headerBytes
		}
		if start <= bytes[0] && bytes[1] < end {
			to.CopyRect(&from, grid.Bounds(mcu).Intersect(sent.Rect))
			s.tiles += 1 / float64(grid.MCUs())
		}
	}
}

// An outcome is what became of one video. Shares are of all its frames or tiles.
type outcome struct {
	shown, fresh, right, wrong, declined float64
	worst                                float64 // the share of wrong tiles in one frame
	without, with, limit                 float64 // luma PSNR
}

// forthAndBack returns which of count frames is the n'th, if they are played to and fro.
func forthAndBack(count, n int) int {
	period := max(2*count-2, 1)
	return min(n%period, period-n%period)
}

// sendLossily plays frames over the headline link. A whole one goes first, and is not counted.
func sendLossily(frames []*frame, length int, seed uint64) (o outcome, err error) {
	reference, err := newReference()
	if err != nil {
		return o, err
	}
	defer reference.Close()
	packetizer, err := rtpjpeg.NewPacketizer(rtpjpeg.PacketizerOptions{MTU: mtu})
	if err != nil {
		return o, err
	}
	var screens [2]*screen
	for i := range screens {
		if screens[i], err = newScreen(i == 1); err != nil {
			return o, err
		}
		defer screens[i].receiver.Close()
	}
	var (
		off, on              = screens[0], screens[1]
		ideal                idealScreen
		link                 = lossy.New(lossy.Options{Seed: seed, Loss: links[headlineLink].Loss})
		sent                 image.YCbCr
		grades               scenes.Grades
		without, with, limit scenes.Error
	)
	for n := range 1 + length {
		f := frames[forthAndBack(len(frames), n)]
		if err := reference.DecodeYCbCr(&sent, f.file); err != nil {
			return o, err
		}
		packets, err := packetizer.Packetize(f.file, uint32(n*frameTime))
		if err != nil {
			return o, err
		}
		if n > 0 {
			packets = link.Send(packets)
		}
		off.show(packets)
		shown := on.show(packets)
		ideal.show(f, &sent, packets)
		switch {
		case off.picture == nil || on.picture == nil:
			return o, errIncomplete
		case n == 0:
			ideal.tiles = 0
			continue
		case shown:
			o.shown++
			o.fresh += on.picture.FreshShare()
			grades.Add(on.picture, on.picture.Image, &sent, f.header.Grid())
		default:
			grades.AddMissing()
		}
		without.Add(off.picture.Image, &sent)
		with.Add(on.picture.Image, &sent)
		limit.Add(&ideal.picture, &sent)
	}
	all := float64(length)
	o.shown, o.fresh, o.right, o.wrong = o.shown/all, o.fresh/all, grades.Right(), grades.Wrong()
	o.worst, o.declined = grades.Worst(), max(ideal.tiles/all-o.right-o.wrong, 0)
	o.without, o.with, o.limit = without.PSNR(), with.PSNR(), limit.PSNR()
	return o, nil
}

func finePercent(share float64) string { return fmt.Sprintf("%.2f%%", 100*share) }
func fineDecibels(db float64) string   { return fmt.Sprintf("%.1f dB", db) }

// gain returns how much better one PSNR is than another. Both may be infinite.
func gain(db, over float64) float64 {
	if db == over {
		return 0
	}
	return db - over
}

func (s *suite) measureRecovery() error {
	videos, err := s.videos()
	if err != nil {
		return err
	}
	length, distinct := (s.clipLength+1)/2, (s.clipLength+7)/8
	t := report.Table{
		Title: "Without restart markers, at 5% loss",
		Note: fmt.Sprintf("Up to %d frames of each video at quality 75, played forth and back for %d, behind a whole one. "+
			"Shares are of all tiles sent. Right tiles are fresh, or estimated, in their place and within %d levels; "+
			"the other estimates are wrong, and worst is their share in the worst frame; "+
			"declined ones came whole and were not painted. Luma PSNR is against the frames without loss: with ExactOnly, by default, "+
			"and at the limit, where every MCU that came whole is painted exactly.", distinct, length, scenes.MostLevels),
		Header: []string{"video", "shown", "fresh", "right", "wrong", "worst", "declined", "dB, ExactOnly", "default", "limit"},
	}
	outcomes := map[videoKind][]outcome{}
	for i, v := range videos {
		s.progress.Show("loss", v.name)
		frames, err := v.files(distinct)
		if err != nil {
			return fmt.Errorf("%s: %w", v.name, err)
		}
		o, err := sendLossily(frames, length, uint64(i))
		if err != nil {
			return fmt.Errorf("%s: %w", v.name, err)
		}
		outcomes[v.kind] = append(outcomes[v.kind], o)
		t.Rows = append(t.Rows, []string{
			v.name, report.Percent(o.shown), report.Percent(o.fresh), report.Percent(o.right), finePercent(o.wrong), report.Percent(o.worst), report.Percent(o.declined),
			fineDecibels(o.without), fineDecibels(o.with), fineDecibels(o.limit),
		})
	}
	s.add(t)
	for _, kind := range []videoKind{realClips, pans, pages, hardKinds} {
		s.checkRecovery(kind, outcomes[kind])
	}
	return nil
}

// checkRecovery holds the worst of a kind's videos to its targets.
func (s *suite) checkRecovery(kind videoKind, outcomes []outcome) {
	if len(outcomes) == 0 {
		return
	}
	shown, right, wrong, worst, overOff, belowLimit := 1.0, 1.0, 0.0, 0.0, math.Inf(1), 0.0
	for _, o := range outcomes {
		shown, right, wrong, worst = min(shown, o.shown), min(right, o.right), max(wrong, o.wrong), max(worst, o.worst)
		overOff, belowLimit = min(overOff, gain(o.with, o.without)), max(belowLimit, gain(o.limit, o.with))
	}
	what := "Estimating, worst of the " + kind.name + ", "
	s.atLeast(what+"right tiles", kind.leastRight, right, report.Percent)
	s.atMost(what+"wrong tiles", kind.mostWrong, wrong, finePercent)
	s.atMost(what+"wrong tiles in one frame", kind.mostInAFrame, worst, report.Percent)
	s.atLeast(what+"PSNR above ExactOnly", 0, overOff, fineDecibels)
	if !kind.hard {
		s.atLeast(what+"frames shown", 1, shown, report.Percent)
		s.atMost(what+"PSNR below the limit", mostBelowLimit, belowLimit, fineDecibels)
	}
}
