package main

import (
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"net"
	"os"
	"strconv"
	"syscall"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/capture"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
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
		defineFrames(flags, &r.limit)
		defineSize(flags, &r.size)
		defineBackend(flags, &r.backend)
		defineInterface(flags, &r.interfaceName)
		definePayloadType(flags, &r.payloadType)
		defineHTTP(flags, &r.http, "")
		define(flags, &r.ssrc, "ssrc", parseSSRC, "take only the stream with this `SSRC` (default: the first one seen)")
		flags.StringVar(&r.out, "o", "", "write to `OUT`: DIR/, FILE.mjpeg, FILE.y4m, or - for .mjpeg on standard output")
		r.camera.define(flags)
		flags.BoolVar(&r.completeOnly, "complete", false, "drop damaged frames instead of painting them")
		flags.DurationVar(&r.wait, "wait", defaultWait, "the `TIME` that a damaged frame waits for late packets")
		return r.run
	},
}

// receiving is one run of the recv command.
type receiving struct {
	receptionOptions
	out, http     string
	interfaceName string
	camera        cameraFlags
}

// An openedSource is an opened SOURCE.
type openedSource struct {
	source  source.Source
	name    string // without credentials
	live    bool
	session rtpjpeg.Description
	close   func()
}

func (r *receiving) run(ctx context.Context, std streams, operands []string) (err error) {
	if r.wait < 0 {
		return usagef("-wait cannot be negative")
	}
	create, err := chooseOutput(r.out, std)
	if err = cmp.Or(err, refuseOverwrite(operands[0], r.out)); err != nil {
		return err
	}
	from, err := r.open(operands[0], std.log)
	if err != nil {
		return err
	}
	defer from.close()
	reception, err := newReception(r.receptionOptions, from.session, std.log)
	if err != nil {
		return err
	}
	defer reception.close()
	if r.http != "" {
		if reception.viewer, err = viewer.Start(r.http, viewer.Options{Caption: from.name}); err != nil {
			return err
		}
		defer reception.viewer.Close()
		std.log.Printf("viewer at %s", reception.viewer.URL)
	}
	if create != nil {
		if reception.output, err = create(); err != nil {
			return err
		}
		defer func() { err = cmp.Or(err, reception.output.Close()) }()
	}
	if from.live {
		std.log.Printf("receiving from %s", from.name)
	}
	return reception.run(ctx, from.source, from.live)
}

func (r *receiving) open(operand string, log *console.Console) (openedSource, error) {
	switch {
	case camera.IsAddress(operand):
		cam, err := r.camera.open(operand, r.size, log)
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
	case hasExtension(operand, ".sdp"):
		return r.openSDP(operand, log)
	case hasExtension(operand, ".pcap", ".pcapng", ".cap", ".gz"):
		return r.openCapture(operand, log)
	}
	return openedSource{}, usagef("SOURCE %q is none of rtp://ADDR:PORT, rtsp://..., http://..., /dev/videoN, FILE.sdp, FILE.pcap and FILE.pcapng", operand)
}

func (r *receiving) listen(address string) (openedSource, error) {
	conn, err := udp.Listen(address, r.interfaceName)
	if err != nil {
		return openedSource{}, err
	}
	host, _, _ := net.SplitHostPort(address)
	name := udp.Scheme + net.JoinHostPort(host, strconv.Itoa(conn.LocalAddr().(*net.UDPAddr).Port))
	return openedSource{source: source.Socket(conn), name: name, live: true, close: func() { conn.Close() }}, nil
}

func (r *receiving) openSDP(path string, log *console.Console) (openedSource, error) {
	session, err := readSDP(path)
	if err != nil {
		return openedSource{}, err
	}
	if session.Port == 0 {
		return openedSource{}, fmt.Errorf("%s names no port: if it came from an RTSP server, use the rtsp:// URL", path)
	}
	from, err := r.listen(sessionAddress(session))
	if errors.Is(err, syscall.EADDRNOTAVAIL) { // the sender's address, or that of a NAT
		log.Printf("%s is not this machine: listening on all its addresses", session.Address)
		session.Address = ""
		from, err = r.listen(sessionAddress(session))
	}
	from.session = session
	return from, err
}

func (r *receiving) openCapture(path string, log *console.Console) (openedSource, error) {
	file, err := os.Open(path)
	if err != nil {
		return openedSource{}, err
	}
	packets, err := capture.NewReader(file)
	if err != nil {
		file.Close()
		return openedSource{}, fmt.Errorf("%s: %w", path, err)
	}
	replay := func(ctx context.Context, deliver func(source.Arrival)) error {
		defer context.AfterFunc(ctx, func() { file.Close() })() // it may be a named pipe
		err := source.Capture(packets, r.http != "")(ctx, deliver)
		for _, note := range packets.Notes() {
			log.Printf("%s", note)
		}
		if errors.Is(err, capture.ErrCutShort) {
			log.Printf("%s: %v", path, err)
			return nil
		}
		return err
	}
	return openedSource{source: replay, name: path, close: func() { file.Close() }}, nil
}

func readSDP(path string) (rtpjpeg.Description, error) {
	file, err := os.Open(path)
	if err != nil {
		return rtpjpeg.Description{}, err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, 2<<20)) // more than ParseSDP takes
	if err != nil {
		return rtpjpeg.Description{}, err
	}
	session, err := rtpjpeg.ParseSDP(text)
	if err != nil {
		return session, fmt.Errorf("%s: %w", path, err)
	}
	return session, nil
}

func sessionAddress(session rtpjpeg.Description) string {
	return net.JoinHostPort(session.Address, strconv.Itoa(session.Port))
}
