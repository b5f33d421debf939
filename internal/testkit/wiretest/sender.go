// Package wiretest writes RTP/JPEG packets for tests of the receiving side. It
// shares no code with the Packetizer, and it also writes what that never would:
// the other readings of the RFCs, and the mistakes of real senders.
package wiretest

import (
	"cmp"
	"encoding/binary"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/jfif"
)

// A Sender turns JPEG files into packets. Its fields may change between frames.
type Sender struct {
	// Type is 0, 2, 4 or 64, to which 1 is added for 4:2:0. Others go as they are.
	Type     uint8
	Specific uint8
	Q        uint8 // from 128 up, the file's tables go in band unless the type is 2 to 5
	LaterQ   uint8 // if not 0, the Q behind the first packet
	Tables   int   // how many go in band: 0 means 2, and -1 none
	NoHeader bool  // leave out the table header, as RFC 2035 does
	Size     int   // scan bytes in a packet; 0 means 1000

	Aligned      bool // cut type 64 at intervals; type 4 always is
	MarkerCloses bool // a marker at a cut ends the packet before it
	OtherOffsets bool // offsets leave out the DRI segment, or count the table header
	Slack        int  // bytes by which each offset overshoots the packet before
	WholeFile    bool // send the file's own headers too
	Mislabel     bool // add nothing to Type for 4:2:0
	NoSize       bool // give 0x0 where the size would wrap

	SSRC      uint32
	Sequence  uint16
	Timestamp uint32
	Frozen    bool // never advance the timestamp
}

// A Frame is a file and its packets.
type Frame struct {
	File      []byte
	Header    jfif.Header
	Scan      []byte
	Starts    []int // where in Scan each interval's data starts, behind its marker
	Timestamp uint32
	Packets   []*rtp.Packet
	Cuts      []Cut // one for each packet
}

// A Cut is the part of the scan that one packet holds.
type Cut struct {
	From, To    int
	Interval    int  // the first of its chunk
	First, Last bool // of the chunk
}

// Send returns the packets of a file, whose scan goes with all that follows it.
func (s *Sender) Send(tb testing.TB, file []byte) *Frame {
	tb.Helper()
	f := &Frame{File: file, Timestamp: s.Timestamp, Starts: []int{0}}
	at, err := f.Header.Parse(file)
	if err != nil {
		tb.Fatal(err)
	}
	f.Scan = file[at:]
	if s.WholeFile {
		f.Scan, f.Starts[0] = file, at
	}
	for i := f.Starts[0]; i+1 < len(f.Scan); i++ {
		if f.Scan[i] == 0xFF && f.Scan[i+1]&^7 == 0xD0 {
			f.Starts = append(f.Starts, i+2)
		}
	}
	s.cut(f)
	for i := range f.Cuts {
		f.Packets = append(f.Packets, s.Packet(s.payload(f, i), i == len(f.Cuts)-1))
	}
	if !s.Frozen {
		s.Timestamp += 3000
	}
	return f
}

// Packet returns the next packet of the stream, with any payload.
func (s *Sender) Packet(payload []byte, marker bool) *rtp.Packet {
	s.Sequence++
	return &rtp.Packet{
		Header: rtp.Header{
			Version: 2, PayloadType: 26, Marker: marker, SSRC: s.SSRC, SequenceNumber: s.Sequence - 1, Timestamp: s.Timestamp,
		},
		Payload: payload,
	}
}

// Renumber gives packets, some of which the caller has added to the last frame,
// consecutive numbers from that frame's first.
func (s *Sender) Renumber(f *Frame, packets []*rtp.Packet) []*rtp.Packet {
	s.Sequence = f.Packets[0].SequenceNumber
	for _, p := range packets {
		p.SequenceNumber, p.Timestamp = s.Sequence, f.Timestamp
		s.Sequence++
	}
	return packets
}

func (s *Sender) cut(f *Frame) {
	size, edges := cmp.Or(s.Size, 1000), []int{0}
	if s.Aligned || s.Type == 4 {
		for _, start := range f.Starts[1:] {
			if !s.MarkerCloses {
				start -= 2
			}
			edges = append(edges, start)
		}
	}
	edges = append(edges, len(f.Scan))
	for first := 0; first < len(edges)-1; {
		next := first + 1
		for s.Type != 4 && next < len(edges)-1 && edges[next+1]-edges[first] <= size {
			next++
		}
		for from := edges[first]; from < edges[next]; from += size {
			to := min(from+size, edges[next])
			f.Cuts = append(f.Cuts, Cut{from, to, first, from == edges[first], to == edges[next]})
		}
		first = next
	}
}

