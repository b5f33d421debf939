package main

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

const (
	cameraUser     = "operator"
	cameraPassword = "s3cr/et"
	cameraLogin    = "operator:s3cr%2Fet@"
)

// An rtspCamera is a gortsplib server with an audio and a video track.
type rtspCamera struct {
	t       *testing.T
	address string
	server  *gortsplib.Server
	stream  *gortsplib.ServerStream
	video   *description.Media
	extra   string                 // SDP lines for the video track
	asked   atomic.Bool            // for PLAY, and not yet answered
	client  atomic.Pointer[string] // where its UDP packets are to go
	tcpOnly atomic.Bool
	playing chan *gortsplib.ServerConn
}

func newCamera(t *testing.T, video format.Format, extra string) *rtspCamera {
	return newCameraWithTLS(t, video, extra, nil)
}

func newCameraWithTLS(t *testing.T, video format.Format, extra string, config *tls.Config) *rtspCamera {
	c := &rtspCamera{t: t, extra: extra, playing: make(chan *gortsplib.ServerConn, 8)}
	c.video = &description.Media{Type: description.MediaTypeVideo, Formats: []format.Format{video}}
	audio := &description.Media{Type: description.MediaTypeAudio, Formats: []format.Format{&format.G711{PayloadTyp: 8, SampleRate: 8000, ChannelCount: 1}}}
	listener, port := must(net.Listen("tcp", "127.0.0.1:0")), freePort(t)
	c.address = listener.Addr().String()
	c.server = &gortsplib.Server{
		Handler: c, RTSPAddress: c.address, TLSConfig: config,
		UDPRTPAddress: fmt.Sprint("127.0.0.1:", port), UDPRTCPAddress: fmt.Sprint("127.0.0.1:", port+1),
		Listen: func(string, string) (net.Listener, error) { return listener, nil },
	}
	c.stream = &gortsplib.ServerStream{Server: c.server, Desc: &description.Session{Medias: []*description.Media{audio, c.video}}}
	if err := errors.Join(c.server.Start(), c.stream.Initialize()); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(c.server.Close)
	t.Cleanup(c.stream.Close)
	return c
}

func (c *rtspCamera) OnDescribe(ctx *gortsplib.ServerHandlerOnDescribeCtx) (*base.Response, *gortsplib.ServerStream, error) {
	if !ctx.Conn.VerifyCredentials(ctx.Request, cameraUser, cameraPassword) {
		return &base.Response{StatusCode: base.StatusUnauthorized}, nil, liberrors.ErrServerAuth{}
	}
	return &base.Response{StatusCode: base.StatusOK}, c.stream, nil
}

func (c *rtspCamera) OnSetup(ctx *gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	var transport headers.Transport
	if transport.Unmarshal(ctx.Request.Header["Transport"]) == nil && transport.ClientPorts != nil {
		if c.tcpOnly.Load() {
			return &base.Response{StatusCode: base.StatusUnsupportedTransport}, nil, nil
		}
		address := fmt.Sprint("127.0.0.1:", transport.ClientPorts[0])
		c.client.Store(&address)
	}
	return &base.Response{StatusCode: base.StatusOK}, c.stream, nil
}

func (c *rtspCamera) OnPlay(*gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	c.asked.Store(true)
	return &base.Response{StatusCode: base.StatusOK}, nil
}

func (c *rtspCamera) OnResponse(conn *gortsplib.ServerConn, response *base.Response) {
	if len(response.Body) > 0 {
		response.Body = append(response.Body, c.extra...)
	}
	if c.asked.Swap(false) {
		c.playing <- conn
	}
}

// play waits for the next client to start playing, and sends it the packets.
func (c *rtspCamera) play(packets ...[]*rtp.Packet) (conn *gortsplib.ServerConn) {
	select {
	case conn = <-c.playing:
	case <-time.After(testTimeout):
		c.t.Fatal("no client plays")
	}
	c.send(slices.Concat(packets...))
	return conn
}

func (c *rtspCamera) send(packets []*rtp.Packet) {
	for _, packet := range packets {
		if err := c.stream.WritePacketRTP(c.video, packet); err != nil {
			c.t.Fatal(err)
		}
	}
}

func (c *rtspCamera) receive(login, flags string) *job {
	return start(c.t, nil, words("recv -o - %s rtsp://%s%s/live", flags, login, c.address)...)
}

func wantNoCredentials(t *testing.T, j *job) {
	t.Helper()
	if text := j.stderr.String(); strings.Contains(text, cameraUser) || strings.Contains(text, "s3cr") {
		t.Errorf("credentials were printed:\n%s", text)
	}
}

func TestRTSP(t *testing.T) {
	long(t)
	frames := slices.Concat(clip(t, 160, 120, 1), clip(t, 160, 120, 2, "-sample", "2x1", "-restart", "3B"))
	for _, transport := range []string{"auto", "udp", "tcp"} {
		t.Run(transport, func(t *testing.T) {
			c := newCamera(t, &format.MJPEG{}, "")
			recv := c.receive(cameraLogin, "-frames 3 -wait 30s -transport "+transport)
			encoder := must(new(format.MJPEG).CreateEncoder())
			var all []*rtp.Packet
			for i, frame := range frames {
				packets := must(encoder.Encode(frame))
				for _, packet := range packets {
					packet.Timestamp = uint32(3000 * i)
				}
				all = append(all, packets...)
			}
			c.play(all)
			wantPixels(t, recv.ends(0).frames(), frames)
			wantNoCredentials(t, recv)
		})
	}
}

