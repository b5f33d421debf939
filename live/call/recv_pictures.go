package call

import (
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/stream"
)

const (
	// maxQueuedPackets wait while a picture is decoded.
	maxQueuedPackets = 4096
	// maxQueuedPictures wait for the user. The frames behind a damaged one all
	// become ready with it.
	maxQueuedPictures = 8
	// shortestSilence ends a frame whose last packet was lost, if no other
	// follows. It is more than the gap between packets at the lowest bitrate.
	shortestSilence = 150 * time.Millisecond
)

// A pictureQueue decodes the peer's packets on a goroutine of its own.
type pictureQueue struct {
	packets  chan timedPacket
	pictures chan *stream.Picture
	done     chan struct{}

	receiver *stream.Receiver
}

type timedPacket struct {
	*rtp.Packet
	arrivedAt time.Time
}

func newPictureQueue(options stream.ReceiverOptions) (*pictureQueue, error) {
	options.Packets.MaxLate, options.Packets.MaxOpenFrames = 0, 0 // only time ends a wait
	options.Wait, options.Silence = DefaultWait, DefaultWait+shortestSilence
	receiver, err := stream.NewReceiver(options)
	return &pictureQueue{
		packets:  make(chan timedPacket, maxQueuedPackets),
		pictures: make(chan *stream.Picture, maxQueuedPictures),
		done:     make(chan struct{}),
		receiver: receiver,
	}, err
}

// push drops the packet if the decoder is too far behind.
func (q *pictureQueue) push(packet *rtp.Packet) {
	select {
	case q.packets <- timedPacket{packet, time.Now()}:
	default:
	}
}

// run decodes until no more packets can come.
func (q *pictureQueue) run(t *Transport) {
	defer close(q.done)
	defer close(q.pictures)
	defer q.receiver.Close()
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case p := <-q.packets:
			q.take(p)
		case <-timer.C:
		case <-t.Done():
			for len(q.packets) > 0 {
				q.take(<-q.packets)
			}
			q.receiver.Flush()
			q.deliver()
			return
		}
		if len(q.packets) == 0 { // else the awaited packets may be among them
			q.receiver.Advance(time.Now())
			q.deliver()
			t.SyncReceiver(q.receiver)
			if deadline, ok := q.receiver.Deadline(); ok {
				timer.Reset(time.Until(deadline))
			}
		}
	}
}

func (q *pictureQueue) take(p timedPacket) {
	_ = q.receiver.PushAt(p.Packet, p.arrivedAt) // an error concerns this packet only
	q.deliver()
}

// deliver passes on the pictures that are ready, in place of the oldest if need be.
func (q *pictureQueue) deliver() {
	for picture := q.receiver.Pop(); picture != nil; picture = q.receiver.Pop() {
		if len(q.pictures) == cap(q.pictures) {
			select {
			case oldest := <-q.pictures:
				oldest.Release()
			default:
			}
		}
		q.pictures <- picture
	}
}
