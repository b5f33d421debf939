// Package reception takes one stream from a source to an output and a viewer.
package reception

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"time"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/meter"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/output"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/source"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/viewer"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

const (
	// ReportSilenceAfter is how long a source may give nothing without a message.
	ReportSilenceAfter = 3 * time.Second
	clockInterval      = 10 * time.Millisecond
	// The source keeps reading into a queue of this many packets while a
	// picture is decoded and written. Socket buffers are often too small for that.
	queueLength = 4096
)

// errLimit ends a reception that has all the frames or the time it was asked for.
var errLimit = errors.New("limit reached")

// Options say which packets are taken, how, and for how long.
type Options struct {
	Limit        int           // pictures; 0 for no limit
	Duration     time.Duration // from the first picture on; 0 for no limit
	Size         image.Point   // these two override the session's
	PayloadType  uint8
	SSRC         *uint32
	Backend      codec.Backend
	CompleteOnly bool
	Recovers     bool
	Wait         time.Duration // for late packets; 0 for none
	Silence      time.Duration // after which a frame whose end has not come is given up; 0 for the default

	// Sync, if set, is called whenever all pictures that were ready have been taken.
	Sync func(*stream.Receiver)
}

// A Reception tells time by the packets' arrival, so a capture gives what was
// seen live. Set its fields before [Reception.Run].
type Reception struct {
	Options
	Output output.Output  // may be nil
	Viewer *viewer.Viewer // may be nil
	// FrameAge, if set, returns the time since the frame with a timestamp was captured.
	FrameAge func(timestamp uint32) time.Duration
	// Deadline, if set, ends the wait for a first picture. That picture moves it on by Duration.
	Deadline time.Time
	// OnOvertime, if set, is called on another goroutine when Duration has passed
	// on the wall clock, so that it can free an output that is stuck.
	OnOvertime func()

	log      *console.Console
	session  rtpjpeg.Description
	selector source.Selector
	receiver *stream.Receiver

	lastPacket      time.Time // when the stream's latest packet arrived
	silenceReported bool      // the silence since lastPacket has been reported

	ignored     describe.Tally
	total       meter.Totals
	meter       meter.Meter
	lastSize    image.Point
	lastBackend codec.Backend
	dropReasons int // how many kinds of drop have been explained
}

// New returns a Reception for packets that session describes.
func New(options Options, session rtpjpeg.Description, log *console.Console) (*Reception, error) {
	r := &Reception{Options: options, log: log}
	return r, r.beginSession(session)
}

// beginSession replaces the receiver if the session has a new size.
func (r *Reception) beginSession(session rtpjpeg.Description) error {
	session.PayloadType = cmp.Or(r.PayloadType, session.PayloadType, rtpjpeg.PayloadType)
	if r.Size != (image.Point{}) {
		session.Width, session.Height = r.Size.X, r.Size.Y
	}
	previous := r.session
	r.session, r.selector = session, source.Selector{}
	if r.receiver != nil && previous.Width == session.Width && previous.Height == session.Height {
		return nil
	}
	receiver, err := stream.NewReceiver(stream.ReceiverOptions{
		Backend: r.Backend, ExactOnly: !r.Recovers, Wait: cmp.Or(r.Wait, -1), Silence: r.Silence,
		Packets: rtpjpeg.DepacketizerOptions{
			Width: session.Width, Height: session.Height, CompleteOnly: r.CompleteOnly,
		},
	})
	if err != nil {
		return err
	}
	if r.receiver != nil {
		r.summarizeCounters()
		r.Close()
	}
	r.receiver, r.meter = receiver, meter.Meter{}
	r.total.Packets, r.total.Lost, r.total.Bytes = 0, 0, 0 // the new receiver counts from zero
	return nil
}

// Close releases the decoder. It leaves the output and the viewer open.
func (r *Reception) Close() { r.receiver.Close() }

// Pictures returns how many pictures have been delivered.
func (r *Reception) Pictures() int { return int(r.total.Pictures) }

// Run receives until the source ends, ctx ends or there are enough frames.
func (r *Reception) Run(ctx context.Context, from source.Source, live bool) error {
	sourceCtx, stop := context.WithCancel(ctx)
	defer stop()
	length := queueLength
	if !live { // a file can wait, and would always fill it
		length /= 64
	}
	queue := make(chan source.Arrival, length)
	var sourceErr error
	go func() {
		defer close(queue)
		sourceErr = from(sourceCtx, func(a source.Arrival) { queue <- a })
	}()
	err := r.consume(queue, live)
	if err == nil {
		err = r.finish()
	}
	stop()
	for range queue { // until the source has stopped
	}
	r.summarize()
	if err == errLimit {
		err, sourceErr = nil, nil
	}
	switch {
	case err != nil || sourceErr != nil:
		return cmp.Or(err, sourceErr)
	case r.total.Pictures == 0 && (ctx.Err() == nil || r.receiver.Stats().Dropped > 0):
		return fmt.Errorf("no picture: %s", cmp.Or(describe.Error(r.receiver.Stats().LastDrop), r.explainSilence()))
	}
	return nil
}

