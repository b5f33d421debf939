package stream

import (
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit/wiretest"
)

// framesOfOneFile returns the packets of so many frames, and how many each has.
func framesOfOneFile(t *testing.T, frames int) (packets []*rtp.Packet, each int) {
	file := photoFile(t, 160, 128, 0, "-restart", "1")
	var sender wiretest.Sender
	for range frames {
		packets = append(packets, sender.Send(t, file).Packets...)
	}
	return packets, len(packets) / frames
}

func TestCopyUnderAHigherNumberCostsNothing(t *testing.T) {
	packets, each := framesOfOneFile(t, 4)
	for _, jump := range []uint16{2, 20, 101, 2047, 2048, 2049, 30000} {
		for at := each; at < 2*each; at++ {
			r, stray := openReceiver(t, ReceiverOptions{}), packets[at].Clone()
			stray.SequenceNumber += jump
			receive(t, r, packets[:at+1]...)
			receive(t, r, stray)
			if missing := r.AppendMissing(nil); len(missing) > 0 {
				t.Errorf("packet %d raised by %d: %d are missing", at, jump, len(missing))
			}
			receive(t, r, packets[at+1:]...)
			highest, _ := r.HighestSequence()
			if s := r.Stats(); s.Lost+s.Reordered+s.NewSources > 0 || s.Complete != 4 || uint16(highest) != packets[len(packets)-1].SequenceNumber {
				t.Errorf("packet %d raised by %d: highest %d, %+v", at, jump, highest, s)
			}
		}
	}
}

func TestLongGapCountsOnceASecondPacketFollows(t *testing.T) {
	packets, each := framesOfOneFile(t, 150)
	r := openReceiver(t, ReceiverOptions{})
	receive(t, r, packets[:each]...)
	receiveAll(t, r, packets[149*each:]...)
	if s := r.Stats(); s.Lost != uint64(148*each) || s.Complete != 2 || s.NewSources != 0 {
		t.Errorf("after losing %d packets: %+v", 148*each, s)
	}
}
