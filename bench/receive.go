package main

import (
	"errors"
	"image"
	"slices"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpmjpeg"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

const (
	fromFile    = "file"
	fromPackets = "all packets"
	fromLast    = "last packet"
)

var receiving = experiment{
	name:  "receive",
	title: "Packets to picture",
	note: "tilecast decodes the file; a stream.Receiver takes all its packets and gives the picture; " +
		"and the same again, timed from the arrival of the last packet.",
	speedsOnly: true,
	each: func(frames []*frame, measure measurer) error {
		d, err := oursKind.open()
		if err != nil {
			return err
		}
		defer d.Close()
		return eachSendable(frames, func(f *frame, p *rtpjpeg.Packetizer, _ *rtpmjpeg.Encoder) error {
			packets, err := p.Packetize(f.file, 0)
			if err != nil {
				return err
			}
			r, err := stream.NewReceiver(stream.ReceiverOptions{Hardware: codec.HardwareNever, Threads: 1})
			if err != nil {
				return err
			}
			defer r.Close()

			// As in a player, a picture is held until the next one is there.
			var held *stream.Picture
			push := func(packets []*rtp.Packet) error {
				for _, packet := range packets {
					if err := r.Push(packet); err != nil {
						return err
					}
					if picture := r.Pop(); picture != nil {
						if held != nil {
							held.Release()
						}
						held = picture
					}
				}
				return nil
			}
			timedFrom := func(name string, first int) timing.Contender {
				return timing.Contender{Name: name, Run: func() (time.Duration, error) {
					advance(packets)
					if err := push(packets[:first]); err != nil {
						return 0, err
					}
					d, err := timing.Clock(func() error { return push(packets[first:]) })
					if held == nil || held.Timestamp != packets[0].Timestamp || !held.Complete() {
						err = errors.Join(err, errIncomplete)
					}
					return d, err
				}}
			}

			var want image.YCbCr
			check := func() error { return compareYCbCr(held.Image, &want, 0) }
			return measure(f.comparison(
				timing.Timed(fromFile, func() error { return d.DecodeYCbCr(&want, f.file) }),
				timedFrom(fromPackets, 0).Checked(check),
				timedFrom(fromLast, len(packets)-1).Checked(check),
			))
		})
	},
}

func receiveSection(s *suite) error {
	r, err := s.measure(receiving)
	if err != nil {
		return err
	}
	s.takesAtMost("Packets to picture, time against decoding the file", 1.1, onAverage, r.Only(isHeadline), fromPackets, fromFile)
	s.noAllocations("Packets to picture", r, fromPackets)
	at1080p := r.Only(func(t timing.Trial) bool {
		return slices.ContainsFunc(s.frames, func(f *frame) bool { return f.name == t.Name && f.is1080p() })
	})
	s.takesAtMost("Last packet to picture at 1080p, worst case, against a whole decode", 0.25, always, at1080p, fromLast, fromFile)
	return nil
}
