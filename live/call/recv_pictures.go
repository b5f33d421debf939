package call

import (
	"slices"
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
	maxOpenFrames   = 256
)

// A pictureQueue decodes the peer's packets on a goroutine of its own, and
// limits each damaged frame's wait by the clock.
type pictureQueue struct {
	packets  chan timedPacket
	pictures chan *stream.Picture
	done     chan struct{}

	receiver *stream.Receiver
	wait     time.Duration
	frames   []frameTime // the latest, in order
	ssrc     uint32      // of those frames
	highest  uint16      // sequence number
	heardAt  time.Time   // zero once the receiver has been flushed
}

type timedPacket struct {
	*rtp.Packet
	arrivedAt time.Time
}

// A frameTime says when a frame's wait begins: at its last packet, or else at
// the next frame's first.
type frameTime struct {
	timestamp uint32
	endedAt   time.Time
}

func newPictureQueue(options stream.ReceiverOptions, wait time.Duration) (*pictureQueue, error) {
	options.Packets.MaxLate, options.Packets.MaxOpenFrames = maxQueuedPackets, maxOpenFrames
	receiver, err := stream.NewReceiver(options)
	return &pictureQueue{
		packets:  make(chan timedPacket, maxQueuedPackets),
		pictures: make(chan *stream.Picture, maxQueuedPictures),
		done:     make(chan struct{}),
		receiver: receiver, wait: wait,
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
func (q *pictureQueue) run(end <-chan struct{}) {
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
		case <-end:
			for len(q.packets) > 0 {
				q.take(<-q.packets)
			}
			q.receiver.Flush()
			q.deliver()
			return
		}
		if len(q.packets) == 0 { // else the awaited packets may be among them
			timer.Reset(q.expire(time.Now()))
		}
	}
}

func (q *pictureQueue) take(p timedPacket) {
	q.expire(p.arrivedAt)
	q.noteTime(p)
	_ = q.receiver.Push(p.Packet) // an error concerns this packet only
	q.deliver()
}

func (q *pictureQueue) noteTime(p timedPacket) {
	q.heardAt = p.arrivedAt
	if p.SSRC != q.ssrc {
		q.ssrc, q.frames = p.SSRC, nil
	}
	if behind := q.highest - p.SequenceNumber; len(q.frames) > 0 && behind < maxJump {
		return
	}
	q.highest = p.SequenceNumber
	n := len(q.frames)
	if n > 0 && q.frames[n-1].endedAt.IsZero() && q.frames[n-1].timestamp != p.Timestamp {
		q.frames[n-1].endedAt = p.arrivedAt
	}
	if n == 0 || !q.frames[n-1].endedAt.IsZero() {
		q.frames = append(q.frames[max(n-maxOpenFrames, 0):], frameTime{timestamp: p.Timestamp})
	}
	if p.Marker {
		q.frames[len(q.frames)-1].endedAt = p.arrivedAt
	}
}

// expire gives up the frames that have waited long enough, and returns the
// time until the next will have.
func (q *pictureQueue) expire(now time.Time) time.Duration {
	for {
		timestamp, waiting := q.receiver.Waiting()
		if !waiting {
			break
		}
		if left := q.waitEnd(timestamp).Sub(now); left > 0 {
			return left
		}
		q.receiver.Expire()
		q.deliver()
	}
	if q.heardAt.IsZero() {
		return time.Hour
	}
	if left := q.heardAt.Add(q.wait + shortestSilence).Sub(now); left > 0 {
		return left
	}
	q.heardAt = time.Time{}
	q.receiver.Flush()
	q.deliver()
	return time.Hour
}

// waitEnd returns when a waiting frame is to be given up. A frame that came
// only as resent packets has the time of the next.
func (q *pictureQueue) waitEnd(timestamp uint32) time.Time {
	i := slices.IndexFunc(q.frames, func(f frameTime) bool { return f.timestamp == timestamp })
	if i < 0 {
		i = slices.IndexFunc(q.frames, func(f frameTime) bool { return int32(f.timestamp-timestamp) > 0 })
	}
	if i < 0 {
		return time.Time{}
	}
	q.frames = q.frames[i:]
	if q.frames[0].endedAt.IsZero() {
		return q.heardAt.Add(q.wait)
	}
	return q.frames[0].endedAt.Add(q.wait)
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
