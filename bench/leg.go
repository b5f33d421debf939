package main

import (
	"errors"
	"image"

	"github.com/bluenviron/gortsplib/v5/pkg/format/rtpmjpeg"

	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

const peerLeg = libjpeg + " with " + gortsplib

var callLeg = experiment{
	name:  "leg",
	title: "One leg of a 720p call",
	note: "From planes to packets and back to planes, at quality 75 in 4:2:0 without restart markers: a stream.Sender and a " +
		"stream.Receiver, or libjpeg-turbo around gortsplib's rtpmjpeg. No network is involved, and the pixels are the same.",
	each: eachPicture(func(p picture, measure measurer) error {
		if !fillsClip(p.frame) || p.sampling() != jfif.Sampling420 {
			return nil
		}
		// Off the source's block grid where there is room.
		corner := p.pixels.Rect.Size().Sub(clipSize).Div(6).Mul(2)
		return measureLeg(p.name, p.pixels.SubImage(image.Rectangle{Max: clipSize}.Add(corner)).(*image.YCbCr), measure)
	}),
}

func measureLeg(name string, img *image.YCbCr, measure measurer) error {
	var peer peerEnds
	defer peer.close()
	if err := peer.open(); err != nil {
		return err
	}
	var own ownEnds
	defer own.close()
	if err := own.open(); err != nil {
		return err
	}
	return measure(timing.Comparison{
		Name: name, Group: "1280x720",
		Contenders: []timing.Contender{
			timing.Timed(peerLeg, func() error { return peer.carry(img) }),
			timing.Timed(ours, func() error { return own.carry(img) }).
				Checked(func() error { return compareYCbCr(own.picture.Image, &peer.picture, 0) }),
		},
	})
}

// peerEnds are both ends of a leg, made of other libraries.
type peerEnds struct {
	encoder      *turbo.Encoder
	packetizer   rtpmjpeg.Encoder
	depacketizer rtpmjpeg.Decoder
	decoder      *turbo.Decoder
	file         []byte
	picture      image.YCbCr
}

func (e *peerEnds) open() (err error) {
	if e.encoder, err = turbo.NewEncoder(); err != nil {
		return err
	}
	e.decoder, err = turbo.NewDecoder()
	e.packetizer.PayloadMaxSize = mtu - rtpHeader
	return errors.Join(err, e.packetizer.Init(), e.depacketizer.Init())
}

func (e *peerEnds) carry(img *image.YCbCr) (err error) {
	if e.file, err = e.encoder.Append(e.file[:0], img); err != nil {
		return err
	}
	packets, err := e.packetizer.Encode(e.file)
	if err != nil {
		return err
	}
	var received []byte
	for _, packet := range packets {
		received, err = e.depacketizer.Decode(packet) // all but the last ask for more
	}
	if err != nil {
		return err
	}
	return e.decoder.DecodeYCbCr(&e.picture, received)
}

func (e *peerEnds) close() {
	if e.encoder != nil {
		e.encoder.Close()
	}
	if e.decoder != nil {
		e.decoder.Close()
	}
}

// ownEnds are both ends of a leg, made of tilecast.
type ownEnds struct {
	sender    *stream.Sender
	receiver  *stream.Receiver
	timestamp uint32
	picture   *stream.Picture
}

func (e *ownEnds) open() (err error) {
	e.sender, err = stream.NewSender(stream.SenderOptions{Hardware: codec.HardwareNever, Threads: 1, Packets: rtpjpeg.PacketizerOptions{MTU: mtu}})
	if err != nil {
		return err
	}
	e.receiver, err = stream.NewReceiver(stream.ReceiverOptions{Hardware: codec.HardwareNever, Threads: 1})
	return err
}

func (e *ownEnds) carry(img *image.YCbCr) error {
	e.timestamp += frameTime
	packets, err := e.sender.SendImage(img, e.timestamp)
	if err != nil {
		return err
	}
	for _, packet := range packets {
		if err := e.receiver.Push(packet); err != nil {
			return err
		}
	}
	if e.picture != nil {
		e.picture.Release()
	}
	e.picture = e.receiver.Pop()
	if e.picture == nil || !e.picture.Complete() {
		return errIncomplete
	}
	return nil
}

func (e *ownEnds) close() {
	if e.sender != nil {
		e.sender.Close()
	}
	if e.receiver != nil {
		e.receiver.Close()
	}
}

func legSection(s *suite) error {
	r, err := s.measure(callLeg)
	if err != nil {
		return err
	}
	s.noAllocations(callLeg.title, r, ours)
	return nil
}
