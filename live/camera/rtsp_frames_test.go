package camera

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/format"

	"github.com/tilecast/tilecast/rtpjpeg"
)

// Frames come faster than one may wait, and every one lacks a packet.
func TestDamagedFramesWaitSideBySide(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const frames, gap = 30, stragglerWait / 4
		w := watch(t, "rtsp://camera.invalid", Options{})
		source, sink := &rtspSource{Camera: w.Camera, packets: make(chan Packet)}, w.newSink()
		go func() {
			defer close(source.packets)
			encoder, session := must(new(format.MJPEG).CreateEncoder()), &rtpjpeg.Description{PayloadType: rtpjpeg.PayloadType}
			for n := range frames {
				for i, p := range must(encoder.Encode(picture(n))) {
					if p.Timestamp = uint32(n) * uint32(rtpjpeg.ClockRate*gap/time.Second); i != 1 {
						source.packets <- Packet{RTP: p, Time: time.Now(), Session: session}
						session = nil
					}
				}
				time.Sleep(gap)
			}
			time.Sleep(time.Minute)
		}()
		start := time.Now()
		go source.assemble(sink)
		for n := range frames {
			sink.queue.Take(t.Context())
			if wait := time.Since(start) - time.Duration(n)*gap; wait != stragglerWait {
				t.Errorf("frame %d waits for %v", n, wait)
			}
		}
		time.Sleep(time.Hour) // for the goroutines to end
	})
}
