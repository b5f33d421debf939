package main

import (
	"cmp"
	"context"
	"flag"
	"net"
	"strconv"
	"time"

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
        or a camera: rtsp://[USER:PASSWORD@]HOST/PATH, rtsps://, http://, https:// or /dev/videoN`,
	define: func(flags *flag.FlagSet) action {
		var r receiving
		defineFrames(flags, &r.Limit)
		defineDuration(flags, &r.Duration)
		defineSize(flags, &r.Size)
		defineBackend(flags, &r.Backend)
		defineInterface(flags, &r.interfaceName)
		define(flags, &r.PayloadType, "pt", parsePayloadType, "the RTP payload `TYPE` to take (default: the SDP's, else 26)")
		defineHTTP(flags, &r.http, "")
		flags.StringVar(&r.out, "o", "", "write to `OUT`: FILE.mkv, DIR/, FILE.mjpeg, FILE.y4m, or - for .mjpeg on standard output")
		define(flags, &r.segment, "segment", parseTimeout, "start a new .mkv file, named by its start, after each `TIME`, such as 1h")
		r.camera.define(flags)
		define(flags, &r.camera.FrameRate, "fps", parseRate, "frames a second to take from an HTTP camera or a device, as a `RATE` (default: its own, 5 for snapshots)")
		r.definePacketFlags(flags)
		r.feedback.define(flags, "report to the sender and ask for lost packets, with send -feedback; -wait is then 150ms by default")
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
	out, http     string
	segment       time.Duration
	interfaceName string
	realTime      bool // a capture plays at its own pace
	camera        cameraFlags
	feedback      feedbackFlag
}

// An openedSource is an opened SOURCE.
type openedSource struct {
	source  source.Source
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
	if r.camera.FrameRate != 0 && (!camera.IsAddress(operands[0]) || hasScheme(operands[0], "rtsp", "rtsps")) {
		return usagef("-fps is for HTTP cameras and devices: packets have their own times")
	}
	if err := r.prepareFeedback(); err != nil {
		return err
	}
	create, err := chooseOutput(r.out, r.segment, std)
	if err = cmp.Or(err, refuseOverwrite(operands[0], r.out)); err != nil {
		return err
	}
	from, err := r.open(ctx, operands[0], std)
	if err != nil {
		return err
	}
	defer from.close()
	if r.feedback.on {
		if from.source, err = r.feedbackSource(from, std.log); err != nil {
			return err
		}
	}
	rx, err := reception.New(r.Options, from.session, std.log)
	if err != nil {
		return err
	}
	defer rx.Close()
	if r.http != "" {
		if rx.Viewer, err = viewer.Start(r.http, viewer.Options{Caption: from.name}); err != nil {
			return err
		}
		defer rx.Viewer.Close()
		std.log.Printf("viewer at %s", rx.Viewer.URL)
	}
	if create != nil {
		if rx.Output, err = create(); err != nil {
			return err
		}
		defer func() { err = cmp.Or(err, rx.Output.Close()) }()
	}
	if from.live {
		std.log.Printf("receiving from %s", from.name)
	}
	rx.Deadline = r.silenceLimit(operands[0], from)
	return rx.Run(ctx, from.source, from.live)
}

func (r *receiving) open(ctx context.Context, operand string, std streams) (openedSource, error) {
	switch {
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

func (r *receiving) listen(address string) (openedSource, error) {
	conn, err := udp.Listen(address, r.interfaceName)
	if err != nil {
		return openedSource{}, err
	}
	host, _, _ := net.SplitHostPort(address)
	name := udp.Scheme + net.JoinHostPort(host, strconv.Itoa(conn.LocalAddr().(*net.UDPAddr).Port))
	return openedSource{source: source.Socket(conn), socket: conn, name: name, live: true, close: func() { conn.Close() }}, nil
}