func (s *Sender) payload(f *Frame, index int) []byte {
	h, cut := &f.Header, f.Cuts[index]
	typ, specific, q, offset := s.Type, s.Specific, cmp.Or(s.Q, 255), cut.From+index*s.Slack
	if slices.Contains([]uint8{0, 2, 4, 64}, typ) && h.Sampling() == jfif.Sampling420 && !s.WholeFile && !s.Mislabel {
		typ++
	}
	var prefix []byte
	counted := s.OtherOffsets
	if s.Type == 2 || s.Type == 4 {
		prefix, counted = binary.BigEndian.AppendUint16([]byte{0xFF, 0xDD, 0, 4}, uint16(h.RestartInterval)), !counted
	} else if q >= 128 && !s.NoHeader {
		prefix = s.tableHeader(h)
	}
	if cut.From > 0 {
		q = cmp.Or(s.LaterQ, q)
		if counted {
			offset += len(prefix)
		}
		prefix = nil
	}
	switch {
	case s.Type != 4:
	case cut.First:
		specific = uint8(cut.Interval)
	case cut.Last:
		specific = 255
	default:
		specific = 254
	}

	out := binary.BigEndian.AppendUint32(nil, uint32(specific)<<24|uint32(offset))
	out = append(out, typ, q, byte((h.Width+7)/8), byte((h.Height+7)/8))
	if s.NoSize {
		out[6], out[7] = 0, 0
	}
	if s.Type == 64 {
		count := uint16(0xFFFF)
		if s.Aligned {
			count = uint16(cut.Interval)
			if cut.First {
				count |= 0x8000
			}
			if cut.Last {
				count |= 0x4000
			}
		}
		out = binary.BigEndian.AppendUint16(binary.BigEndian.AppendUint16(out, uint16(h.RestartInterval)), count)
	}
	return slices.Concat(out, prefix, f.Scan[cut.From:cut.To])
}

func (s *Sender) tableHeader(h *jfif.Header) []byte {
	out := make([]byte, 4)
	for i := range max(cmp.Or(s.Tables, 2), 0) {
		table := h.Quant[h.Components[i].Quant]
		wide := slices.Max(table[:]) > 255
		for _, step := range table {
			if wide {
				out[1] |= 1 << i
				out = append(out, byte(step>>8))
			}
			out = append(out, byte(step))
		}
	}
	binary.BigEndian.PutUint16(out[2:], uint16(len(out)-4))
	return out
}

// Extend gives a packet an RFC 3550 header extension, filled out with FF bytes.
func Extend(tb testing.TB, p *rtp.Packet, profile uint16, body []byte) *rtp.Packet {
	tb.Helper()
	for body = slices.Clone(body); len(body)%4 != 0; {
		body = append(body, 0xFF)
	}
	p.Extension, p.ExtensionProfile = true, profile
	if err := p.SetExtension(0, body); err != nil {
		tb.Fatal(err)
	}
	return p
}

// Without returns the packets that are left when those at some indexes are lost.
func Without(packets []*rtp.Packet, lost ...int) []*rtp.Packet {
	var left []*rtp.Packet
	for i, p := range packets {
		if !slices.Contains(lost, i) {
			left = append(left, p)
		}
	}
	return left
}

// Deliver gives push a packet as it would come off the network, and ignores its
// error. It then wipes the packet, as push must have copied what it keeps.
func Deliver(tb testing.TB, sent *rtp.Packet, push func(*rtp.Packet) error) {
	tb.Helper()
	var p rtp.Packet
	wire, err := sent.Marshal()
	if err = cmp.Or(err, p.Unmarshal(wire)); err != nil {
		tb.Fatal(err)
	}
	_ = push(&p)
	clear(wire)
}

// A Loop repeats one frame's packets as an endless stream, without allocating.
type Loop struct{ packets []*rtp.Packet }

// NewLoop returns a Loop over copies of the packets.
func NewLoop(packets []*rtp.Packet) Loop {
	var l Loop
	for _, p := range packets {
		l.packets = append(l.packets, p.Clone())
	}
	return l
}

// Next numbers and stamps the packets as the next frame, and returns them.
func (l Loop) Next() []*rtp.Packet {
	for _, p := range l.packets {
		p.SequenceNumber += uint16(len(l.packets))
		p.Timestamp += 3000
	}
	return l.packets
}
