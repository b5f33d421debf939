package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"strings"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/content"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/meter"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/udp"
	"github.com/tilecast/tilecast/internal/live/outfile"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

var sendCommand = command{
	name:     "send",
	operands: []string{"INPUT", "DEST"},
	summary:  "send pictures or video as RTP/JPEG",
	details: `INPUT  ` + inputHelp + `
DEST   rtp://HOST:PORT or FILE.pcap` + cameraHelp,
	define: func(flags *flag.FlagSet) action {
		var s sending
		defineFrames(flags, &s.limit)
		defineInterface(flags, &s.interfaceName)
		definePayloadType(flags, &s.options.Packets.PayloadType)
		s.input.define(flags)
		defineSender(flags, &s.options, "JPEG input's own, auto for raw input")
		flags.BoolVar(&s.options.Changes, "changes", false, "send only the tiles that changed, which only tilecast shows; -feedback agrees on that with the receiver, unless -changes=false")
		flags.StringVar(&s.sdpPath, "sdp", "", "write a session description for receivers to `FILE`")
		defineOverwrite(flags, &s.overwrite)
		s.feedback.define(flags, "resend lost packets and follow the link's rate, with recv -feedback; -bitrate is then the ceiling (default 8M), and the defaults are -adapt balanced and -restart auto")
		return s.run
	},
}

// sending is one run of the send command.
type sending struct {
	options       stream.SenderOptions
	input         inputFlags
	limit         int
	sdpPath       string
	overwrite     bool
	interfaceName string
	feedback      feedbackFlag

	log    *console.Console
	sender *stream.Sender
	open   func(context.Context) (destination, error)
	dest   destination // nil until there is a frame
	feed   *feed
	newest newestFrame

	firstTimestamp uint32
	frames         int
	skipped        int // those of frames that were left out to hold the bitrate
	repeats        int // beside frames
	overshoot      overshootWarning
	packets, bytes int64
	statusShown    time.Time
	failures       failures
}

func (s *sending) run(ctx context.Context, std streams, operands []string) (err error) {
	path := operands[0]
	if !hasScheme(operands[1], "rtp") {
		s.input.backlog = input.Backlog
	}
	if s.feed, err = s.input.open(path, std); err != nil {
		return err
	}
	if err := s.check(path, operands[1]); err != nil {
		return err
	}
	s.failures.log = std.log
	s.log, s.firstTimestamp = std.log, rand.Uint32() // RFC 3550 section 5.1
	if s.sender, err = stream.NewSender(s.options); err != nil {
		return err
	}
	defer s.sender.Close()

	err = s.sendAll(ctx)
	if s.dest != nil {
		err = cmp.Or(err, s.dest.Close())
	}
	if s.frames > 0 {
		s.log.Printf("sent %s", s.summary())
		s.dest.summarize()
	}
	s.feed.losses.Summarize()
	if err != nil {
		return err
	}
	return s.failures.result()
}

// check finds the mistakes that no single flag shows, and sets open.
func (s *sending) check(path, dest string) error {
	if err := s.feedback.prepareSender(&s.options, dest); err != nil {
		return err
	}
	if err := cmp.Or(prepareChanges(&s.options), checkSender(&s.options)); err != nil {
		return err
	}
	switch {
	case hasScheme(dest, "rtp"):
		address, err := udp.ParseURL(dest)
		if err != nil {
			return usageError{err}
		}
		if strings.HasPrefix(address, ":") || strings.HasSuffix(address, ":0") {
			return usagef("DEST needs a host and a port, such as rtp://127.0.0.1:5004")
		}
		s.feed.realTime = true
		s.open = func(ctx context.Context) (destination, error) { return s.dial(ctx, address) }
	case !hasExtension(dest, ".pcap"):
		return usagef("DEST %q is neither rtp://HOST:PORT nor FILE.pcap", dest)
	case s.feed.loop && s.limit == 0:
		return usagef("-loop would fill the disk: add -frames")
	default:
		s.open = func(ctx context.Context) (destination, error) { return s.createCapture(ctx, dest) }
		if err := checkOutput(path, dest, s.overwrite); err != nil {
			return err
		}
	}
	switch {
	case s.sdpPath == "":
		return nil
	case isSameFile(s.sdpPath, dest):
		return usagef("-sdp and DEST are the same file")
	}
	return checkOutput(path, s.sdpPath, s.mayReplaceSDP())
}

// mayReplaceSDP lets -sdp replace the description from an earlier run, or an
// empty file such as a redirected /dev/stdout.
func (s *sending) mayReplaceSDP() bool {
	info, err := os.Stat(s.sdpPath)
	if s.overwrite || err != nil || !info.Mode().IsRegular() || info.Size() > maxSDP {
		return s.overwrite
	}
	text, err := os.ReadFile(s.sdpPath)
	return err == nil && (len(text) == 0 || strings.HasPrefix(content.DecodeText(text), "v=0"))
}

