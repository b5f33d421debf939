package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/udp"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

const defaultRate = 30

var sendCommand = command{
	name:     "send",
	operands: []string{"INPUT", "DEST"},
	summary:  "send pictures or video as RTP/JPEG",
	details: `INPUT  a .jpg, a folder of them, FILE.mjpeg, FILE.y4m, or - for either stream on standard input
DEST   rtp://HOST:PORT or FILE.pcap`,
	define: func(flags *flag.FlagSet) action {
		var s sending
		o := &s.options
		defineFrames(flags, &s.limit)
		defineBackend(flags, &o.Backend)
		defineInterface(flags, &s.interfaceName)
		definePayloadType(flags, &o.Packets.PayloadType)
		define(flags, &s.rate, "fps", parseRate, "frames a second, as a `RATE` such as 25 or 30000/1001 (default: a .y4m's own, else 30)")
		define(flags, &o.Quality, "quality", between(1, 100), "encode at quality `Q`, JPEG input too (default: 75 for raw input)")
		define(flags, &o.Bitrate, "bitrate", parseBitrate, "hold `BITS` a second, such as 800k or 4M, by moving the quality and what -adapt allows")
		defineAdapt(flags, &o.Adapt, " (default quality)")
		defineMinQuality(flags, &o.MinQuality)
		define(flags, &o.Packets.MTU, "mtu", between(64, 65507), "the most `BYTES` in an RTP packet (default 1400)")
		define(flags, &o.RestartInterval, "restart", parseRestart, "the restart interval in MCUs: `auto|N|0` (default: JPEG input's own, auto for raw input)")
		define(flags, &o.Packets.Format, "format", parseFormat, "the payload format: `rfc2435|rfc2035` (default rfc2435)")
		flags.BoolVar(&s.loop, "loop", false, "start the input again at its end")
		flags.StringVar(&s.sdpPath, "sdp", "", "write a session description for receivers to `FILE`")
		return s.run
	},
}

// sending is one run of the send command.
type sending struct {
	options       stream.SenderOptions
	rate          float64
	limit         int
	loop          bool
	sdpPath       string
	interfaceName string

	log    *console.Console
	sender *stream.Sender
	open   func() (destination, error)
	dest   destination // nil until there is a frame, so that a bad input overwrites nothing
	clock  frameClock

	firstTimestamp uint32
	frames, failed int
	skipped        int // those of frames that were left out to hold the bitrate
	overshoot      overshootWarning
	packets, bytes int64
	failure        error // of the latest frame that failed, until it is reported
}

func (s *sending) run(ctx context.Context, std streams, operands []string) (err error) {
	path := operands[0]
	if err := s.check(path, operands[1]); err != nil {
		return err
	}
	s.log, s.firstTimestamp = std.log, rand.Uint32() // RFC 3550 section 5.1
	s.options.Reencode = s.options.Quality != 0
	if s.sender, err = stream.NewSender(s.options); err != nil {
		return err
	}
	defer s.sender.Close()

	for again := true; again && err == nil; {
		before := s.frames
		again, err = s.sendAll(ctx, input.Frames(ctx, path, std.stdin))
		again = again && s.loop && s.frames > before
	}
	if s.dest != nil {
		err = cmp.Or(err, s.dest.Close())
	}
	if s.frames > 0 {
		s.log.Printf("sent %s", s.summary())
	}
	if err != nil || s.failed == 0 {
		return err
	}
	if s.failed == 1 && s.failure != nil {
		return s.failure
	}
	s.reportFailure()
	return fmt.Errorf("%s could not be sent", count(s.failed, "frame"))
}

// reportFailure warns of the latest frame that failed. It is called at the next
// frame, so that a single failure at the end can be the command's error instead.
func (s *sending) reportFailure() {
	if s.failure != nil {
		s.log.Warnf("left out: %s", asFlags(s.failure.Error()))
		s.failure = nil
	}
}

