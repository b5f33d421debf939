package main

import (
	"cmp"
	"context"
	"flag"
	"iter"
	"net"
	"strconv"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/output"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/reception"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/source"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/udp"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/viewer"
	"github.com/tilecast/tilecast/live/camera"
	"github.com/tilecast/tilecast/rtpjpeg"
)

var recvCommand = command{
	name:     "recv",
	operands: []string{"SOURCE"},
	summary:  "receive RTP/JPEG, to record or to watch",
	details: `SOURCE  rtp://ADDR:PORT, FILE.sdp, FILE.pcap or FILE.pcapng;
        or a camera: rtsp://[USER@]HOST/PATH, rtsps://, http://, https:// or /dev/videoN` + cameraHelp,
	define: func(flags *flag.FlagSet) action {
		var r receiving
		defineFrames(flags, &r.Limit)
		defineDuration(flags, &r.Duration)
		defineSize(flags, &r.Size)
		defineBackend(flags, &r.Backend)
		defineInterface(flags, &r.interfaceName)
		define(flags, &r.PayloadType, "pt", parsePayloadType, "the RTP payload `TYPE` to take (default: the SDP's, else 26)")
		defineHTTP(flags, &r.http, "")
		r.access.define(flags)
		r.out.define(flags, "write to `OUT`: FILE.mkv, DIR/, FILE.mjpeg, FILE.y4m, or - for .mjpeg on standard output")
		r.camera.define(flags)
		define(flags, &r.camera.FrameRate, "fps", parseRate, "frames a second to take from an HTTP camera or a device, as a `RATE` (default: its own, 5 for snapshots)")
		r.definePacketFlags(flags)
		r.feedback.define(flags, "report to the sender and ask for lost packets, with send -feedback; -wait then follows the round trip by default")
		return r.run
	},
}

// definePacketFlags adds the flags about packets that serve has too.
func (r *receiving) definePacketFlags(flags *flag.FlagSet) {
	define(flags, &r.SSRC, "ssrc", parseSSRC, "take only the stream with this `SSRC` (default: the first one seen)")
	flags.BoolVar(&r.CompleteOnly, "complete", false, "drop damaged frames instead of painting them")
	flags.BoolVar(&r.Recovers, "recover", true, "also paint tiles whose place or level must be estimated; -recover=false paints exact tiles only")
	flags.DurationVar(&r.Wait, "wait", 40*time.Millisecond, "the `TIME` that a damaged frame waits for late packets")
}

// receiving is one run of the recv command.
type receiving struct {
	reception.Options
	out           outputFlags
	http          string
	access        accessFlags
	interfaceName string
	realTime      bool // a capture plays at its own pace
	camera        cameraFlags
	feedback      feedbackFlag
}

// An openedSource is an opened SOURCE.
type openedSource struct {
	source source.Source
	// files takes its place for a camera that gives whole pictures.
	files  func(context.Context) iter.Seq2[input.Frame, error]
	losses *input.Losses

	name    string // without credentials
	live    bool
	session rtpjpeg.Description
	socket  *net.UDPConn // if that is all it is
	close   func()
}

func (r *receiving) run(ctx context.Context, std streams, operands []string) (err error) {
	if r.Wait < 0 {
		return usagef("-wait cannot be negative")
	}
	if r.camera.FrameRate != 0 && !givesFiles(operands[0]) {
		return usagef("-fps is for HTTP cameras and devices: packets have their own times")
	}
	if err := r.prepareFeedback(); err != nil {
		return err
	}
	if err := cmp.Or(r.out.check(operands[0], std), r.access.load(std.log, r.http)); err != nil {
		return err
	}
	from, err := r.open(ctx, operands[0], std)
	if err != nil {
		return err
	}
	defer from.close()
	if r.feedback.on {
		if err := r.answerSender(&from, std.log); err != nil {
			return err
		}
	}
	r.Silence = r.out.patience(operands[0])
	rx, err := reception.New(r.Options, from.session, std.log)
	if err != nil {
		return err
	}
	defer rx.Close()
	if r.http != "" {
		if rx.Viewer, err = r.access.startViewer(r.http, viewer.Options{Caption: from.name, FrameRate: cmp.Or(r.camera.FrameRate, from.session.FrameRate)}); err != nil {
			return err
		}
		defer rx.Viewer.Close()
		std.log.Printf("viewer at %s", rx.Viewer.URL)
	}
	outputCtx, overtime := context.WithCancel(ctx)
	defer overtime()
	if from.live || r.http != "" {
		rx.OnOvertime = overtime
	}
	if rx.Output, err = r.out.create(outputCtx, r.Backend, std); err != nil {
		return err
	}
	if rx.Output != nil {
		defer func() { err = cmp.Or(err, rx.Output.Close()) }()
	}
	if from.live {
		std.log.Printf("receiving from %s", from.name)
	}
	if from.files != nil {
		if r.out.isMatroska() {
			rx.Output = output.Respace(rx.Output)
		}
		defer from.losses.Summarize()
		return rx.RunFiles(ctx, from.files, from.losses)
	}
	rx.Deadline = r.silenceLimit(operands[0], from)
	return rx.Run(ctx, from.source, from.live)
}

func (r *receiving) open(ctx context.Context, operand string, std streams) (openedSource, error) {
	switch {
	case givesFiles(operand):
		return r.openFileCamera(operand, std.log)
	case camera.IsAddress(operand):
		cam, err := r.camera.open(operand, r.Size, std.log)
		if err != nil {
			return openedSource{}, err
		}
		return openedSource{source: source.Camera(cam), name: cam.String(), live: true, close: func() {}}, nil
	case hasScheme(operand, "rtp"):
		address, err := udp.ParseURL(operand)
		if err != nil {
			return openedSource{}, usageError{err}
		}
		return r.listen(address)
	}
	return r.openFile(ctx, operand, std)
}

// givesFiles reports whether a SOURCE is an HTTP camera or a device.
func givesFiles(operand string) bool {
	return camera.IsAddress(operand) && !hasScheme(operand, "rtsp", "rtsps")
}

func (r *receiving) openFileCamera(operand string, log *console.Console) (openedSource, error) {
	flags, losses := r.camera, &input.Losses{Log: log}
	flags.OnLeftOut = losses.Refuse
	if r.out.path != "" {
		flags.Backlog = input.Backlog
	}
	cam, err := flags.open(operand, r.Size, log)
	if err != nil {
		return openedSource{}, err
	}
	files := func(ctx context.Context) iter.Seq2[input.Frame, error] { return input.Camera(ctx, cam) }
	return openedSource{files: files, losses: losses, name: cam.String(), live: true, close: func() {}}, nil
}

func (r *receiving) listen(address string) (openedSource, error) {
	conn, err := udp.Listen(address, r.interfaceName)
	if err != nil {
		return openedSource{}, err
	}
	host, _, _ := net.SplitHostPort(address)
	name := udp.Scheme + net.JoinHostPort(host, strconv.Itoa(conn.LocalAddr().(*net.UDPAddr).Port))
	return openedSource{source: source.Socket(conn), socket: conn, name: name, live: true, close: func() { conn.Close() }}, nil
}
