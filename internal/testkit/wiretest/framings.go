package wiretest

import (
	"cmp"
	"slices"
	"sync"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
)

// A Framing is one way in which a sender puts a short, small clip into packets.
type Framing struct {
	Name   string
	Sender Sender
	// Broken says that no receiver can show the stream, which only serves to mislead one.
	Broken bool

	files [][]byte
	// before may change the sender for the n-th frame, and after its packets.
	before func(s *Sender, n int)
	after  func(tb testing.TB, s *Sender, f *Frame)
}

// The framings' files have FramingQuality. A receiver must be given its tables
// under AgreedQ.
const (
	FramingQuality = 30
	AgreedQ        = 200
)

// Send returns the packets of the clip's n-th frame. s starts as a copy of f.Sender.
func (f *Framing) Send(tb testing.TB, s *Sender, n int) []*rtp.Packet {
	if f.before != nil {
		f.before(s, n)
	}
	frame := s.Send(tb, f.files[n%len(f.files)])
	if f.after != nil {
		f.after(tb, s, frame)
	}
	return frame.Packets
}

var framings struct {
	sync.Mutex
	all []Framing
}

// Framings returns every framing. Nearly all claim one size, so that what a
// receiver learns from one would apply to the others.
func Framings(tb testing.TB) []Framing {
	tb.Helper()
	framings.Lock()
	defer framings.Unlock()
	if framings.all == nil {
		framings.all = makeFramings(tb)
	}
	return framings.all
}

func makeFramings(tb testing.TB) []Framing {
	const width, height, q = 96, 48, FramingQuality
	sized := func(width, height int, flags ...string) (files [][]byte) {
		for n := range 2 {
			files = append(files, testkit.Cjpeg(tb, testkit.Photo(tb, width, height, 7*n), append(flags, "-quality", "30")...))
		}
		return files
	}
	clip := func(flags ...string) [][]byte { return sized(width, height, flags...) }
	plain, plain422 := clip(), clip("-sample", "2x1")
	marked, rows := clip("-restart", "1B", "-sample", "2x1"), clip("-restart", "1")

	extend := func(codes ...byte) func(testing.TB, *Sender, *Frame) {
		return func(tb testing.TB, _ *Sender, f *Frame) { Extend(tb, f.Packets[0], 0xFFD8, Segments(f, codes...)) }
	}
	claimUsualSize := func(_ testing.TB, _ *Sender, f *Frame) {
		for _, p := range f.Packets {
			p.Payload[6], p.Payload[7] = width/8, height/8
		}
	}
	all := []Framing{
		{Name: "type 0", Sender: Sender{Q: q}, files: plain422},
		{Name: "type 1", Sender: Sender{}, files: plain},
		{Name: "one packet a frame", Sender: Sender{Q: q, Size: 2000}, files: plain},
		{Name: "tiny packets", Sender: Sender{Type: 64, Q: q, Size: 9}, files: rows},
		{Name: "one timestamp", Sender: Sender{Q: q, Frozen: true}, files: plain},
		{Name: "one timestamp, aligned", Sender: Sender{Type: 64, Q: q, Aligned: true, Frozen: true}, files: marked},
		{Name: "unannounced markers", Sender: Sender{Q: q}, files: marked},
		{Name: "Q changes", Sender: Sender{Q: 128, LaterQ: 94, Tables: 3}, files: marked},
		{Name: "type 2", Sender: Sender{Type: 2, Q: q}, files: marked},
		{Name: "type 5", Sender: Sender{Type: 4, Q: q}, files: rows},
		{Name: "type 4, other offsets", Sender: Sender{Type: 4, Q: q, OtherOffsets: true}, files: marked},
		{Name: "type 64", Sender: Sender{Type: 64}, files: marked},
		{Name: "type 64, overshooting", Sender: Sender{Type: 64, Slack: 12}, files: marked},
		{Name: "type 64, aligned", Sender: Sender{Type: 64, Q: q, Aligned: true}, files: marked},
		{Name: "type 64, markers close", Sender: Sender{Type: 64, Q: AgreedQ, Aligned: true, MarkerCloses: true}, files: marked},
		{Name: "agreed tables", Sender: Sender{Type: 64, Q: AgreedQ, Tables: -1}, files: rows},
		{Name: "cached tables", Sender: Sender{Type: 64, Q: 128}, files: rows, before: func(s *Sender, n int) {
			s.Tables = -min(n%8, 1)
		}},
		{Name: "mislabelled", Sender: Sender{Q: q, Mislabel: true}, files: plain},
		{Name: "fields", Sender: Sender{Type: 64, Q: q}, files: rows, before: func(s *Sender, n int) {
			s.Specific = uint8(1 + n%2)
		}},
		{Name: "no marker bit", Sender: Sender{Type: 64, Q: q}, files: marked, after: func(_ testing.TB, _ *Sender, f *Frame) {
			f.Packets[len(f.Packets)-1].Marker = false
		}},
		{Name: "empty marker packet", Sender: Sender{Type: 64, Q: q}, files: marked, after: func(_ testing.TB, s *Sender, f *Frame) {
			f.Packets[len(f.Packets)-1].Marker = false
			f.Packets = s.Renumber(f, append(f.Packets, s.Packet(nil, true)))
		}},
		{Name: "surplus rows", Sender: Sender{Type: 64, Q: q}, files: sized(width, height+16, "-restart", "1B", "-sample", "2x1"), after: claimUsualSize},
		{Name: "too tall", Broken: true, Sender: Sender{Type: 64, Q: q}, files: sized(width, 3*height, "-restart", "1B", "-sample", "2x1"), after: claimUsualSize},
		{Name: "whole grey file", Sender: Sender{Q: q, WholeFile: true}, files: clip("-grayscale", "-restart", "4B")},
		{Name: "whole progressive file", Sender: Sender{Q: q, WholeFile: true}, files: clip("-progressive")},
		{Name: "ONVIF size", Sender: Sender{Type: 64, Q: q, NoSize: true}, files: rows, after: extend(marker.SOF0)},
		{Name: "ONVIF tables", Sender: Sender{Q: q, NoSize: true}, files: clip("-optimize", "-restart", "2B"),
			after: extend(marker.SOF0, marker.DHT, marker.DQT, marker.DRI)},
		{Name: "ONVIF scan bytes", Sender: Sender{Q: q}, files: plain422, after: func(tb testing.TB, _ *Sender, f *Frame) {
			Extend(tb, f.Packets[0], 0xFFD8, nil)
			Extend(tb, f.Packets[2], 0xFFFF, slices.Clone(f.Scan[f.Cuts[2].From:f.Cuts[2].To])).Payload = nil
		}},
	}
	for i := range all {
		all[i].Sender.Size = cmp.Or(all[i].Sender.Size, 40)
	}
	return all
}
