package main

import (
	"bytes"
	"context"
	"net"
	"strings"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/live/camera"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// A fakeCamera serves one track over TCP on loopback.
type fakeCamera struct {
	url    string
	stream *gortsplib.ServerStream
}

func (c *fakeCamera) OnDescribe(*gortsplib.ServerHandlerOnDescribeCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return &base.Response{StatusCode: base.StatusOK}, c.stream, nil
}

func (c *fakeCamera) OnSetup(*gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return &base.Response{StatusCode: base.StatusOK}, c.stream, nil
}

func (c *fakeCamera) OnPlay(*gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	return &base.Response{StatusCode: base.StatusOK}, nil
}

func startCamera(t *testing.T, f format.Format) *fakeCamera {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	c := &fakeCamera{url: "rtsp://" + listener.Addr().String() + "/video"}
	server := &gortsplib.Server{
		Handler:     c,
		RTSPAddress: listener.Addr().String(),
		Listen:      func(_, _ string) (net.Listener, error) { return listener, nil },
	}
	c.stream = &gortsplib.ServerStream{Server: server, Desc: &description.Session{
		Medias: []*description.Media{{Type: description.MediaTypeVideo, Formats: []format.Format{f}}},
	}}
	if err := server.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(server.Close)
	if err := c.stream.Initialize(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.stream.Close)
	return c
}

func TestWatchRestartMarkers(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 320, 240, 0), "-restart", "1")
	want := testkit.Djpeg(t, file, "-nosmooth")
	packetizer, err := rtpjpeg.NewPacketizer(rtpjpeg.PacketizerOptions{Unaligned: true})
	if err != nil {
		t.Fatal(err)
	}
	cam := startCamera(t, &format.MJPEG{})

	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	defer cancel()
	complete, last := 0, []byte(nil)
	ended := make(chan error)
	go func() {
		ended <- watch(ctx, cam.url, func(frame camera.Frame) {
			if frame.JPEG == nil {
				return
			}
			last = bytes.Clone(frame.JPEG)
			if complete++; complete == 3 {
				cancel()
			}
		})
	}()

	for timestamp := uint32(0); ; timestamp += 3000 {
		select {
		case err := <-ended:
			if err != nil || complete < 3 {
				t.Fatalf("%d complete pictures, and error %v", complete, err)
			}
			if d := testkit.MaxDifference(testkit.Djpeg(t, last, "-nosmooth"), want); d > 0 {
				t.Errorf("the picture differs from the one sent by %d", d)
			}
			return
		case <-time.After(time.Second / 30):
		}
		packets, err := packetizer.Packetize(file, timestamp)
		if err != nil {
			t.Fatal(err)
		}
		for _, packet := range packets {
			if err := cam.stream.WritePacketRTP(cam.stream.Desc.Medias[0], packet); err != nil {
				t.Fatal(err)
			}
		}
	}
}

func TestWatchWithoutJPEG(t *testing.T) {
	cam := startCamera(t, &format.VP8{PayloadTyp: 96})
	if err := watch(t.Context(), cam.url, nil); err == nil || !strings.Contains(err.Error(), "no JPEG track") {
		t.Errorf("got %v", err)
	}
}
