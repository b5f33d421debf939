package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"net"
	"os"
	"strconv"
	"syscall"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/capture"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/content"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/source"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// openFile opens a SOURCE that is a capture or a session description.
func (r *receiving) openFile(ctx context.Context, path string, std streams) (from openedSource, err error) {
	file, err := content.Open(ctx, path, std.stdin)
	if kind := content.Named(path); errors.Is(err, fs.ErrNotExist) && kind != content.Capture && kind != content.SDP {
		return from, usagef("SOURCE %s is no file, and none of rtp://ADDR:PORT, rtsp://..., http://... and /dev/videoN", path)
	} else if err != nil {
		return from, err
	}
	if file.Is(content.Capture) {
		return r.openCapture(file, std.log)
	}
	defer file.Close()
	if file.Is(content.SDP) {
		return r.openSDP(file, std.log)
	}
	return from, file.NoPackets()
}

func (r *receiving) openSDP(file *content.File, log *console.Console) (openedSource, error) {
	session, err := readSDP(file)
	if err != nil {
		return openedSource{}, err
	}
	if session.Port == 0 {
		return openedSource{}, fmt.Errorf("%s names no port: if it came from an RTSP server, use the rtsp:// URL", file.Name)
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

// openCapture takes over the file.
func (r *receiving) openCapture(file *content.File, log *console.Console) (openedSource, error) {
	packets, err := capture.NewReader(file)
	if err != nil {
		file.Close()
		return openedSource{}, inFile(file.Name, err)
	}
	replay := func(ctx context.Context, deliver func(source.Arrival)) error {
		defer context.AfterFunc(ctx, file.Close)() // it may be a pipe
		err := source.Capture(packets, r.realTime || r.http != "")(ctx, deliver)
		for _, note := range packets.Notes() {
			log.Printf("%s", note)
		}
		if errors.Is(err, capture.ErrCutShort) {
			log.Printf("%s: %v", file.Name, err)
			return nil
		}
		return err
	}
	return openedSource{source: replay, name: file.Name, close: file.Close}, nil
}

// maxSDP is more bytes than ParseSDP takes.
const maxSDP = 2 << 20

func readSDP(file *content.File) (rtpjpeg.Description, error) {
	text, err := io.ReadAll(io.LimitReader(file, maxSDP))
	if err != nil {
		return rtpjpeg.Description{}, err
	}
	if len(text) == 0 {
		return rtpjpeg.Description{}, fmt.Errorf("%s is empty", file.Name)
	}
	session, err := rtpjpeg.ParseSDP(text)
	return session, inFile(file.Name, err)
}

func sessionAddress(session rtpjpeg.Description) string {
	return net.JoinHostPort(session.Address, strconv.Itoa(session.Port))
}

func isFolder(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