// check finds the mistakes that no single flag shows, and sets open.
func (s *sending) check(path, dest string) error {
	switch {
	case s.options.Quality != 0 && s.options.Bitrate != 0:
		return usagef("-bitrate chooses the quality: give one of the two")
	case s.options.Quality == 100 && s.options.Packets.Format == rtpjpeg.RFC2035:
		return usagef("-format rfc2035 has qualities 1 to 99")
	case s.loop && path == input.Stdin:
		return usagef("-loop cannot read standard input again")
	case hasScheme(dest, "rtp"):
		address, err := udp.ParseURL(dest)
		if err != nil {
			return usageError{err}
		}
		if strings.HasPrefix(address, ":") || strings.HasSuffix(address, ":0") {
			return usagef("DEST needs a host and a port, such as rtp://127.0.0.1:5004")
		}
		s.clock.live = true
		s.open = func() (destination, error) {
			socket, err := udp.Dial(address, s.interfaceName)
			return &socketDestination{Sender: socket}, err
		}
	case !hasExtension(dest, ".pcap"):
		return usagef("DEST %q is neither rtp://HOST:PORT nor FILE.pcap", dest)
	case s.loop && s.limit == 0:
		return usagef("-loop would fill the disk: add -frames")
	default:
		s.open = func() (destination, error) { return createCapture(dest) }
	}
	return cmp.Or(checkAdapt(&s.options), refuseOverwrite(path, dest), refuseOverwrite(path, s.sdpPath))
}

// sendAll goes through the input once. A frame that cannot be sent is
// reported and left out.
func (s *sending) sendAll(ctx context.Context, frames iter.Seq2[input.Frame, error]) (reachedEnd bool, err error) {
	for frame, err := range frames {
		if ctx.Err() != nil {
			return false, nil
		}
		var packets []*rtp.Packet
		if err == nil {
			packets, err = s.packetize(frame)
		}
		if err != nil {
			s.reportFailure()
			s.failure = err
			s.failed++
			continue
		}
		s.reportFailure()
		if err := s.transmit(ctx, packets); err != nil || s.limit > 0 && s.frames == s.limit {
			return false, err
		}
	}
	return true, nil
}

func (s *sending) packetize(frame input.Frame) (packets []*rtp.Packet, err error) {
	if s.rate == 0 {
		s.rate = min(max(cmp.Or(frame.Rate, defaultRate), minRate), maxRate)
	}
	timestamp := s.firstTimestamp + uint32(int64(math.Round(s.seconds()*rtpjpeg.ClockRate)))
	if frame.Image != nil {
		packets, err = s.sender.SendImage(frame.Image, timestamp)
	} else {
		packets, err = s.sender.SendJPEG(frame.JPEG, timestamp)
	}
	if err != nil {
		return nil, fmt.Errorf("%s: %w", frame.Name, err)
	}
	return packets, nil
}

func (s *sending) transmit(ctx context.Context, packets []*rtp.Packet) error {
	report := s.sender.Report()
	if s.dest == nil {
		if err := s.begin(report); err != nil {
			return err
		}
	}
	slot := time.Duration(float64(time.Second) / s.rate)
	start, ok := s.clock.wait(ctx, slot)
	if !ok {
		return nil
	}
	if err := s.dest.writeFrame(packets, start, slot); err != nil {
		return err
	}
	s.frames++
	if report.Treatment == stream.Skipped {
		s.skipped++
	}
	s.overshoot.note(report, &s.options, s.log)
	s.packets += int64(len(packets))
	s.bytes += int64(report.Bytes)
	if report.Reason != "" {
		s.log.Warnf("%v because of %s", report.Treatment, asFlags(report.Reason))
	}
	if s.frames%int(math.Ceil(s.rate/2)) == 0 {
		s.log.Status(s.summary())
	}
	return nil
}

// begin opens the destination and writes the session description.
func (s *sending) begin(first stream.Report) error {
	dest, err := s.open()
	if err != nil {
		return err
	}
	s.dest = dest
	if s.sdpPath == "" {
		return nil
	}
	text, err := rtpjpeg.Description{
		Address: dest.address().Addr().String(), Port: int(dest.address().Port()),
		PayloadType: s.options.Packets.PayloadType,
		Width:       first.SourceWidth, Height: first.SourceHeight, FrameRate: s.rate,
	}.MarshalText()
	if err != nil {
		return err
	}
	return os.WriteFile(s.sdpPath, text, 0o666)
}

// seconds returns the length of the video sent so far.
func (s *sending) seconds() float64 { return float64(s.frames) / s.rate }

func (s *sending) summary() string {
	text := fmt.Sprintf("%s in %s, %.2f Mbit/s at %.4g fps",
		count(s.frames-s.skipped, "frame"), count(s.packets, "packet"), float64(8*s.bytes)/s.seconds()/1e6,
		float64(s.frames-s.skipped)/s.seconds())
	if s.skipped > 0 {
		text += fmt.Sprintf(", %d skipped", s.skipped)
	}
	if report := s.sender.Report(); report.Quality != 0 {
		text += fmt.Sprintf("%s, quality %d on %s", describeShrinking(report), report.Quality, report.Backend)
	}
	return text
}
