//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"errors"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
	"github.com/tilecast/tilecast/jfif"
)

const defaultTimeout = 2 * time.Second

func TestNextFrameWorksAfterAFault(t *testing.T) {
	for _, test := range []struct {
		model
		fault fault
		text  string
		limit time.Duration
	}{
		{rcarDecoder, rejectsInput, "rejected the frame", jobTime},
		{mtkDecoder, rejectsInput, "rejected the frame", maxEventWait},
		{mtkEncoder, rejectsInput, "rejected the frame", jobTime},
		{mtkDecoder, flagsResult, "flagged its result", jobTime},
		{codaEncoder, flagsResult, "flagged its result", jobTime},
		{codaEncoder, cutsResult, "bad scan", jobTime},
		{mxcDecoder, keepsChanging, "timeout", defaultTimeout},
	} {
		t.Run(test.name()+" "+test.text, func(t *testing.T) {
			play(t, test.model, func(t *testing.T, d *fakeDevice) {
				run, stop := d.start()
				defer stop()
				f := hwtest.NewFrame(t, 128, 64, jfif.Sampling420)
				for _, when := range []string{"on the first frame", "in mid-stream"} {
					d.fault = test.fault
					start := time.Now()
					err := run(f)
					if !errors.Is(err, hwaccel.ErrDevice) || !strings.Contains(err.Error(), test.text) || time.Since(start) > test.limit {
						t.Errorf("%s: after %v: %v", when, time.Since(start), err)
					}
					d.fault = healthy
					hwtest.Must(t, run(f))
				}
			})
		})
	}
}

// The kernel does not let a file close while its job runs.
func TestHang(t *testing.T) {
	for _, m := range []model{codaDecoder, bcm2835Decoder, hantroEncoder} {
		t.Run(m.name(), func(t *testing.T) {
			play(t, m, func(t *testing.T, d *fakeDevice) {
				run, stop := d.start()
				f := hwtest.NewFrame(t, 128, 64, jfif.Sampling420)
				frame := func() error { return run(f) }
				timesOut := func(calls ...func() error) {
					t.Helper()
					for i, call := range calls {
						start := time.Now()
						if err := call(); !errors.Is(err, hwaccel.ErrTimeout) || time.Since(start) != defaultTimeout {
							t.Errorf("call %d, after %v: %v", i, time.Since(start), err)
						}
					}
					synctest.Wait()
					if d.files != 1 {
						t.Errorf("%d files are open", d.files)
					}
					d.fault = healthy
					d.release <- struct{}{}
				}
				d.fault = hang
				timesOut(frame, frame, frame)
				hwtest.Must(t, frame())
				d.fault = hang
				timesOut(frame, stop)
			})
		})
	}
}

// The device vanishes at each call in turn, over three frames of two shapes.
func TestUnplug(t *testing.T) {
	for _, m := range []model{s5pDecoder, mtkDecoder.with(func(m *model) { m.headerDelay = time.Second }), mtkEncoder} {
		if testing.Short() && m.multiplanar {
			continue
		}
		t.Run(m.name(), func(t *testing.T) {
			a, b := hwtest.NewFrame(t, 64, 64, jfif.Sampling420), hwtest.NewFrame(t, 64, 64, jfif.Sampling422)
			for call, reached := 1, true; reached; call++ {
				play(t, m, func(t *testing.T, d *fakeDevice) {
					run, stop := d.start()
					defer stop()
					d.failAt = d.calls + call
					for _, f := range []*hwtest.Frame{a, a, b} {
						// One that came back before the unplugging is as good as any.
						if err := run(f); err != nil {
							if !errors.Is(err, hwaccel.ErrDevice) || errors.Is(err, hwaccel.ErrTimeout) || errors.Is(err, jfif.ErrUnsupported) {
								t.Errorf("call %d: %v", call, err)
							}
							d.fault = healthy
							hwtest.Must(t, run(f))
							break
						}
					}
					reached = d.calls >= d.failAt
				})
			}
		})
	}
}
