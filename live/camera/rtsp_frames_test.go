package camera

import (
	"errors"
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

// assembleThree gives a camera the packets of three pictures. It calls between
// before each picture's last packet.
func assembleThree(t *testing.T, options Options, between func()) (frames []Frame) {
	w := watch(t, "rtsp://camera.invalid", options)
	source, sink := &rtspSource{Camera: w.Camera, packets: make(chan Packet)}, w.newSink()
	go func() {
		defer close(source.packets)
		encoder, session := must(new(format.MJPEG).CreateEncoder()), &rtpjpeg.Description{PayloadType: rtpjpeg.PayloadType}
		for n := range 3 {
			for _, p := range must(encoder.Encode(picture(n))) {
				if p.Timestamp = uint32(n) * rtpjpeg.ClockRate; p.Marker {
					between()
				}
				source.packets <- Packet{RTP: p, Time: time.Now(), Session: session}
				session = nil
			}
		}
		time.Sleep(time.Second)
	}()
	if err := source.assemble(sink); err != nil {
		t.Error(err)
	}
	sink.close()
	for held, _, ok := sink.queue.Take(t.Context()); ok; held, _, ok = sink.queue.Take(t.Context()) {
		frames = append(frames, held.Frame)
	}
	return frames
}

func TestAnRTSPFrameThatIsDroppedIsReported(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		reported := 0
		frames := assembleThree(t, Options{MaxFrameBytes: len(picture(0)) / 2, OnLeftOut: func(reason error) {
			if reported++; !errors.Is(reason, rtpjpeg.ErrTooLarge) {
				t.Error(reason)
			}
		}}, func() {})
		if len(frames) != 0 || reported != 3 {
			t.Errorf("%d frames came, and %d of 3 were reported", len(frames), reported)
		}
	})
}

func TestWithABacklogAStalledFrameIsWaitedFor(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		whole := 0
		for _, frame := range assembleThree(t, Options{Backlog: 1 << 20}, func() { time.Sleep(2 * time.Second) }) {
			if frame.JPEG != nil {
				whole++
			}
		}
		if whole != 3 {
			t.Errorf("%d of 3 frames are whole", whole)
		}
	})
}
