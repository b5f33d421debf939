package main

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"flag"
	"fmt"
	"image"
	"io"
	"os"
	"slices"

	"github.com/tilecast/tilecast/internal/mjpeg"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

var inspectCommand = command{
	name:     "inspect",
	operands: []string{"FILE"},
	summary:  "describe a capture, a JPEG file or an SDP file",
	details: `FILE  a pcap or pcapng capture: its streams, with their types, tables, losses and quirks
      a JPEG file, or the first frame of an .mjpeg: whether RTP can carry it as it is
      FILE.sdp: the stream that recv would take from it`,
	define: func(flags *flag.FlagSet) action {
		i := inspection{payloadType: rtpjpeg.PayloadType}
		defineSize(flags, &i.size)
		definePayloadType(flags, &i.payloadType)
		return i.run
	},
}

// An inspection is one run of the inspect command.
type inspection struct {
	size        image.Point
	payloadType uint8
	report
}

// run prints what it found out even if it then failed.
func (i *inspection) run(ctx context.Context, std streams, operands []string) error {
	err := i.describeFile(ctx, operands[0])
	return cmp.Or(err, i.writeTo(std.stdout))
}

func (i *inspection) describeFile(ctx context.Context, path string) error {
	if hasExtension(path, ".sdp") {
		return i.describeSDP(path)
	}
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	defer file.Close()
	in := bufio.NewReader(file)
	start, err := in.Peek(2)
	switch {
	case err != nil && err != io.EOF:
		return err
	case string(start) == "\xFF\xD8":
		err = i.describeJPEG(in)
	case hasExtension(path, ".jpg", ".jpeg"):
		err = errors.New("not a JPEG file: it does not begin with FF D8")
	default:
		err = i.describeCapture(ctx, in)
	}
	if err != nil {
		return fmt.Errorf("%s: %w", path, err)
	}
	return nil
}

func (i *inspection) describeSDP(path string) error {
	session, err := readSDP(path)
	if err != nil {
		return err
	}
	i.heading("JPEG stream")
	i.row("address", sessionAddress(session))
	i.rowf("payload type", "%d", session.PayloadType)
	if session.Width > 0 {
		i.rowf("size", "%dx%d", session.Width, session.Height)
	}
	if session.FrameRate > 0 {
		i.rowf("frame rate", "%.4g", session.FrameRate)
	}
	return nil
}

func (i *inspection) describeJPEG(in io.Reader) error {
	file, err := mjpeg.NewReader(in).Next()
	if err == io.EOF {
		err = errors.New("no JPEG segment follows the first marker")
	}
	if err != nil {
		return err
	}
	var h jfif.Header
	if _, err := h.Parse(file); err != nil {
		return err
	}
	coding := map[bool]string{false: "sequential", true: "progressive"}[h.Progressive]
	switch {
	case h.Arithmetic:
		coding += ", arithmetic"
	case h.StandardHuffman():
		coding += ", standard Huffman tables"
	default:
		coding += ", custom Huffman tables"
	}
	i.heading("JPEG file of %d bytes", len(file))
	i.row("picture", describePicture(&h))
	i.rowf("coding", "%d-bit %v, %s", h.Precision, h.Color, coding)
	i.row("tables", describeTables(&h))
	for _, format := range []rtpjpeg.Format{rtpjpeg.RFC2435, rtpjpeg.RFC2035} {
		i.row(format.String(), describeTreatment(file, format))
	}
	if h.Width%8 != 0 || h.Height%8 != 0 {
		i.row("note", "RTP rounds sizes up to a multiple of 8")
	}
	if max(h.Width, h.Height) > 2040 {
		i.row("note", "over 2040 pixels, GStreamer needs the file from send -sdp, and FFmpeg cannot receive it")
	}
	if slices.ContainsFunc(usedTables(&h), func(t jfif.QuantTable) bool { return slices.Max(t[:]) > 255 }) {
		i.row("note", "FFmpeg and GStreamer misread 16-bit tables: send -quality re-encodes")
	}
	return nil
}

// describeTreatment finds out what send would do with a file by doing it.
func describeTreatment(file []byte, format rtpjpeg.Format) string {
	sender, err := stream.NewSender(stream.SenderOptions{Packets: rtpjpeg.PacketizerOptions{Format: format}})
	if err != nil {
		return err.Error()
	}
	defer sender.Close()
	packets, err := sender.SendJPEG(file, 0)
	if err != nil {
		return "cannot be sent: " + asFlags(err.Error())
	}
	if report := sender.Report(); report.Treatment != stream.Passed {
		return fmt.Sprintf("cannot be sent as it is (%s): will be %v", report.Reason, report.Treatment)
	}
	return "can be sent as it is, in " + count(len(packets), "packet")
}

func describePicture(h *jfif.Header) string {
	restarts := "no restart markers"
	if h.RestartInterval > 0 {
		restarts = fmt.Sprintf("restart interval %d", h.RestartInterval)
	}
	return fmt.Sprintf("%dx%d, %v, %s", h.Width, h.Height, h.Sampling(), restarts)
}

// usedTables returns the components' quantization tables, without repeats in a row.
func usedTables(h *jfif.Header) (tables []jfif.QuantTable) {
	for _, c := range h.Components[:h.NumComponents] {
		tables = append(tables, h.Quant[c.Quant])
	}
	return slices.Compact(tables)
}

func describeTables(h *jfif.Header) string {
	tables := usedTables(h)
	if len(tables) == 2 {
		if q, ok := jfif.Quality(&tables[0], &tables[1]); ok {
			return fmt.Sprintf("those of Q=%d", q)
		}
	}
	return count(len(tables), "custom quantization table")
}
