package rtpjpeg

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// onvifWords returns a file's segments in whole words, with the fill in front, as SOS needs.
func onvifWords(f *wiretest.Frame, codes ...byte) []byte {
	segments := wiretest.Segments(f, codes...)
	return append(bytes.Repeat([]byte{0xFF}, -len(segments)&3), segments...)
}

// onvifShift adds to the offsets of packets.
func onvifShift(packets []*rtp.Packet, by int) {
	for _, p := range packets {
		var h wire.MainHeader
		_, _ = h.Parse(p.Payload)
		h.Offset += by
		h.Append(p.Payload[:0])
	}
}

// onvifMove turns a packet into one that has its scan bytes in an extension, and no payload.
func onvifMove(tb testing.TB, f *wiretest.Frame, index int) {
	cut := f.Cuts[index]
	wiretest.Extend(tb, f.Packets[index], wire.ONVIFLater, f.Scan[cut.From:cut.To]).Payload = nil
}

func TestONVIFGoesBySequenceNumbers(t *testing.T) {
	const size = 200
	file := recvPhoto(t, 0)
	for name, edit := range map[string]func(*wiretest.Sender, *wiretest.Frame) []*rtp.Packet{
		"offsets count the first extension": func(_ *wiretest.Sender, f *wiretest.Frame) []*rtp.Packet {
			segments := onvifWords(f, marker.DQT, marker.DHT)
			wiretest.Extend(t, f.Packets[0], wire.ONVIFFirst, segments)
			onvifShift(f.Packets[1:], len(segments))
			return f.Packets
		},
		"offsets count a later extension": func(_ *wiretest.Sender, f *wiretest.Frame) []*rtp.Packet {
			onvifMove(t, f, 2)
			return f.Packets
		},
		"a short first extension and a later one": func(_ *wiretest.Sender, f *wiretest.Frame) []*rtp.Packet {
			wiretest.Extend(t, f.Packets[0], wire.ONVIFFirst, onvifWords(f, marker.SOF0))
			onvifShift(f.Packets[1:], 20)
			onvifShift(f.Packets[3:], -size)
			onvifMove(t, f, 2)
			return f.Packets
		},
		"the first offset is not 0": func(_ *wiretest.Sender, f *wiretest.Frame) []*rtp.Packet {
			wiretest.Extend(t, f.Packets[0], wire.ONVIFFirst, onvifWords(f, marker.DQT))
			onvifShift(f.Packets, 140)
			return f.Packets
		},
		"the scan starts behind the header's bytes": func(s *wiretest.Sender, f *wiretest.Frame) []*rtp.Packet {
			segments, leading := onvifWords(f, marker.DQT, marker.SOS), f.Packets[0].Clone()
			leading.Payload = leading.Payload[:wire.MainHeaderSize]
			wiretest.Extend(t, leading, wire.ONVIFFirst, segments[:40])
			wiretest.Extend(t, f.Packets[0], wire.ONVIFLater, segments[40:])
			onvifShift(f.Packets, len(segments))
			onvifMove(t, f, 2)
			return s.Renumber(f, append([]*rtp.Packet{leading}, f.Packets...))
		},
	} {
		t.Run(name, func(t *testing.T) {
			d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Q: 75, Size: size}
			recvWant(t, d, recvPush(t, d, edit(&s, s.Send(t, file))...), file)
			backwards := edit(&s, s.Send(t, file))
			slices.Reverse(backwards)
			recvWant(t, d, recvPush(t, d, backwards...), file)

			// A packet that is lost or refused still leaves a gap.
			overlapping := edit(&s, s.Send(t, file))
			onvifShift(overlapping[5:6], -1)
			lacking := wiretest.Without(edit(&s, s.Send(t, file)), 5)
			if slices.ContainsFunc(recvAll(t, d, append(overlapping, lacking...)...), (*Frame).Complete) {
				t.Error("a frame that lacks bytes is complete")
			}
		})
	}
}

// Offsets do not count scan bytes in extensions, so only its number shows that such a packet is missing.
func TestONVIFMissesAPacketWithoutPayload(t *testing.T) {
	const size = 200
	file := recvPhoto(t, 0)
	d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Q: 75, Size: size}
	send := func(moved ...int) *wiretest.Frame {
		f := s.Send(t, file)
		for _, index := range slices.Backward(moved) {
			onvifShift(slices.DeleteFunc(slices.Clone(f.Packets[index+1:]), func(p *rtp.Packet) bool { return p.Payload == nil }), -size)
			onvifMove(t, f, index)
		}
		return f
	}
	for _, moved := range [][]int{{2, 5}, {2}} { // the frame shows the habit, then the frames before
		sent := send(moved...)
		frames := recvAll(t, d, wiretest.Without(sent.Packets, 2)...)
		if len(frames) != 1 || frames[0].Complete() || !bytes.Equal(frames[0].Spans()[0].Data, sent.Scan[:2*size]) {
			t.Fatalf("moved %v: want a frame that ends at the loss; %+v", moved, d.Stats())
		}
		late := send(moved...).Packets
		recvWant(t, d, recvPush(t, d, append(wiretest.Without(late, 2), late[2])...), file)
	}
}

