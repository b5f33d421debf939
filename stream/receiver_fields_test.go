package stream

import (
	"bytes"
	"image"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// fieldFile is 4:2:2, so that each line of pixels has its own line of chroma.
func fieldFile(tb testing.TB, frame int) []byte {
	return photoFile(tb, 168, 56, frame, "-restart", "4B", "-sample", "2x1")
}

// woven returns the picture whose lines come from two fields in turn.
func woven(upper, lower *image.RGBA) *image.RGBA {
	out := image.NewRGBA(image.Rect(0, 0, upper.Rect.Dx(), 2*upper.Rect.Dy()))
	for y := range out.Rect.Dy() {
		field := [2]*image.RGBA{upper, lower}[y%2]
		copy(out.Pix[y*out.Stride:][:out.Stride], field.Pix[y/2*field.Stride:])
	}
	return out
}

// A fieldSender sends fields, which are photographs by their frame number.
type fieldSender struct {
	*wiretest.Sender
	tb     testing.TB
	shared bool // both fields of a picture have one timestamp
}

func (s fieldSender) send(field rtpjpeg.Field, frame int) []*rtp.Packet {
	s.Specific = uint8(field)
	if s.shared && field == rtpjpeg.FieldEven && !s.Frozen {
		s.Timestamp -= 3000
	}
	return s.Send(s.tb, fieldFile(s.tb, frame)).Packets
}

func (s fieldSender) pair(odd, even int) []*rtp.Packet {
	return append(s.send(rtpjpeg.FieldOdd, odd), s.send(rtpjpeg.FieldEven, even)...)
}

func wantFields(tb testing.TB, p *Picture, share float64, odd, even int) {
	tb.Helper()
	want := woven(reference(tb, fieldFile(tb, even)), reference(tb, fieldFile(tb, odd)))
	if !bytes.Equal(pixelsOf(p.Image).Pix, want.Pix) || p.FreshShare() != share {
		tb.Fatalf("want fields %d and %d with a share of %v, not %v", odd, even, share, p.FreshShare())
	}
}

func TestReceiverWeavesFields(t *testing.T) {
	eachBackend(t, func(t *testing.T, options ReceiverOptions) {
		r, s := openReceiver(t, options), fieldSender{Sender: tiledSender(), tb: t}
		wantFields(t, receiveOne(t, r, s.send(rtpjpeg.FieldEven, 2)...), 0.5, 2, 2)
		if pictures := receive(t, r, s.pair(0, 1)...); len(pictures) != 1 || pictures[0].Timestamp != 3000 {
			t.Fatalf("%d pictures of a pair, or not the odd field's timestamp", len(pictures))
		} else {
			wantFields(t, pictures[0], 1, 0, 1)
		}
		wantFields(t, receiveOne(t, r, s.send(rtpjpeg.FieldOdd, 2)...), 0.5, 2, 1)
		wantFields(t, receiveOne(t, r, s.send(rtpjpeg.FieldSingle, 0)...), 1, 0, 0)
		wantFields(t, receiveOne(t, r, s.send(rtpjpeg.FieldOdd, 2)...), 0.5, 2, 2)
	})
}

func TestDamagedFieldKeepsItsOwnLines(t *testing.T) {
	r, s := openReceiver(t, ReceiverOptions{}), fieldSender{Sender: tiledSender(), tb: t}
	receive(t, r, s.pair(0, 1)...)
	p := receiveOne(t, r, wiretest.Without(s.pair(2, 1), 3)...)
	field := func(frame int) *image.RGBA { return reference(t, fieldFile(t, frame)) }
	wantTiles(t, p, woven(field(1), field(2)), woven(field(1), field(0)))
	if p.Complete() || p.FreshShare() < 0.9 {
		t.Errorf("share %v", p.FreshShare())
	}
}

func TestBurstNeverWeavesTwoPictures(t *testing.T) {
	for _, c := range []struct{ shared, frozen bool }{{}, {shared: true}, {frozen: true}} {
		for _, completeOnly := range []bool{false, true} {
			r := openReceiver(t, ReceiverOptions{Packets: rtpjpeg.DepacketizerOptions{CompleteOnly: completeOnly}})
			s := fieldSender{tiledSender(), t, c.shared}
			s.Frozen = c.frozen
			receive(t, r, append(s.pair(0, 0), s.pair(0, 0)...)...)

			odd := s.send(rtpjpeg.FieldOdd, 1)
			s.send(rtpjpeg.FieldEven, 1)
			s.send(rtpjpeg.FieldOdd, 2)
			pictures := receiveAll(t, r, append(odd, s.send(rtpjpeg.FieldEven, 2)...)...)
			if completeOnly {
				if stats := r.Stats(); len(pictures) > 0 || stats.Drops[rtpjpeg.DropIncomplete] != 2 {
					t.Errorf("%+v: %d pictures; %+v", c, len(pictures), stats)
				}
				continue
			}
			if len(pictures) != 2 {
				t.Fatalf("%+v: %d pictures", c, len(pictures))
			}
			wantFields(t, pictures[0], 0.5, 1, 0)
			wantFields(t, pictures[1], 0.5, 1, 2)

			// A burst between the fields of one picture does not part them, if timestamps can tell.
			odd = s.send(rtpjpeg.FieldOdd, 0)
			pictures = receiveAll(t, r, slices.Concat(odd[:len(odd)-3], s.send(rtpjpeg.FieldEven, 0)[3:])...)
			if (len(pictures) == 1) == c.frozen {
				t.Errorf("%+v: %d pictures", c, len(pictures))
			}
		}
	}
}

// Grey comes as 4:2:0, but in smaller tiles.
func TestFieldsWithOtherTilesAreNotOnePicture(t *testing.T) {
	r, s := openReceiver(t, ReceiverOptions{}), wiretest.Sender{WholeFile: true, Q: 75, Size: 200}
	s.Specific = uint8(rtpjpeg.FieldOdd)
	odd := s.Send(t, photoFile(t, 168, 56, 0, "-grayscale")).Packets
	s.Specific = uint8(rtpjpeg.FieldEven)
	even := s.Send(t, photoFile(t, 168, 56, 0)).Packets
	p := receiveOne(t, r, slices.Concat(odd[:len(odd)-1], even)...)
	if fresh := p.AppendFresh(nil); len(fresh) > 0 || p.FreshShare() != 0.5 {
		t.Errorf("share %v, and fresh in both fields: %v", p.FreshShare(), fresh)
	}
}
