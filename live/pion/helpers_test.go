package pion_test

import (
	"net"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/webrtc/v4"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
	"github.com/tilecast/tilecast/live/call"
	"github.com/tilecast/tilecast/live/pion"
)

const ms = time.Millisecond

var jpegCodec = webrtc.RTPCodecCapability{MimeType: "video/JPEG", ClockRate: 90000}

// onLink runs a test on the fake clock, between the ends of a sound link.
func onLink(t *testing.T, test func(t *testing.T, near, far *simlink.Conn)) {
	synctest.Test(t, func(t *testing.T) {
		t.Cleanup(func() { time.Sleep(time.Minute) }) // for the last of pion's goroutines
		near, far := simlink.New(simcall.Link(10e6, 0), 1)
		test(t, near, far)
	})
}

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

// settingsFor keeps pion to one socket.
func settingsFor(t *testing.T, conn net.PacketConn) (settings webrtc.SettingEngine) {
	socket := webrtc.NewICEUDPMux(nil, conn)
	t.Cleanup(func() { socket.Close() })
	settings.SetICEUDPMux(socket)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4})
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	return settings
}

func open(t *testing.T, api *webrtc.API) *webrtc.PeerConnection {
	connection := must(api.NewPeerConnection(webrtc.Configuration{}))
	t.Cleanup(func() { connection.GracefulClose() })
	return connection
}

// An end is an application with a Video.
type end struct {
	*pion.Video
	connection *webrtc.PeerConnection
	others     chan *webrtc.TrackRemote // the tracks that the Video did not take
}

func newEnd(t *testing.T, conn net.PacketConn, options call.Options) *end {
	e := &end{connection: open(t, must(pion.NewAPI(pion.Engines{Settings: settingsFor(t, conn)}))), others: make(chan *webrtc.TrackRemote, 4)}
	e.Video = startVideo(t, e.connection, options)
	e.connection.OnTrack(func(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) {
		if !e.Receive(track, receiver) {
			e.others <- track
		}
	})
	return e
}

func startVideo(t *testing.T, connection *webrtc.PeerConnection, options call.Options) *pion.Video {
	video := must(pion.Start(t.Context(), connection, options))
	t.Cleanup(func() { video.Close() })
	return video
}

// newPlainPeer returns a connection that is only pion, with its default
// interceptors, and the JPEG codec under a payload type unless that is 0.
func newPlainPeer(t *testing.T, conn net.PacketConn, payloadType webrtc.PayloadType) *webrtc.PeerConnection {
	var media webrtc.MediaEngine
	err := media.RegisterDefaultCodecs()
	if err == nil && payloadType != 0 {
		err = media.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: jpegCodec, PayloadType: payloadType}, webrtc.RTPCodecTypeVideo)
	}
	if err != nil {
		t.Fatal(err)
	}
	return open(t, webrtc.NewAPI(webrtc.WithMediaEngine(&media), webrtc.WithSettingEngine(settingsFor(t, conn))))
}

// connect does what a signalling server would, and waits for the handshakes.
func connect(t *testing.T, caller, callee *webrtc.PeerConnection) {
	t.Helper()
	describe := func(from, to *webrtc.PeerConnection, description webrtc.SessionDescription) {
		gathered := webrtc.GatheringCompletePromise(from)
		if err := from.SetLocalDescription(description); err != nil {
			t.Fatal(err)
		}
		<-gathered
		if err := to.SetRemoteDescription(*from.LocalDescription()); err != nil {
			t.Fatal(err)
		}
	}
	describe(caller, callee, must(caller.CreateOffer(nil)))
	describe(callee, caller, must(callee.CreateAnswer(nil)))
	time.Sleep(time.Second)
}

// film calls send at each frame's time, for so many seconds.
func film(t *testing.T, seconds int, send func(n int) error) {
	t.Helper()
	for n := range seconds * simcall.FrameRate {
		if err := send(n); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Second / simcall.FrameRate)
	}
}

// record follows so many seconds of what near sends to a viewer.
func record(near *simlink.Conn, viewer *pion.Video, seconds int) *simcall.Recorder {
	recorder := simcall.NewRecorder(near, time.Duration(seconds)*time.Second)
	go recorder.View(viewer.Call)
	return recorder
}