func TestONVIFInheritsTheCoding(t *testing.T) {
	for flag, sof := range map[string]byte{"-progressive": marker.SOF2, "-arithmetic": marker.SOF9} {
		t.Run(flag, func(t *testing.T) {
			file := recvPhoto(t, 0, flag)
			d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Q: 75, NoSize: true}
			headers := [][]byte{{sof, marker.DHT, marker.SOS}, {sof, marker.SOS}, {marker.SOS}}
			if sof == marker.SOF9 { // its scan header is the usual one
				headers = append(headers, nil)
			}
			for _, codes := range headers {
				f := s.Send(t, file)
				wiretest.Extend(t, f.Packets[0], wire.ONVIFFirst, onvifWords(f, codes...))
				recvWant(t, d, recvPush(t, d, f.Packets...), file)
			}
		})
	}
}

// Of SOF and SOS, the sender may give one and leave the other to be made up.
func TestONVIFKeepsComponentIDs(t *testing.T) {
	const jfifBytes = 18
	for _, ids := range []string{"\x00\x01\x02", "\x03\x02\x01", "RGB"} {
		file := recvPhoto(t, 0)
		file = slices.Concat(file[:2], file[2+jfifBytes:]) // so that the ids tell the colour space
		sof, sos := bytes.Index(file, []byte{0xFF, marker.SOF0}), bytes.Index(file, []byte{0xFF, marker.SOS})
		for i, id := range []byte(ids) {
			file[sof+10+3*i], file[sos+5+2*i] = id, id
		}
		d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Q: 75, NoSize: true}
		for _, codes := range [][]byte{{marker.SOF0}, {marker.SOF0, marker.SOS}, {marker.SOS}, {marker.DQT}, nil} {
			t.Run(fmt.Sprintf("ids %X with segments %X", ids, codes), func(t *testing.T) {
				f := s.Send(t, file)
				wiretest.Extend(t, f.Packets[0], wire.ONVIFFirst, onvifWords(f, codes...))
				recvWant(t, d, recvPush(t, d, f.Packets...), file)
			})
		}
	}
}

func TestONVIFKeepsHuffmanTablesToTheirType(t *testing.T) {
	standard, custom := sendPhoto(t, 2048, 16), sendPhoto(t, 2048, 16, "-optimize")
	h, _ := sendParts(t, custom)
	types := map[uint8]CustomType{128: {Sampling: jfif.Sampling420, DC: [2]jfif.HuffmanTable(h.DC[:]), AC: [2]jfif.HuffmanTable(h.AC[:])}}
	for _, files := range [][][]byte{{standard, custom}, {custom, standard}} {
		p, d := sendPacketizer(t, PacketizerOptions{Types: types}), recvDepacketizer(t, DepacketizerOptions{Types: types})
		for i, file := range files {
			packets, err := p.Packetize(file, uint32(3000*i))
			if err != nil {
				t.Fatal(err)
			}
			recvWant(t, d, recvPush(t, d, packets...), file)
		}
	}
}

// What an extension overrules is not to be believed when the extension is lost.
func TestONVIFOverrulesLaterPackets(t *testing.T) {
	marked := recvPhoto(t, 0, "-restart", "2B")
	for name, c := range map[string]struct {
		file     []byte
		code     byte
		interval byte // in the restart header
	}{
		"restart interval": {marked, marker.DRI, 3},
		"choice of tables": {sendEdited(t, marked, func(h *jfif.Header) { h.Components[2].Quant = 0 }), marker.SOF0, 2},
	} {
		t.Run(name, func(t *testing.T) {
			d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Type: 64, Aligned: true, Q: 75, Size: 300}
			for _, lost := range []int{0, 0, 1} {
				sent := s.Send(t, c.file)
				for _, p := range sent.Packets {
					p.Payload[wire.MainHeaderSize+1] = c.interval
				}
				wiretest.Extend(t, sent.Packets[0], wire.ONVIFFirst, onvifWords(sent, c.code))
				frames := recvAll(t, d, sent.Packets[lost:]...)
				if len(frames) != 1 || *frames[0].Header() != sent.Header {
					t.Fatalf("%d lost: %d frames, or the wrong header", lost, len(frames))
				}
				recvCheckSpans(t, frames[0], sent)
			}
		})
	}
}

// The type says nothing about a sampling that extensions give, even if they are lost.
func TestONVIFSamplingIsNotSecondGuessed(t *testing.T) {
	for _, sampling := range []string{"1x1", "2x2"} {
		d, s := recvDepacketizer(t, DepacketizerOptions{}), wiretest.Sender{Q: 75, Size: 400, Mislabel: true}
		send := func() []*rtp.Packet {
			f := s.Send(t, recvPhoto(t, 0, "-sample", sampling))
			leading := f.Packets[0].Clone()
			leading.Payload = leading.Payload[:wire.MainHeaderSize]
			wiretest.Extend(t, leading, wire.ONVIFFirst, onvifWords(f, marker.SOF0))
			return s.Renumber(f, append([]*rtp.Packet{leading}, f.Packets...))
		}
		want := *recvPush(t, d, slices.Concat(send(), send())...)[0].Header()
		for n := range 2 * memoryFrames {
			frames := recvAll(t, d, send()[1:]...)
			if len(frames) != 1 || *frames[0].Header() != want || d.Stats().Quirks[QuirkWrongSampling] > 0 {
				t.Errorf("%s: frame %d is dropped, or its sampling is doubted; %+v", sampling, n, d.Stats())
				break
			}
		}
	}
}
