package stream

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"io/fs"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream/internal/shrink"
)

// A Sender turns images and JPEG files into the RTP packets of one stream.
type Sender struct {
	options    SenderOptions
	packetizer *rtpjpeg.Packetizer // nil once closed
	rate       rateControl
	adapter    adapter
	report     Report

	encoder *codec.Encoder
	compact *codec.Encoder // takes its place under a bitrate; nil if the options rule it out
	has422  bool           // the encoder's backend writes 4:2:2
	recoder *codec.Recoder
	decoder *codec.Decoder // made for the first file that is re-encoded

	shrinker shrink.Shrinker
	expander expander

	sendsChanges bool
	changes      changeSender

	autoInterval int       // RestartAuto's choice for the next frame
	settledGrid  jfif.Grid // the frame size that autoInterval was fitted to; zero until it fits

	// What an RFC 2035 stream's first frame had, as its type holds for all
	// (section 4.1). The sampling is zero until then.
	fixedSampling jfif.Sampling
	fixedMarkers  bool

	header jfif.Header // of the file that parseHeader last read
	unfit  rtpjpeg.UnfitError
	file   []byte // what the encoder or the recoder wrote
	planes image.YCbCr
	pixels image.RGBA
}

// NewSender returns a Sender. It fails if an option is out of range or a named
// backend is unavailable.
func NewSender(options SenderOptions) (*Sender, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	packetizer, err := rtpjpeg.NewPacketizer(options.Packets)
	if err != nil {
		return nil, err
	}
	encoder, err := codec.NewEncoder(codec.EncoderOptions{
		Backend: options.Backend, Hardware: options.encoderHardware(), Threads: options.Threads,
		Quality: options.Quality, Sampling: options.Sampling, RestartInterval: max(options.RestartInterval, 0),
	})
	if err != nil {
		return nil, err
	}
	s := &Sender{options: options, packetizer: packetizer, encoder: encoder, autoInterval: firstAutoInterval}
	s.adapter = adapter{mode: cmp.Or(options.Adapt, AdaptQuality), rate: &s.rate}
	s.rate.minQuality = 1
	if s.adapter.mode != AdaptQuality {
		s.rate.minQuality = cmp.Or(options.MinQuality, defaultMinQuality)
	}
	s.has422 = encoder.SetSampling(jfif.Sampling422) == nil
	s.recoder, err = codec.NewRecoder(codec.RecoderOptions{MaxPixels: options.MaxPixels, StripMetadata: true})
	if err == nil && options.allowsCompact() {
		s.compact, err = codec.NewEncoder(codec.EncoderOptions{Compact: true, Threads: options.Threads})
	}
	if err = cmp.Or(err, s.SetBitrate(options.Bitrate), s.SetChanges(options.Changes)); err != nil {
		return nil, errors.Join(err, s.Close())
	}
	return s, nil
}

var errSenderClosed = fmt.Errorf("stream: use of a Sender after Close: %w", fs.ErrClosed)

// SetBitrate sets the target, in bits of RTP packets a second, from the next
// frame on; 0 returns to a fixed quality. It may be called at every frame. The
// Sender holds the target by moving the quality, up to 99, and by what
// [SenderOptions.Adapt] allows. It tells time by the frames' timestamps. JPEG
// files are re-encoded unless they are small enough already. In RFC 2435,
// full-size frames are encoded as by [codec.EncoderOptions.Compact].
func (s *Sender) SetBitrate(bitsPerSecond int) error {
	if s.packetizer == nil {
		return errSenderClosed
	}
	if bitsPerSecond < 0 {
		return senderOptionError("Bitrate is %d; it cannot be negative", bitsPerSecond)
	}
	before := s.rate.target
	s.rate.setTarget(bitsPerSecond)
	s.changes.retarget(before, s.rate.target)
	return nil
}

// SendImage encodes img and returns its packets, with a timestamp in units of
// 1/[rtpjpeg.ClockRate] seconds. The Sender does not keep img. It owns the
// packets and reuses them in the next SendImage or SendJPEG; until then the
// caller may change them. After an error the next frame goes as usual.
//
// A frame that is skipped to hold the bitrate gives no packets and no error.
func (s *Sender) SendImage(img image.Image, timestamp uint32) ([]*rtp.Packet, error) {
	if s.packetizer == nil {
		return nil, errSenderClosed
	}
	if !s.advance(timestamp) {
		s.reportSkip()
		return nil, nil
	}
	if s.options.Range == codec.RangeVideo {
		img = s.expander.expand(img)
	}
	report := Report{Treatment: Encoded}
	if s.sendsChanges {
		return s.sendChanges(img, timestamp, report, codec.DefaultQuality)
	}
	s.adapter.begin(shrink.Size(img))
	if err := s.encode(&report, img, cmp.Or(s.options.RestartInterval, RestartAuto)); err != nil {
		return nil, err
	}
	return s.send(s.file, timestamp, report)
}

