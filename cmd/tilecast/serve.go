package main

import (
	"cmp"
	"context"
	"flag"
	"os"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/content"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/output"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/viewer"
	"github.com/tilecast/tilecast/internal/live/loopback"
	"github.com/tilecast/tilecast/live/camera"
	"github.com/tilecast/tilecast/live/serve"
	"github.com/tilecast/tilecast/stream"
)

const defaultRTSP, defaultHTTP = "127.0.0.1:8554", "127.0.0.1:8080"

var serveCommand = command{
	name:     "serve",
	operands: []string{"SOURCE"},
	summary:  "serve any source over RTSP, and in the viewer",
	details: `SOURCE  any INPUT of send, or any SOURCE of recv

With neither -rtsp nor -http, it serves on :8554 and :8080. A password in ` + passwordVariable + `
or in -password-file protects both.` + cameraHelp,
	define: func(flags *flag.FlagSet) action {
		var s serving
		define(flags, &s.options.RTSP, "rtsp", loopback.ListenAddress, "serve rtsp://`ADDR`/stream; :8554 is loopback, 0.0.0.0:8554 is everywhere")
		defineHTTP(flags, &s.http, "")
		s.access.define(flags)
		defineFrames(flags, &s.packets.Limit)
		defineDuration(flags, &s.packets.Duration)
		s.out.define(flags, "also record the source to `FILE.mkv`")
		s.input.define(flags)
		defineSender(flags, &s.options.Sender, "0, as mediamtx refuses markers")
		defineInterface(flags, &s.packets.interfaceName)
		define(flags, &s.packets.PayloadType, "pt", parsePayloadType, "the payload `TYPE` of a SOURCE's packets; 26 is served (default 26)")
		s.packets.definePacketFlags(flags)
		return s.run
	},
}

// serving is one run of the serve command.
type serving struct {
	options serve.Options
	http    string
	access  accessFlags
	out     outputFlags
	input   inputFlags // for a SOURCE of frames
	packets receiving  // for one of packets; its limits hold for both

	log       *console.Console
	server    *serve.Server
	viewer    *viewer.Viewer // may be nil
	overshoot overshootWarning
	recording sideRecording
}

func (s *serving) run(ctx context.Context, std streams, operands []string) (err error) {
	s.log = std.log
	if s.options.RTSP == "" && s.http == "" {
		s.options.RTSP, s.http = defaultRTSP, defaultHTTP
	}
	if err := checkSender(&s.options.Sender); err != nil {
		return err
	}
	if err := s.access.load(s.log, s.options.RTSP, s.http); err != nil {
		return err
	}
	s.options.User, s.options.Password = s.access.user, s.access.password
	if err := s.beginRecording(ctx, operands[0], std); err != nil {
		return err
	}
	defer func() { err = cmp.Or(err, s.recording.close()) }()
	defer s.close()
	if isPacketSource(ctx, operands[0]) {
		return s.servePackets(ctx, std, operands[0])
	}
	return s.serveFrames(ctx, std, operands[0])
}

func (s *serving) beginRecording(ctx context.Context, source string, std streams) (err error) {
	if s.out.path != "" && !s.out.isMatroska() {
		return usagef("-o takes FILE.mkv; recv writes the other formats")
	}
	if err := s.out.check(source, std); err != nil || s.out.path == "" {
		return err
	}
	s.recording.log, s.input.backlog = s.log, input.Backlog
	if s.recording.out, err = s.out.create(ctx, "", std); err == nil && givesFiles(source) {
		s.recording.out = output.Respace(s.recording.out)
	}
	return err
}

// isPacketSource reports whether recv takes a SOURCE better than send does. A
// pipe cannot be read twice, so it goes by its name.
func isPacketSource(ctx context.Context, operand string) bool {
	if hasScheme(operand, "rtp", "rtsp", "rtsps") {
		return true
	}
	if info, err := os.Stat(operand); err != nil || !info.Mode().IsRegular() || camera.IsAddress(operand) {
		kind := content.Named(operand)
		return !camera.IsAddress(operand) && !isFolder(operand) && (kind == content.Capture || kind == content.SDP)
	}
	file, err := content.Open(ctx, operand, nil)
	if err != nil {
		return false // and the next attempt says why
	}
	defer file.Close()
	return file.Is(content.Capture) || file.Is(content.SDP)
}

// listen starts the servers. The caption names the source on the viewer's page.
func (s *serving) listen(ctx context.Context, caption string) (err error) {
	// It must outlast the source, whose last frames still come after an interrupt.
	if s.server, err = serve.Start(context.WithoutCancel(ctx), s.options); err != nil {
		return err
	}
	if s.http != "" {
		if s.viewer, err = s.access.startViewer(s.http, viewer.Options{Caption: caption, FrameRate: s.input.rate}); err != nil {
			return err
		}
		s.log.Printf("viewer at %s", s.viewer.URL)
	}
	if s.options.RTSP != "" {
		s.log.Printf("serving %s", s.server.URL())
	}
	return nil
}

// explain tells what had to be done to the latest frame.
func (s *serving) explain() stream.Report {
	report := s.server.Report()
	explainTreatment(report, &s.options.Sender, s.log)
	s.overshoot.note(report, &s.options.Sender, s.log)
	return report
}

func (s *serving) close() {
	if s.server != nil {
		s.server.Close()
	}
	if s.viewer != nil {
		s.viewer.Close()
	}
}
