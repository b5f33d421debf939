package main

import (
	"bytes"
	"errors"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpmjpeg"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/rtpjpeg"
)

const (
	gortsplib = "gortsplib"
	mtu       = 1400
	rtpHeader = 12
	frameTime = rtpjpeg.ClockRate / 30
)

func packetsSection(s *suite) error {
	for _, e := range []experiment{packetizing, depacketizing} {
		r, err := s.measure(e)
		if err != nil {
			return err
		}
		s.faster(e.title, 4, onAverage, r.Only(isHeadline), ours, gortsplib)
		s.noAllocations(e.title, r, ours)
	}
	return nil
}

var packetizing = experiment{
	name:  "packetize",
	title: "Packetize",
	note: "A JPEG file into packets of at most 1400 bytes. tilecast also checks the scan and aligns packets to its " +
		"restart intervals; gortsplib's rtpmjpeg does neither. Much of its time, here and below, goes into collecting its garbage.",
	each: func(frames []*frame, measure measurer) error {
		return eachSendable(frames, func(f *frame, p *rtpjpeg.Packetizer, peer *rtpmjpeg.Encoder) error {
			var theirs, mine []*rtp.Packet
			return measure(f.comparison(
				timing.Timed(gortsplib, func() (err error) {
					theirs, err = peer.Encode(f.file)
					return err
				}).Checked(func() error { return checkPackets(theirs, f) }),
				timing.Timed(ours, func() (err error) {
					mine, err = p.Packetize(f.file, 0)
					return err
				}).Checked(func() error { return checkPackets(mine, f) }),
			))
		})
	},
}

var depacketizing = experiment{
	name:  "depacketize",
	title: "Depacketize",
	note:  "The packets that gortsplib makes, back into a JPEG file. Frames with restart markers are left out, as it refuses them.",
	each: func(frames []*frame, measure measurer) error {
		return eachSendable(frames, func(f *frame, _ *rtpjpeg.Packetizer, encoder *rtpmjpeg.Encoder) error {
			if f.header.RestartInterval > 0 {
				return nil
			}
			packets, err := encoder.Encode(f.file)
			if err != nil { // packetizing lists the refusal
				return nil
			}
			peer := new(rtpmjpeg.Decoder)
			if err := peer.Init(); err != nil {
				return err
			}
			d, err := rtpjpeg.NewDepacketizer(rtpjpeg.DepacketizerOptions{})
			if err != nil {
				return err
			}

			var theirs, mine []byte
			var held *rtpjpeg.Frame
			return measure(f.comparison(
				timing.Timed(gortsplib, func() (err error) {
					for _, packet := range packets {
						theirs, err = peer.Decode(packet)
					}
					return err
				}).Checked(func() error { return checkFile(theirs, f) }),
				timing.Contender{Name: ours, Run: func() (time.Duration, error) {
					advance(packets)
					return timing.Clock(func() (err error) {
						if held != nil {
							held.Release()
						}
						if held, err = reassemble(d, packets); err == nil {
							mine = held.JPEG()
						}
						return err
					})
				}}.Checked(func() error { return checkFile(mine, f) }),
			))
		})
	},
}

// eachSendable calls do with those frames that both packetizers take as they are.
func eachSendable(frames []*frame, do func(*frame, *rtpjpeg.Packetizer, *rtpmjpeg.Encoder) error) error {
	p, err := rtpjpeg.NewPacketizer(rtpjpeg.PacketizerOptions{MTU: mtu})
	if err != nil {
		return err
	}
	peer := &rtpmjpeg.Encoder{PayloadMaxSize: mtu - rtpHeader}
	if err := peer.Init(); err != nil {
		return err
	}
	for _, f := range frames {
		h := &f.header
		if !f.isVideo() || p.Check(f.file) != nil || max(h.Width, h.Height) > 2040 || h.Width%8 != 0 || h.Height%8 != 0 {
			continue
		}
		// rtpmjpeg panics on segments that it does not expect.
		tidy, err := newFrame(f.name, append(h.Append(nil), f.scan...))
		if err != nil {
			return err
		}
		if err := do(tidy, p, peer); err != nil {
			return err
		}
	}
	return nil
}

// advance makes a frame's packets those of the next frame.
func advance(packets []*rtp.Packet) {
	for _, p := range packets {
		p.SequenceNumber += uint16(len(packets))
		p.Timestamp += frameTime
	}
}

var errIncomplete = errors.New("the packets gave no complete frame")

func reassemble(d *rtpjpeg.Depacketizer, packets []*rtp.Packet) (*rtpjpeg.Frame, error) {
	for _, packet := range packets {
		if err := d.Push(packet); err != nil {
			return nil, err
		}
	}
	f := d.Pop()
	if f == nil || !f.Complete() {
		return nil, errIncomplete
	}
	return f, nil
}

func checkPackets(packets []*rtp.Packet, want *frame) error {
	d, err := rtpjpeg.NewDepacketizer(rtpjpeg.DepacketizerOptions{})
	if err != nil {
		return err
	}
	f, err := reassemble(d, packets)
	if err != nil {
		return err
	}
	return checkFile(f.JPEG(), want)
}

func checkFile(file []byte, want *frame) error {
	if bytes.Equal(file, want.file) {
		return nil
	}
	return checkSamePixels(file, want.file)
}