// sendAll goes through the input. A frame that cannot be sent is
// reported and left out.
func (s *sending) sendAll(ctx context.Context) error {
	stopRepeating := func() error { return nil }
	for frame, failure := range s.feed.frames(ctx) {
		err := stopRepeating()
		if err == nil && failure == nil {
			err = s.sendFrame(ctx, frame)
		} else {
			s.failures.add(failure)
		}
		if err != nil || s.limit > 0 && s.frames == s.limit {
			return err
		}
		stopRepeating = s.repeatMeanwhile(ctx)
	}
	if err := stopRepeating(); err != nil {
		return err
	}
	return s.repeatLast(ctx)
}

// sendFrame returns only errors that end the command.
func (s *sending) sendFrame(ctx context.Context, frame input.Frame) error {
	s.feed.stamp(frame)
	if err := s.repeatUntilDue(ctx); err != nil {
		return err
	}
	if s.options.Bitrate > 0 {
		s.feed.approach(ctx)
	}
	packets, err := s.packetize(frame, s.feed.stamped())
	if s.failures.add(err) {
		return nil
	}
	report := s.sender.Report()
	if s.dest == nil {
		if err := s.begin(ctx, report); err != nil {
			return err
		}
	}
	start, slot, ok := s.feed.wait(ctx)
	if !ok {
		return nil
	}
	if err := s.write(packets, start, slot); err != nil {
		return err
	}
	s.frames++
	if report.Treatment == stream.Skipped {
		s.skipped++
	}
	s.keep(frame)
	s.showStatus(start)
	return nil
}

// packetize takes the frame's time in seconds of the video.
func (s *sending) packetize(frame input.Frame, seconds float64) (packets []*rtp.Packet, err error) {
	timestamp := s.firstTimestamp + uint32(int64(math.Round(seconds*rtpjpeg.ClockRate)))
	if s.dest != nil && s.options.Bitrate > 0 {
		bitrate, ok := s.dest.admit(s.sender)
		if !ok {
			s.sender.Skip(timestamp)
			return nil, nil
		}
		if err := s.sender.SetBitrate(bitrate); err != nil {
			return nil, err
		}
	}
	if frame.Image != nil {
		packets, err = s.sender.SendImage(frame.Image, timestamp)
	} else {
		packets, err = s.sender.SendJPEG(frame.JPEG, timestamp)
	}
	return packets, inFile(frame.Name, err)
}

// write sends and counts the packets that the sender has just made.
func (s *sending) write(packets []*rtp.Packet, start time.Time, slot time.Duration) error {
	report := s.sender.Report()
	if err := s.dest.writeFrame(packets, report, start, slot); err != nil {
		return err
	}
	if report.Treatment != stream.Skipped {
		s.overshoot.note(report, &s.options, s.log)
	}
	s.packets += int64(len(packets))
	s.bytes += int64(report.Bytes)
	explainTreatment(report, &s.options, s.log)
	return nil
}

func (s *sending) showStatus(now time.Time) {
	s.statusShown = cmp.Or(s.statusShown, now) // one frame has no rate to show
	if now.Sub(s.statusShown) >= meter.Interval {
		s.statusShown = now
		s.log.Status(cmp.Or(s.dest.status(s.sender.Report()), s.summary()))
	}
}

// begin opens the destination and writes the session description.
func (s *sending) begin(ctx context.Context, first stream.Report) error {
	dest, err := s.open(ctx)
	if err != nil {
		return err
	}
	s.dest = dest
	if s.sdpPath == "" {
		return nil
	}
	text, err := rtpjpeg.Description{
		Address: dest.address().Addr().String(), Port: int(dest.address().Port()),
		PayloadType: s.options.Packets.PayloadType, Changes: s.options.Changes,
		Width: first.SourceWidth, Height: first.SourceHeight, FrameRate: s.feed.rate,
	}.MarshalText()
	if err != nil {
		return err
	}
	file, err := outfile.Open(ctx, s.sdpPath, s.mayReplaceSDP())
	if err != nil {
		return err
	}
	_, err = file.Write(text)
	return cmp.Or(err, file.Close())
}

func (s *sending) summary() string {
	text := fmt.Sprintf("%s in %s, %.2f Mbit/s at %.4g fps",
		describe.Count(s.frames-s.skipped, "frame"), describe.Count(s.packets, "packet"), float64(8*s.bytes)/s.feed.seconds()/1e6,
		float64(s.frames-s.skipped)/s.feed.seconds())
	if s.skipped > 0 {
		text += fmt.Sprintf(", %d skipped", s.skipped)
	}
	if s.repeats > 0 {
		text += ", " + describe.Count(s.repeats, "repeat")
	}
	if report := s.sender.Report(); report.Changes {
		text += describeShrinking(report) + ", as changed tiles"
	} else if report.Quality != 0 {
		text += fmt.Sprintf("%s, quality %d on %s", describeShrinking(report), report.Quality, report.Backend)
	}
	return text
}