func TestRTSPTakesTypeAndSizeFromTheSDP(t *testing.T) {
	long(t)
	frames := clip(t, 2560, 16, 1)
	packets := packetize(rtpjpeg.PacketizerOptions{PayloadType: 98}, frames)[0]
	for _, packet := range packets {
		packet.Extension, packet.Extensions = false, nil
	}
	c := newCamera(t, &format.Generic{PayloadTyp: 98, RTPMa: "JPEG/90000", ClockRat: 90000}, "a=framesize:98 2560-16\r\n")
	recv := c.receive(cameraLogin, "-frames 1 -wait 30s")
	c.play(packets)
	wantPixels(t, recv.ends(0).frames(), frames)
}

func TestRTSPDoesNotHoldPacketsBackAfterALoss(t *testing.T) {
	long(t)
	frames := clip(t, 160, 120, 2, "-restart", "1")
	packets := packetize(rtpjpeg.PacketizerOptions{}, frames)
	c := newCamera(t, &format.MJPEG{}, "")
	recv := c.receive(cameraLogin, "-frames 2 -transport udp -wait 1s")
	c.play(slices.Delete(packets[0], 1, 2), packets[1])
	wantPixels(t, recv.ends(0, "1 complete, 1 partial").frames()[1:], frames[1:])
}

func TestAStallInMidFrameCostsARecordingNothing(t *testing.T) {
	long(t)
	frames := clip(t, 160, 120, 1)
	for _, command := range []string{"recv", "recv -http :0", "serve -rtsp :0"} {
		t.Run(command, func(t *testing.T) {
			t.Parallel()
			c, out := newCamera(t, &format.MJPEG{}, ""), tempPath(t, "a.mkv")
			packets := packetize(rtpjpeg.PacketizerOptions{MTU: 300}, frames)[0]
			j := start(t, nil, words("%s -frames 1 -transport tcp -o %s rtsp://%s%s/live", command, out, cameraLogin, c.address)...)
			c.play(packets[:3])
			time.Sleep(time.Second)
			c.send(packets[3:])
			j.ends(0, "1 complete")
			wantPixels(t, split(testkit.Read(t, out)), frames)
		})
	}
}

func TestRTSPTakesLongDatagrams(t *testing.T) {
	long(t)
	frames := clip(t, 160, 120, 1)
	c := newCamera(t, &format.MJPEG{}, "")
	recv := c.receive(cameraLogin, "-frames 1 -transport udp -wait 30s")
	c.play()
	transmit(t, *c.client.Load(), packetize(rtpjpeg.PacketizerOptions{MTU: 4000}, frames)[0]...)
	wantPixels(t, recv.ends(0).frames(), frames)
}

func TestRTSPFallsBackToTCP(t *testing.T) {
	long(t)
	frames := clip(t, 160, 120, 1)
	c := newCamera(t, &format.MJPEG{}, "")
	c.tcpOnly.Store(true)
	recv := c.receive(cameraLogin, "-frames 1 -wait 30s")
	c.play(packetize(rtpjpeg.PacketizerOptions{}, frames)...)
	wantPixels(t, recv.ends(0, "TCP").frames(), frames)
}

func TestRTSPReconnects(t *testing.T) {
	long(t)
	frames := clip(t, 160, 120, 2)
	c := newCamera(t, &format.MJPEG{}, "")
	recv := c.receive(cameraLogin, "-frames 2 -wait 30s -transport tcp")
	conn := c.play(packetize(rtpjpeg.PacketizerOptions{FirstSequence: 9000}, frames[:1])...)
	recv.awaitFrames(1)
	conn.Close()
	c.play().Close()
	c.play(packetize(rtpjpeg.PacketizerOptions{FirstSequence: 1}, frames[1:])...)
	wantPixels(t, recv.ends(0, "reconnecting in 250ms", "reconnecting in 500ms").frames(), frames)
	wantNoCredentials(t, recv)
}

func TestRTSPNamesWhatIsWrong(t *testing.T) {
	long(t)
	c := newCamera(t, &format.H264{PayloadTyp: 96, PacketizationMode: 1}, "")
	wantNoCredentials(t, c.receive(cameraLogin, "").ends(exitFailure, "no JPEG track", "H264"))
	wantNoCredentials(t, c.receive("operator:s3cret@", "").ends(exitFailure, "credentials"))
	wantNoCredentials(t, c.receive("operator:s3cr/et@", "").ends(exitUsage, "%2F"))
	wantNoCredentials(t, start(t, nil, "recv", "rtps://"+cameraLogin+c.address).ends(exitUsage, "none of"))
	c.server.Close()
	wantNoCredentials(t, c.receive(cameraLogin, "").ends(exitFailure, "refused"))
}
