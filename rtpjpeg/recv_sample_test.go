package rtpjpeg

import (
	"errors"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
)

// recvSample treats a frame's packets as pion's sample builder does.
func recvSample(t *testing.T, d rtp.Depacketizer, packets []*rtp.Packet) (sample []byte, err error) {
	t.Helper()
	for _, p := range packets {
		part, err := d.Unmarshal(p.Payload)
		if err != nil {
			return nil, err
		}
		sample = append(sample, part...)
	}
	return sample, nil
}

func TestSampleDepacketizer(t *testing.T) {
	plain, marked := recvPhoto(t, 0), recvPhoto(t, 0, "-restart", "1")
	var d SampleDepacketizer
	for name, c := range map[string]struct {
		wiretest.Sender
		file []byte
	}{
		"type 1":             {wiretest.Sender{Size: 200}, plain},
		"type 3":             {wiretest.Sender{Type: 2, Q: 75}, marked},
		"type 5":             {wiretest.Sender{Type: 4, Q: 75, OtherOffsets: true}, marked},
		"type 65":            {wiretest.Sender{Type: 64, Aligned: true}, marked},
		"unannounced":        {wiretest.Sender{Size: 1500}, marked},
		"whole file":         {wiretest.Sender{Q: 1, WholeFile: true}, marked},
		"whole file, cut up": {wiretest.Sender{Q: 1, WholeFile: true, Size: 100}, marked},
	} {
		t.Run(name, func(t *testing.T) {
			d = SampleDepacketizer{}
			packets := c.Send(t, c.file).Packets
			for i, p := range packets {
				if d.IsPartitionHead(p.Payload) != (i == 0) || d.IsPartitionTail(p.Marker, p.Payload) != (i == len(packets)-1) {
					t.Errorf("packet %d is taken for the wrong end of its frame", i)
				}
			}
			sample, err := recvSample(t, &d, append(packets[:1:1], append([]*rtp.Packet{{}}, packets[1:]...)...))
			if err != nil {
				t.Fatal(err)
			}
			recvSamePixels(t, sample, c.file)
		})
	}
	if d.IsPartitionHead(nil) {
		t.Error("an empty payload is taken for a head")
	}
}

func TestSampleDepacketizerRefusals(t *testing.T) {
	large := testkit.Cjpeg(t, testkit.Photo(t, 2560, 32, 0), "-restart", "1")
	d, err := NewSampleDepacketizer(DepacketizerOptions{Width: 2560, Height: 32})
	if err != nil {
		t.Fatal(err)
	}
	var s wiretest.Sender
	// No marker lies in the first packet, so the first frame only teaches the interval.
	if _, err := recvSample(t, d, s.Send(t, large).Packets); !errors.Is(err, ErrUnsupported) || d.Err() != err {
		t.Errorf("the first frame: %v, and Err = %v", err, d.Err())
	}
	if _, err := recvSample(t, d, wiretest.Without(s.Send(t, large).Packets, 1)); !errors.Is(err, ErrMalformed) {
		t.Errorf("a frame with a gap: %v", err)
	}
	sample, err := recvSample(t, d, s.Send(t, large).Packets)
	if err != nil {
		t.Fatal(err)
	}
	recvSamePixels(t, sample, large)
}
