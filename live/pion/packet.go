package pion

import (
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/tilecast/tilecast/rtpjpeg"
)

// This file translates between a call's packets and WebRTC's. A frame over 2040
// pixels states its size in ONVIF's header extension, which SRTP refuses once it
// encrypts extensions (RFC 9335 section 5.1). So those bytes go as an element of
// RFC 8285, to a peer that has negotiated it.

const (
	sizeURI      = "urn:x-tilecast:rtp-hdrext:onvif-jpeg"
	onvifProfile = 0xFFD8
)

// sizeID returns the negotiated ID of sizeURI, or 0.
func sizeID(extensions []webrtc.RTPHeaderExtensionParameter) uint8 {
	for _, extension := range extensions {
		if extension.URI == sizeURI {
			return uint8(extension.ID)
		}
	}
	return 0
}

func toWebRTC(p *rtp.Packet, sizeID uint8) error {
	size := p.GetExtension(0)
	p.Extension, p.Extensions = false, nil
	if size == nil || sizeID == 0 {
		return nil
	}
	p.Extension, p.ExtensionProfile = true, rtp.ExtensionProfileTwoByte
	return p.SetExtension(sizeID, size)
}

// fromWebRTC returns a new datagram, with JPEG's static type whichever was negotiated.
func fromWebRTC(datagram []byte, sizeID uint8) ([]byte, error) {
	var p rtp.Packet
	if err := p.Unmarshal(datagram); err != nil {
		return nil, err
	}
	p.PayloadType = rtpjpeg.PayloadType
	if size := p.GetExtension(sizeID); size != nil && sizeID != 0 {
		p.ExtensionProfile, p.Extensions = onvifProfile, nil
		if err := p.SetExtension(0, size); err != nil {
			return nil, err
		}
	}
	return p.Marshal()
}
