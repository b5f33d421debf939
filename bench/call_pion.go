package main

import (
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/gcc"
	"github.com/pion/interceptor/pkg/twcc"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
)

const (
	pionController = "pion's gcc"

	transportCC   = "http://www.ietf.org/id/draft-holmer-rmcat-transport-wide-cc-extensions-01"
	transportCCID = 1
	// pionFeedbackInterval is that of live/call, and half of pion's default.
	pionFeedbackInterval = 50 * time.Millisecond
)

// runPion holds a trial with pion's controller, pacer and transport-wide
// feedback. It starts at half the ceiling: it remembers 250 packets, and one
// that began by filling the queue would never learn anything.
func runPion(t *testing.T, trial simcall.Trial) (timeline simcall.Timeline) {
	synctest.Test(t, func(t *testing.T) {
		var running sync.WaitGroup
		defer running.Wait()
		estimator, err := gcc.NewSendSideBWE(gcc.SendSideBWEInitialBitrate(trial.Bitrate/2), gcc.SendSideBWEMaxBitrate(trial.Bitrate))
		must(t, err)
		near, far := simlink.New(trial.Phases[0].Path, trial.Seed)
		defer near.Close()
		defer far.Close()
		defer estimator.Close()
		recorder := simcall.NewRecorder(near, trial.Length())

		stream := &interceptor.StreamInfo{RTPHeaderExtensions: []interceptor.RTPHeaderExtension{{URI: transportCC, ID: transportCCID}}}
		pacer := estimator.AddStream(stream, interceptor.RTPWriterFunc(func(header *rtp.Header, payload []byte, _ interceptor.Attributes) (int, error) {
			datagram, err := (&rtp.Packet{Header: *header, Payload: payload}).Marshal()
			if err != nil {
				return 0, err
			}
			return near.WriteTo(datagram, far.LocalAddr())
		}))
		running.Go(func() { answerAsPion(t, far, near) })
		running.Go(func() {
			buffer := make([]byte, 1<<16)
			for size, _, err := near.ReadFrom(buffer); err == nil; size, _, err = near.ReadFrom(buffer) {
				if packets, err := rtcp.Unmarshal(buffer[:size]); err == nil {
					_ = estimator.WriteRTCP(packets, nil) // it refuses reports on packets that it has forgotten
				}
			}
		})

		var number uint16
		must(t, trial.Play(near, far, func(n int) error {
			for _, packet := range simcall.Filler(n, estimator.GetTargetBitrate()) {
				number++
				packet.SequenceNumber = number
				must(t, packet.SetExtension(transportCCID, []byte{byte(number >> 8), byte(number)}))
				if _, err := pacer.Write(&packet.Header, packet.Payload, nil); err != nil {
					return err
				}
			}
			return nil
		}))
		timeline = recorder.Timeline()
	})
	return timeline
}

func answerAsPion(t *testing.T, conn, sender *simlink.Conn) {
	arrivals, buffer := twcc.NewRecorder(1), make([]byte, 1<<16)
	began, reported := time.Now(), time.Now()
	for size, _, err := conn.ReadFrom(buffer); err == nil; size, _, err = conn.ReadFrom(buffer) {
		var packet rtp.Packet
		if err := packet.Unmarshal(buffer[:size]); err != nil {
			t.Error(err)
			return
		}
		arrivals.Record(packet.SSRC, packet.SequenceNumber, time.Since(began).Microseconds())
		if time.Since(reported) < pionFeedbackInterval {
			continue
		}
		reported = time.Now()
		report, err := rtcp.Marshal(arrivals.BuildFeedbackPacket())
		if err != nil {
			t.Error(err)
			return
		}
		_, _ = conn.WriteTo(report, sender.LocalAddr()) // it fails only once the trial is over
	}
}