// SendJPEG is SendImage for a JPEG file. If the payload format cannot carry the
// file, or the options ask for another restart interval, it is recoded without
// loss where that is enough, and otherwise re-encoded. [Sender.Report] says which
// happened. A file found to be damaged is refused.
func (s *Sender) SendJPEG(jpeg []byte, timestamp uint32) ([]*rtp.Packet, error) {
	if s.packetizer == nil {
		return nil, errSenderClosed
	}
	if !s.advance(timestamp) {
		s.reportSkip()
		return nil, nil
	}
	if s.sendsChanges {
		img, err := s.decode(jpeg)
		if err != nil {
			return nil, err
		}
		return s.sendChanges(img, timestamp, Report{Treatment: Reencoded, Reason: "the Changes option"}, reencodeQuality)
	}
	var report Report
	file, err := s.convert(&report, jpeg)
	if err != nil {
		return nil, err
	}
	return s.send(file, timestamp, report)
}

// Skip takes the place of SendImage or SendJPEG for a frame that the caller drops,
// as when its queue is too long. That frame's share of the bitrate is left
// unused. Without Skip, a missing frame looks like a slower camera, and the
// others grow to fill its time.
func (s *Sender) Skip(timestamp uint32) {
	if s.packetizer == nil {
		return
	}
	if s.sendsChanges {
		s.advanceChanges(timestamp, 0)
	} else {
		s.adapter.advance(timestamp)
		s.adapter.forfeit()
	}
	s.reportSkip()
}

// advance notes the time of a new frame, and reports whether to send it.
func (s *Sender) advance(timestamp uint32) (due bool) {
	if s.sendsChanges {
		return s.advanceChanges(timestamp, maxCredit)
	}
	return s.adapter.advance(timestamp)
}

func (s *Sender) reportSkip() {
	s.report.Tiles, s.report.Settled = 0, false
	s.report.Treatment, s.report.Reason, s.report.Bytes = Skipped, "", 0
}

func (s *Sender) send(file []byte, timestamp uint32, report Report) ([]*rtp.Packet, error) {
	scanBytes, err := s.parseHeader(file)
	if err != nil {
		return nil, err
	}
	packets, err := s.packetizer.Packetize(file, timestamp)
	if err != nil {
		return nil, err
	}
	report.Width, report.Height, report.RestartInterval = s.header.Width, s.header.Height, s.header.RestartInterval
	for _, packet := range packets {
		report.Bytes += packet.MarshalSize()
	}
	if s.options.Packets.Format == rtpjpeg.RFC2035 {
		s.fixedSampling, s.fixedMarkers = s.header.Sampling(), s.header.RestartInterval > 0
	}
	source := s.adapter.sourceSize()
	report.SourceWidth, report.SourceHeight = source.X, source.Y
	report.FrameRate = 1 / s.adapter.sent(report.Quality, scanBytes, report.Bytes)
	s.report = report
	return packets, nil
}

// parseHeader parses a file into s.header, and returns the number of bytes behind the
// header, which are about what its packets would hold.
func (s *Sender) parseHeader(file []byte) (scanBytes int, err error) {
	offset, err := s.header.Parse(file)
	return len(file) - offset, err
}

// SSRC returns the stream's identifier, which RTCP needs before the first frame.
// After Close it returns 0.
func (s *Sender) SSRC() uint32 {
	if s.packetizer == nil {
		return 0
	}
	return s.packetizer.SSRC()
}

// NextSequence returns the sequence number that the next packet will have. After
// Close it returns 0.
func (s *Sender) NextSequence() uint16 {
	if s.packetizer == nil {
		return 0
	}
	return s.packetizer.NextSequence()
}

// Report describes the last frame that was sent or skipped.
func (s *Sender) Report() Report { return s.report }

// Close releases what s holds. A second Close does nothing.
func (s *Sender) Close() error {
	if s.packetizer == nil {
		return nil
	}
	err := s.encoder.Close()
	if s.compact != nil {
		err = errors.Join(err, s.compact.Close())
	}
	if s.recoder != nil {
		err = errors.Join(err, s.recoder.Close())
	}
	if s.decoder != nil {
		err = errors.Join(err, s.decoder.Close())
	}
	*s = Sender{report: s.report}
	return err
}
