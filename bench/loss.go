package main

import (
	"errors"
	"fmt"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/netsim/lossy"
	"github.com/tilecast/tilecast/internal/testkit/audit"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

// A framing is a way to send the clip.
type framing struct {
	name     string
	transmit transmitter
	// The targets under headlineLink, where not 0.
	leastFresh, leastPainted, mostExtraBytes float64
	chartLabel                               string
}

// framings puts first the one that the others' bytes are compared with.
func framings() []framing {
	list := []framing{
		{
			name: "no restart markers", transmit: bySender(stream.RestartNone, rtpjpeg.PacketizerOptions{}),
			chartLabel: ours + ", with no restart markers",
		},
		{
			name: "auto", transmit: bySender(stream.RestartAuto, rtpjpeg.PacketizerOptions{}),
			leastFresh: 0.93, mostExtraBytes: 0.06, chartLabel: ours + ", from its own sender",
		},
		{
			name: "auto, types 4/5", transmit: bySender(stream.RestartAuto, rtpjpeg.PacketizerOptions{Format: rtpjpeg.RFC2035}),
			leastFresh: 0.88,
		},
		{name: "rows, aligned", transmit: bySender(clipRow, rtpjpeg.PacketizerOptions{})},
		{name: "rows, unaligned", transmit: bySender(clipRow, rtpjpeg.PacketizerOptions{Unaligned: true})},
	}
	if hasGStreamer() {
		list = append(list, framing{
			name: "rows, GStreamer", transmit: byGStreamer,
			leastFresh: 0.78, leastPainted: 0.94, chartLabel: ours + ", from GStreamer",
		})
	}
	return list
}

var links = []struct {
	name string
	lossy.Options
}{
	{"1%", lossy.Options{Seed: 1, Loss: 0.01}},
	{"5%", lossy.Options{Seed: 2, Loss: 0.05}},
	{"5% in bursts", lossy.Options{Seed: 3, Loss: 0.05, Burst: 4}},
	{"10%", lossy.Options{Seed: 4, Loss: 0.10}},
}

const headlineLink = 1

// A viewer sits behind a lossy link and tallies what it gets to see.
type viewer struct {
	link     *lossy.Link
	receiver *stream.Receiver
	auditor  audit.Auditor
	sent     []audit.Sums

	shown, whole, fresh, estimated float64 // as shares of the clip
}

func (v *viewer) receive(packets []*rtp.Packet) error {
	for _, packet := range packets {
		// A frame that is refused shows as one that is missing.
		_ = v.receiver.Push(packet)
		if err := v.watch(); err != nil {
			return err
		}
	}
	return nil
}

func (v *viewer) watch() error {
	for p := v.receiver.Pop(); p != nil; p = v.receiver.Pop() {
		if err := v.auditor.Check(p, v.sent[p.Timestamp/frameTime]); err != nil {
			return err
		}
		v.shown++
		v.fresh += p.FreshShare()
		v.estimated += p.EstimatedShare()
		if p.Complete() {
			v.whole++
		}
		p.Release()
	}
	return nil
}

func (v *viewer) finish() error {
	err := v.receive(v.link.Flush())
	v.receiver.Flush()
	err = errors.Join(err, v.watch())
	frames := float64(len(v.sent))
	v.shown, v.whole, v.fresh, v.estimated = v.shown/frames, v.whole/frames, v.fresh/frames, v.estimated/frames
	return err
}

// broadcast sends the clip over every link, and returns its bytes on the wire.
func broadcast(c clip, sent []audit.Sums, transmit transmitter) (viewers []*viewer, bytes int, err error) {
	const ipv4AndUDP = 28
	for _, link := range links {
		r, err := stream.NewReceiver(stream.ReceiverOptions{Hardware: codec.HardwareNever})
		if err != nil {
			return nil, 0, err
		}
		defer r.Close()
		viewers = append(viewers, &viewer{link: lossy.New(link.Options), receiver: r, sent: sent})
	}
	err = transmit(c, func(packets []*rtp.Packet) (err error) {
		for _, p := range packets {
			bytes += ipv4AndUDP + p.MarshalSize()
		}
		for _, v := range viewers {
			err = errors.Join(err, v.receive(v.link.Send(packets)))
		}
		return err
	})
	for _, v := range viewers {
		err = errors.Join(err, v.finish())
	}
	return viewers, bytes, err
}

var lossPanel = report.Panel{Title: "At 5% packet loss", Subtitle: "share of a 720p stream that reaches the screen", Shares: true}

func lossSection(s *suite) error {
	c, err := newClip(s.frames, s.clipLength)
	if err != nil {
		return err
	}
	sent, err := c.sums()
	if err != nil {
		return err
	}
	t := report.Table{
		Title: "Packet loss",
		Note: fmt.Sprintf("%d frames of 1280x720, quality 75, 4:2:0, panning over the pictures, through seeded random loss "+
			"(bursts average 4 packets). \"Rows\" means one restart interval a row. Extra bytes count IPv4 and UDP headers. "+
			"The shares of all tiles sent are those that were fresh, plus those that were estimated; whole and shown are shares "+
			"of the frames. Every tile that is not estimated is checked.", len(c)),
		Header: []string{"sender", "extra bytes"},
	}
	for _, link := range links {
		t.Header = append(t.Header, "tiles at "+link.name)
	}
	t.Header = append(t.Header, "whole at 5%", "shown at 5%")

	var plainBytes int
	for i, f := range framings() {
		s.progress.Show("loss", f.name)
		viewers, bytes, err := broadcast(c, sent, f.transmit)
		if err != nil {
			return fmt.Errorf("%s: %w", f.name, err)
		}
		v := viewers[headlineLink]
		if i == 0 {
			plainBytes = bytes
			s.plot(lossPanel, report.Bar{Label: "whole frames only", Length: v.whole, Figure: report.Percent(v.whole)})
		}
		extra := float64(bytes)/float64(plainBytes) - 1
		row := []string{f.name, report.Percent(extra)}
		for _, v := range viewers {
			row = append(row, report.Percent(v.fresh)+" + "+report.Percent(v.estimated))
		}
		t.Rows = append(t.Rows, append(row, report.Percent(v.whole), report.Percent(v.shown)))

		what := "5% loss (" + f.name + "), "
		if f.leastFresh > 0 {
			s.atLeast(what+"frames shown", 1, v.shown, report.Percent)
			s.atLeast(what+"fresh tiles", f.leastFresh, v.fresh, report.Percent)
		}
		painted := v.fresh + v.estimated
		if f.leastPainted > 0 {
			s.atLeast(what+"fresh or estimated tiles", f.leastPainted, painted, report.Percent)
		}
		if f.mostExtraBytes > 0 {
			s.atMost(what+"extra bytes", f.mostExtraBytes, extra, report.Percent)
		}
		if f.chartLabel != "" {
			s.plot(lossPanel, report.Bar{Label: f.chartLabel, Length: painted, Figure: report.Percent(painted)})
		}
	}
	s.add(t)
	if err := s.measureRecovery(); err != nil {
		return err
	}
	return s.measureRecoveryCost()
}
