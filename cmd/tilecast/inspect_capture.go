package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/capture"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/source"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// These bound the memory for a capture in which everything varies.
const (
	maxStreams      = 64
	maxStreamMemory = 64 << 20
)

// A capturedStream gathers the facts about one JPEG stream.
type capturedStream struct {
	id           source.StreamID
	from         netip.AddrPort
	first, last  time.Time
	depacketizer *rtpjpeg.Depacketizer
	lastRefusal  error

	types, qs, pictures, tables describe.Tally
}

func (i *inspection) describeCapture(ctx context.Context, in io.Reader) error {
	file, err := capture.NewReader(in)
	if err != nil {
		return err
	}
	var streams []*capturedStream
	var others describe.Tally
	for ctx.Err() == nil {
		var d capture.Datagram
		if d, err = file.Next(); err != nil {
			break
		}
		packet := source.Parse(d.Payload)
		if packet == nil {
			others.Add("RTCP or not RTP")
			continue
		} else if packet.PayloadType != i.payloadType {
			others.Add(fmt.Sprintf("payload type %d", packet.PayloadType))
			continue
		}
		id := source.StreamID{SSRC: packet.SSRC, To: d.To}
		n := slices.IndexFunc(streams, func(s *capturedStream) bool { return s.id == id })
		if n < 0 && len(streams) == maxStreams {
			others.Add("further JPEG streams")
			continue
		} else if n < 0 {
			options := rtpjpeg.DepacketizerOptions{Width: i.size.X, Height: i.size.Y, MaxMemory: maxStreamMemory, Changes: true}
			depacketizer, err := rtpjpeg.NewDepacketizer(options)
			if err != nil {
				return err
			}
			n, streams = len(streams), append(streams, &capturedStream{id: id, from: d.From, first: d.Time, depacketizer: depacketizer})
		}
		streams[n].push(packet, d.Time)
	}

	for _, s := range streams {
		s.describe(&i.report)
	}
	i.heading("%s of payload type %d", describe.Count(len(streams), "stream"), i.payloadType)
	i.row("other UDP", others.String())
	if len(streams) == 0 && others.String() != "" {
		i.row("note", "if JPEG has a dynamic payload type here, name it with -pt")
	}
	for _, note := range file.Notes() {
		i.row("note", note)
	}
	if errors.Is(err, capture.ErrCutShort) {
		i.row("note", err.Error())
	} else if err != io.EOF {
		return err
	}
	return nil
}

func (s *capturedStream) push(packet *rtp.Packet, at time.Time) {
	s.last = at
	if err := s.depacketizer.Push(packet); err != nil {
		s.lastRefusal = err
	}
	s.takeFrames()
}

func (s *capturedStream) takeFrames() {
	for frame := s.depacketizer.Pop(); frame != nil; frame = s.depacketizer.Pop() {
		if h := frame.Header(); frame.HasChanges() { // each tile has its own tables
			s.types.Add(fmt.Sprintf("type %d, changed tiles", frame.Type))
			s.pictures.Add(describeShape(h))
		} else {
			s.types.Add(fmt.Sprintf("type %d", frame.Type))
			s.qs.Add(fmt.Sprintf("Q=%d", frame.Q))
			s.pictures.Add(describePicture(h))
			s.tables.Add(describeTables(h))
		}
		frame.Release()
	}
}

func (s *capturedStream) describe(r *report) {
	s.depacketizer.Flush()
	s.takeFrames()
	stats := s.depacketizer.Stats()
	r.heading("SSRC 0x%08x, from %v to %v", s.id.SSRC, s.from, s.id.To)
	r.rowf("length", "%.2f s, %d bytes of payload", s.last.Sub(s.first).Seconds(), stats.Bytes)
	r.row("packets", describe.Packets(stats))
	r.row("frames", describe.Frames(stats))
	r.row("types", s.types.String())
	r.row("Q", s.qs.String())
	r.row("tables", s.tables.String())
	r.row("pictures", s.pictures.String())
	r.row("quirks", describe.Counts[rtpjpeg.Quirk](stats.Quirks[:]))
	r.row("last drop", describe.Error(stats.LastDrop))
	if s.lastRefusal != nil && s.lastRefusal != stats.LastDrop {
		r.row("last refusal", describe.Error(s.lastRefusal))
	}
}