func (r *Reception) consume(queue <-chan source.Arrival, live bool) (err error) {
	clock, status := time.NewTicker(clockInterval), time.NewTicker(meter.Interval)
	defer clock.Stop()
	defer status.Stop()
	if live {
		r.lastPacket = time.Now()
	} else {
		clock.Stop()
	}
	for err == nil {
		select {
		case a, ok := <-queue:
			if !ok {
				return nil
			}
			err = r.admit(a)
		case now := <-clock.C:
			if len(queue) == 0 { // otherwise the late packets may be in the queue
				err = r.idle(now)
			}
		case <-status.C:
			r.showStatus()
		}
	}
	return err
}

// admit passes on what belongs to the chosen stream.
func (r *Reception) admit(a source.Arrival) error {
	switch {
	case a.Session != nil:
		return cmp.Or(r.flush(), r.beginSession(*a.Session))
	case a.Packet == nil:
		r.ignored.Add("RTCP or not RTP")
	case a.Packet.PayloadType != r.session.PayloadType:
		r.ignored.Add(fmt.Sprintf("payload type %d", a.Packet.PayloadType))
	case r.SSRC != nil && a.Packet.SSRC != *r.SSRC:
		r.ignored.Add(fmt.Sprintf("SSRC 0x%08x", a.Packet.SSRC))
	default:
		err := r.push(r.selector.Add(a))
		if r.selector.HasRivals() {
			r.log.Warnf("several streams arrive: keeping to SSRC 0x%08x; -ssrc picks another", r.selector.Current().SSRC)
		}
		return err
	}
	return nil
}

func (r *Reception) push(arrivals []source.Arrival) error {
	for _, a := range arrivals {
		r.meter.Begin(r.total)
		r.lastPacket, r.silenceReported = a.Time, false
		// The error of a dropped frame is explained with the status.
		if err := r.receiver.PushAt(a.Packet, a.Time); err != nil && err != r.receiver.Stats().LastDrop {
			r.log.Warnf("refusing packets: %s", describe.Error(err))
		}
		if err := r.takePictures(); err != nil {
			return err
		}
	}
	return nil
}

// idle lets time pass while no packet comes.
func (r *Reception) idle(now time.Time) error {
	if err := r.push(r.selector.Advance(now)); err != nil {
		return err
	}
	if r.isPastDeadline(now) {
		return cmp.Or(r.flush(), errLimit)
	}
	if now.Sub(r.lastPacket) >= ReportSilenceAfter && !r.silenceReported {
		r.silenceReported = true
		r.log.Printf("nothing for %v: %s", ReportSilenceAfter, r.explainSilence())
	}
	r.receiver.Advance(now)
	return r.takePictures()
}

func (r *Reception) startOvertimeTimer() {
	if r.OnOvertime != nil {
		time.AfterFunc(r.Duration, r.OnOvertime)
	}
}

func (r *Reception) isPastDeadline(now time.Time) bool {
	return !r.Deadline.IsZero() && !now.Before(r.Deadline)
}

func (r *Reception) flush() error {
	r.receiver.Flush()
	return r.takePictures()
}

// finish takes what is left when the source has ended.
func (r *Reception) finish() error {
	for held := r.selector.Finish(); len(held) > 0; held = r.selector.Finish() {
		if err := r.push(held); err != nil {
			return err
		}
	}
	return r.flush()
}

// takePictures delivers the pictures that are ready.
func (r *Reception) takePictures() error {
	for picture := r.receiver.Pop(); picture != nil; picture = r.receiver.Pop() {
		err := r.deliver(picture)
		if r.Viewer != nil {
			r.Viewer.ShowPicture(picture) // which releases it
		} else {
			picture.Release()
		}
		if err != nil {
			return err
		}
	}
	if r.Sync != nil {
		r.Sync(r.receiver)
	}
	return nil
}

// deliver gives a picture to the output, and counts it.
func (r *Reception) deliver(picture *stream.Picture) error {
	arrival := picture.Frame.Arrival
	if r.total.Pictures == 0 && r.Duration > 0 {
		r.Deadline = arrival.Add(r.Duration)
		r.startOvertimeTimer()
	} else if r.isPastDeadline(arrival) {
		return errLimit
	}
	if r.Output != nil {
		if err := r.Output.WritePicture(picture, arrival); err != nil {
			return err
		}
	}
	if picture.Err != nil {
		r.log.Warnf("%v", picture.Err)
	}
	if size := picture.Image.Rect.Size(); size != r.lastSize && r.Size != (image.Point{}) && size != r.Size {
		r.log.Warnf("the pictures are %dx%d: -size applies only where the packets' size is 0 or has wrapped", size.X, size.Y)
	}
	r.lastSize, r.lastBackend = picture.Image.Rect.Size(), picture.Backend
	if r.FrameAge != nil {
		r.total.Delay += r.FrameAge(picture.Timestamp).Seconds()
	}
	r.total.Pictures++
	r.total.Fresh += picture.FreshShare()
	r.total.Estimated += picture.EstimatedShare()
	if picture.Complete() {
		r.total.Whole++
	}
	if int(r.total.Pictures) == r.Limit {
		return errLimit
	}
	return nil
}
