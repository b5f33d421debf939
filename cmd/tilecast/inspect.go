package main

import (
	"cmp"
	"context"
	"flag"
	"fmt"
	"image"
	"iter"
	"slices"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/content"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/input"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

var inspectCommand = command{
	name:     "inspect",
	operands: []string{"FILE"},
	summary:  "describe a capture, an SDP file or an input of send",
	details: `FILE  a pcap or pcapng capture: its streams, with their types, tables, losses and quirks
      a .mkv recording: its frames, their times and their sizes
      an SDP file: the stream that recv would take from it
      a file or folder that send takes: its first frame, and whether RTP can carry that as it is`,
	define: func(flags *flag.FlagSet) action {
		i := inspection{payloadType: rtpjpeg.PayloadType}
		define(flags, &i.size, "size", parseSize, "the real size `WxH`, where the packets' is 0 or has wrapped at 2048")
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
	err := i.describePath(ctx, operands[0], std)
	return cmp.Or(err, i.writeTo(std.stdout))
}

func (i *inspection) describePath(ctx context.Context, path string, std streams) error {
	reader := input.Reader{Note: std.log.Warnf, KeepOrientation: true}
	if isFolder(path) {
		return i.describeFirst(reader.Frames(ctx, path))
	}
	file, err := content.Open(ctx, path, std.stdin)
	if err != nil {
		return err
	}
	defer file.Close()
	switch {
	case file.Is(content.SDP):
		return i.describeSDP(file)
	case file.Kind == content.Matroska:
		return i.describeRecording(reader.FramesOf(file))
	case file.Is(content.Capture):
		return inFile(file.Name, i.describeCapture(ctx, file))
	}
	return i.describeFirst(reader.FramesOf(file))
}

// inFile adds a file's name to an error, if there is one.
func inFile(name string, err error) error {
	if err != nil {
		return fmt.Errorf("%s: %w", name, err)
	}
	return nil
}

func (i *inspection) describeFirst(frames iter.Seq2[input.Frame, error]) error {
	for frame, err := range frames {
		if err != nil {
			return err
		} else if frame.Image == nil {
			return inFile(frame.Name, i.describeJPEG(frame.JPEG))
		}
		i.heading("%s, which send will encode", frame.Name)
		i.rowf("picture", "%dx%d", frame.Image.Bounds().Dx(), frame.Image.Bounds().Dy())
		if frame.Rate > 0 {
			i.rowf("frame rate", "%.4g", frame.Rate)
		}
		break
	}
	return nil
}

func (i *inspection) describeSDP(file *content.File) error {
	session, err := readSDP(file)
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
	if session.Changes {
		i.row("frames", "changed tiles, which only tilecast shows")
	}
	return nil
}

func (i *inspection) describeJPEG(file []byte) error {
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
	if orientation := jfif.Orientation(file); orientation > 1 {
		i.rowf("note", "its EXIF orientation is %d, so send will turn it upright", orientation)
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
		return "cannot be sent: " + describe.Error(err)
	}
	if report := sender.Report(); report.Treatment != stream.Passed {
		return fmt.Sprintf("cannot be sent as it is (%s): will be %v", report.Reason, report.Treatment)
	}
	return "can be sent as it is, in " + describe.Count(len(packets), "packet")
}

func describePicture(h *jfif.Header) string {
	restarts := "no restart markers"
	if h.RestartInterval > 0 {
		restarts = fmt.Sprintf("restart interval %d", h.RestartInterval)
	}
	return describeShape(h) + ", " + restarts
}

func describeShape(h *jfif.Header) string {
	return fmt.Sprintf("%dx%d, %v", h.Width, h.Height, h.Sampling())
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
	return describe.Count(len(tables), "custom quantization table")
}
