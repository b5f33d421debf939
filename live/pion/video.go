// Package pion puts a video call on an application's own pion/webrtc connection,
// beside its audio and data. That adds encryption and NAT traversal to package
// call, whose pacing, resending, congestion control and changed tiles it uses.
//
// Make the connection with [NewAPI], call [Start] before it is negotiated, and
// offer [Video.Receive] the tracks that come. The peer may be any pion program
// that has registered the JPEG codec. Browsers have no such codec.
package pion

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/pion/webrtc/v4"

	"github.com/tilecast/tilecast/live/call"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// These say why a Video has ended, as do the errors of package call.
var (
	// ErrDisconnected follows the closing of the connection, by either end.
	ErrDisconnected = errors.New("pion: the connection has closed, or the video's track has been removed")
	// ErrNoCodec leaves the connection's other tracks working.
	ErrNoCodec = errors.New("pion: the peer does not take " + MimeType + "; browsers never do")
)

// A Video is a [call.Call] on one transceiver of a connection. Either direction
// may go unused. Its Close stops that transceiver, and leaves the connection open.
type Video struct {
	*call.Call
	link *link
}

// Start adds a video track to a connection from [NewAPI], which must then be
// negotiated. Frames may be sent at once: the peer gets the newest when it has
// connected. The connection chooses the peer, the SSRC and the payload type, so
// leave those options out.
func Start(ctx context.Context, connection *webrtc.PeerConnection, options call.Options) (*Video, error) {
	if packets := options.Sender.Packets; options.Peer != nil || options.Accept != nil || packets.SSRC != 0 || packets.PayloadType != 0 {
		return nil, fmt.Errorf("pion: %w option: the connection chooses the Peer, the SSRC and the PayloadType, and there is no caller to Accept", rtpjpeg.ErrUnsupported)
	}
	ctx, end := context.WithCancelCause(ctx)
	l, err := newLink(connection, end)
	if err != nil {
		end(err)
		return nil, err
	}
	options.Peer, options.Sender.Packets.SSRC = peerAddress{}, l.ssrc()
	c, err := call.Start(ctx, l, options)
	if err != nil {
		return nil, errors.Join(err, connection.RemoveTrack(l.sender), l.Close())
	}
	return &Video{c, l}, nil
}

// Receive is for the connection's OnTrack. It takes the peer's JPEG track, whose
// frames then come from Pictures, and returns at once. It returns false for a
// track of another codec or of another Video, and while it has one already.
func (v *Video) Receive(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) bool {
	// A track that is announced before its first packet has no codec yet.
	codecs := receiver.GetParameters().Codecs
	if track.Codec().MimeType != "" {
		codecs = []webrtc.RTPCodecParameters{track.Codec()}
	}
	if !slices.ContainsFunc(codecs, func(c webrtc.RTPCodecParameters) bool { return isJPEG(c.MimeType) }) {
		return false
	}
	return cmp.Or(linkOf(receiver), v.link) == v.link && v.link.attach(track, receiver)
}
