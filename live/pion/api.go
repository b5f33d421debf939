package pion

import (
	"cmp"
	"errors"
	"strings"

	"github.com/pion/interceptor"
	"github.com/pion/webrtc/v4"

	"github.com/tilecast/tilecast/rtpjpeg"
)

// MimeType is that of the JPEG codec, which pion does not know.
const MimeType = "video/JPEG"

// replayWindow is how many packets late SRTP takes one. pion's default of 64
// refuses most that are resent.
const replayWindow = 4096

var jpegCodec = webrtc.RTPCodecCapability{
	MimeType: MimeType, ClockRate: rtpjpeg.ClockRate,
	RTCPFeedback: []webrtc.RTCPFeedback{{Type: webrtc.TypeRTCPFBNACK}, {Type: webrtc.TypeRTCPFBACK, Parameter: "ccfb"}},
}

func isJPEG(mimeType string) bool { return strings.EqualFold(mimeType, MimeType) }

// Engines are what an application would give [webrtc.NewAPI]. The zero value has
// pion's default codecs, interceptors and settings.
type Engines struct {
	Media        *webrtc.MediaEngine
	Interceptors *interceptor.Registry
	Settings     webrtc.SettingEngine
}

// NewAPI is [webrtc.NewAPI] for connections that can carry a [Video]. It registers
// the JPEG codec and a header extension with the MediaEngine, widens SRTP's replay
// window, and keeps the interceptors away from outgoing JPEG tracks, which pace,
// resend and report for themselves. All other tracks are left as they are.
func NewAPI(engines Engines) (*webrtc.API, error) {
	media := cmp.Or(engines.Media, new(webrtc.MediaEngine))
	if engines.Media == nil {
		if err := media.RegisterDefaultCodecs(); err != nil {
			return nil, err
		}
	}
	theirs := cmp.Or(engines.Interceptors, new(interceptor.Registry))
	if engines.Interceptors == nil {
		if err := webrtc.RegisterDefaultInterceptors(media, theirs); err != nil {
			return nil, err
		}
	}
	codec := webrtc.RTPCodecParameters{RTPCodecCapability: jpegCodec, PayloadType: rtpjpeg.PayloadType}
	if err := errors.Join(
		media.RegisterCodec(codec, webrtc.RTPCodecTypeVideo),
		media.RegisterHeaderExtension(webrtc.RTPHeaderExtensionCapability{URI: sizeURI}, webrtc.RTPCodecTypeVideo),
	); err != nil {
		return nil, err
	}
	var ours interceptor.Registry
	ours.Add(bypassFactory{theirs})
	engines.Settings.SetSRTPReplayProtectionWindow(replayWindow)
	return webrtc.NewAPI(webrtc.WithMediaEngine(media), webrtc.WithInterceptorRegistry(&ours), webrtc.WithSettingEngine(engines.Settings)), nil
}

type bypassFactory struct{ interceptors *interceptor.Registry }

func (f bypassFactory) NewInterceptor(id string) (interceptor.Interceptor, error) {
	chain, err := f.interceptors.Build(id)
	return bypass{chain}, err
}

// A bypass hides outgoing JPEG streams from a chain of interceptors. Those would
// resend each packet a second time, queue it behind another pacer, and state
// wrong capture times in sender reports of their own.
type bypass struct{ interceptor.Interceptor }

func (b bypass) BindLocalStream(info *interceptor.StreamInfo, writer interceptor.RTPWriter) interceptor.RTPWriter {
	if isJPEG(info.MimeType) {
		return writer
	}
	return b.Interceptor.BindLocalStream(info, writer)
}

func (b bypass) UnbindLocalStream(info *interceptor.StreamInfo) {
	if !isJPEG(info.MimeType) {
		b.Interceptor.UnbindLocalStream(info)
	}
}
