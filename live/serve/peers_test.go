package serve

import (
	"bytes"
	"context"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/stream"
)

func TestPeersPlayIt(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	const (
		ffmpeg    = "ffmpeg -v error -probesize 32 -analyzeduration 0 "
		toStdout  = " -c copy -frames:v 3 -f mjpeg -"
		gstreamer = "gst-launch-1.0 -q rtspsrc latency=0 location=URL "
		toFdsink  = " ! rtpjpegdepay ! identity eos-after=4 ! fdsink"
	)
	for name, c := range map[string]struct {
		line           string
		width, restart int
	}{
		"FFmpeg, UDP":          {ffmpeg + "-rtsp_transport udp -i URL" + toStdout, 160, 0},
		"FFmpeg, TCP, markers": {ffmpeg + "-rtsp_transport tcp -i URL" + toStdout, 160, stream.RestartAuto},
		"FFmpeg, HTTP":         {ffmpeg + "-f mpjpeg -i WEB" + toStdout, 160, 0},
		"GStreamer, UDP":       {gstreamer + "protocols=udp" + toFdsink, 160, 0},
		"GStreamer, TCP, wide": {gstreamer + "protocols=tcp" + toFdsink, 2560, 0},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := start(t, Options{RTSP: ":0", Password: "secret", Sender: stream.SenderOptions{RestartInterval: c.restart}})
			web := httptest.NewServer(s)
			defer web.Close()
			file := photo(t, c.width, 48, 0)
			var camera sync.WaitGroup
			defer camera.Wait()
			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			camera.Go(func() {
				for sleep(ctx, 30*time.Millisecond) {
					if err := s.WriteJPEG(file, time.Now()); err != nil {
						t.Error(err)
					}
				}
			})
			line := strings.NewReplacer("URL", s.URL(), "WEB", web.URL).Replace(c.line)
			words := strings.Fields(strings.ReplaceAll(line, "//", "//viewer:secret@"))
			got := testkit.Run(t, nil, words[0], words[1:]...)
			for n := range 3 {
				length, err := jfif.FileLength(got)
				ok(t, err)
				lossless := s.Report().Treatment != stream.Reencoded
				if pixels := testkit.Djpeg(t, got[:length]); lossless && !bytes.Equal(pixels.Pix, testkit.Djpeg(t, file).Pix) {
					t.Errorf("frame %d differs", n)
				}
				got = bytes.TrimPrefix(got[length:], []byte{0xFF, 0xD9})
			}
		})
	}
}
