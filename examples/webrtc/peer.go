package main

import (
	"errors"
	"io"
	"net"
	"time"

	"github.com/pion/ice/v4"
	"github.com/pion/interceptor"
	"github.com/pion/interceptor/pkg/cc"
	"github.com/pion/interceptor/pkg/gcc"
	"github.com/pion/interceptor/pkg/nack"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/tilecast/tilecast/rtpjpeg"
)

const (
	firstBitrate = 2_000_000
	// pion's controller remembers 250 packets, and goes blind if more are on
	// their way. At this rate they last 0.6 s.
	highestBitrate = 4_000_000
)

// pion knows no JPEG codec, so both peers must register this one.
var jpegCodec = webrtc.RTPCodecCapability{MimeType: "video/JPEG", ClockRate: rtpjpeg.ClockRate}

// A peer is one end of a call.
type peer struct {
	*webrtc.PeerConnection
	estimator cc.BandwidthEstimator
	socket    ice.UDPMux
}

func newPeer(conn net.PacketConn) (*peer, error) {
	p := new(peer)
	controller, err := cc.NewInterceptor(func() (cc.BandwidthEstimator, error) {
		return gcc.NewSendSideBWE(gcc.SendSideBWEInitialBitrate(firstBitrate), gcc.SendSideBWEMaxBitrate(highestBitrate))
	})
	if err != nil {
		return nil, err
	}
	controller.OnNewPeerConnection(func(_ string, estimator cc.BandwidthEstimator) { p.estimator = estimator })

	// The order matters. Feedback is attached to the codecs already there, and
	// a packet, resent ones too, passes the interceptors from last to first.
	var media webrtc.MediaEngine
	var interceptors interceptor.Registry
	interceptors.Add(controller)
	if err := errors.Join(
		media.RegisterCodec(webrtc.RTPCodecParameters{RTPCodecCapability: jpegCodec, PayloadType: rtp.PayloadTypeJPEG}, webrtc.RTPCodecTypeVideo),
		webrtc.ConfigureTWCCHeaderExtensionSender(&media, &interceptors),
		webrtc.ConfigureNackWithOptions(&media, &interceptors, []nack.GeneratorOption{
			nack.GeneratorInterval(20 * time.Millisecond), nack.GeneratorMaxNacksPerPacket(6), // within the receiver's wait
		}),
		webrtc.ConfigureRTCPReports(&interceptors),
		webrtc.ConfigureTWCCSender(&media, &interceptors),
	); err != nil {
		return nil, err
	}
	var settings webrtc.SettingEngine
	settings.SetSRTPReplayProtectionWindow(1024) // the default of 64 packets refuses resent ones

	// A real application needs none of these settings.
	p.socket = webrtc.NewICEUDPMux(nil, conn)
	settings.SetICEUDPMux(p.socket)
	settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4})
	settings.SetIncludeLoopbackCandidate(true)
	settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)

	api := webrtc.NewAPI(webrtc.WithMediaEngine(&media), webrtc.WithInterceptorRegistry(&interceptors), webrtc.WithSettingEngine(settings))
	if p.PeerConnection, err = api.NewPeerConnection(webrtc.Configuration{}); err != nil {
		p.socket.Close()
		return nil, err
	}
	return p, nil
}

func (p *peer) hangUp() {
	p.GracefulClose()
	p.socket.Close()
}

// readRTCP lets the interceptors see the peer's reports, until the call ends.
func readRTCP(read func([]byte) (int, interceptor.Attributes, error)) {
	buffer := make([]byte, 1500)
	for {
		if _, _, err := read(buffer); errors.Is(err, io.EOF) || errors.Is(err, io.ErrClosedPipe) {
			return
		}
	}
}

// connect does what a signalling server would.
func connect(caller, callee *peer) error {
	offer, err := caller.CreateOffer(nil)
	if err != nil {
		return err
	}
	if err := describe(caller, callee, offer); err != nil {
		return err
	}
	answer, err := callee.CreateAnswer(nil)
	if err != nil {
		return err
	}
	return describe(callee, caller, answer)
}

func describe(from, to *peer, description webrtc.SessionDescription) error {
	gathered := webrtc.GatheringCompletePromise(from.PeerConnection)
	if err := from.SetLocalDescription(description); err != nil {
		return err
	}
	<-gathered
	return to.SetRemoteDescription(*from.LocalDescription())
}
