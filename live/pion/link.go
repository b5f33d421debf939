package pion

import (
	"bytes"
	"context"
	"crypto/rand"
	"errors"
	"io"
	"net"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/pion/interceptor"
	"github.com/pion/rtcp"
	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"

	"github.com/tilecast/tilecast/rtpjpeg"
)

const (
	// largestPacket is more than pion's SRTP passes on.
	largestPacket = 1 << 14
	// errorPause follows a failed read. Most concern one packet, but pion does not say which.
	errorPause = 5 * time.Millisecond
	// markerBit shares RTP's second byte with the payload type.
	markerBit = 0x80
)

// peerAddress stands for whoever is at the connection's other end.
type peerAddress struct{}

func (peerAddress) Network() string { return "webrtc" }
func (peerAddress) String() string  { return "webrtc" }

// A link is one transceiver as the [net.PacketConn] that a call runs on. pion sorts
// RTCP by the stream that it concerns, and the link merges that with RTP again.
// It is also the transceiver's [webrtc.TrackLocal].
type link struct {
	*webrtc.TrackLocalStaticRTP
	end         context.CancelCauseFunc // ends the call
	sender      *webrtc.RTPSender
	transceiver *webrtc.RTPTransceiver
	incoming    chan []byte
	closed      chan struct{}
	attached    atomic.Bool // a track of the peer's is being read
	sizeID      atomic.Uint32

	mu        sync.Mutex
	receivers []*webrtc.RTPReceiver // those whose RTCP is being read
}

func newLink(connection *webrtc.PeerConnection, end context.CancelCauseFunc) (l *link, err error) {
	l = &link{end: end, incoming: make(chan []byte), closed: make(chan struct{})}
	if l.TrackLocalStaticRTP, err = webrtc.NewTrackLocalStaticRTP(jpegCodec, "video", rand.Text()); err != nil {
		return nil, err
	}
	if l.sender, err = connection.AddTrack(l); err != nil {
		return nil, err
	}
	for _, transceiver := range connection.GetTransceivers() {
		if transceiver.Sender() == l.sender {
			l.transceiver = transceiver
		}
	}
	if l.transceiver == nil {
		return nil, ErrDisconnected
	}
	go func() {
		l.forward(l.sender.Read, unchanged)
		end(ErrDisconnected)
	}()
	// A peer that sends no video causes no OnTrack, but measures the round trip and says BYE.
	l.listenTo(l.transceiver.Receiver())
	return l, nil
}

// linkOf returns the link that sends on a receiver's transceiver, or nil.
func linkOf(receiver *webrtc.RTPReceiver) *link {
	transceiver := receiver.RTPTransceiver()
	if transceiver == nil || transceiver.Sender() == nil {
		return nil
	}
	l, _ := transceiver.Sender().Track().(*link)
	return l
}

func (l *link) ssrc() uint32 { return uint32(l.sender.GetParameters().Encodings[0].SSRC) }

// Bind ends only the video if the peer lacks its codec. An error would fail the
// whole negotiation.
func (l *link) Bind(track webrtc.TrackLocalContext) (webrtc.RTPCodecParameters, error) {
	l.sizeID.Store(uint32(sizeID(track.HeaderExtensions())))
	codec, err := l.TrackLocalStaticRTP.Bind(track)
	if err != nil {
		l.end(ErrNoCodec)
		codec.RTPCodecCapability = jpegCodec
	}
	return codec, nil
}

// Unbind fails only for a track that Bind has not bound.
func (l *link) Unbind(track webrtc.TrackLocalContext) error {
	_ = l.TrackLocalStaticRTP.Unbind(track)
	return nil
}

// attach reads a track of the peer's until it ends, unless one is being read.
func (l *link) attach(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) bool {
	if !l.attached.CompareAndSwap(false, true) || !l.listenTo(receiver) {
		return false
	}
	go func() {
		defer l.attached.Store(false)
		id := sizeID(receiver.GetParameters().HeaderExtensions)
		l.forward(track.Read, func(datagram []byte) ([]byte, error) { return fromWebRTC(datagram, id) })
	}()
	return true
}

// listenTo reads a receiver's RTCP, and returns false if the link is closed.
func (l *link) listenTo(receiver *webrtc.RTPReceiver) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	if receiver != nil && !l.isClosed() && !slices.Contains(l.receivers, receiver) {
		l.receivers = append(l.receivers, receiver)
		go l.forward(receiver.Read, unchanged)
	}
	return !l.isClosed()
}

// forward passes on what read gives, as convert copies it, until its stream or the link is closed.
func (l *link) forward(read func([]byte) (int, interceptor.Attributes, error), convert func([]byte) ([]byte, error)) {
	buffer := make([]byte, largestPacket)
	for !l.isClosed() {
		size, _, err := read(buffer)
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrClosedPipe) {
			return
		} else if err != nil {
			time.Sleep(errorPause)
		} else if datagram, err := convert(buffer[:size]); err == nil {
			select {
			case l.incoming <- datagram:
			case <-l.closed:
			}
		}
	}
}

func unchanged(datagram []byte) ([]byte, error) { return bytes.Clone(datagram), nil }

func (l *link) ReadFrom(buffer []byte) (int, net.Addr, error) {
	select {
	case datagram := <-l.incoming:
		return copy(buffer, datagram), peerAddress{}, nil
	case <-l.closed:
		return 0, nil, net.ErrClosed
	}
}

// WriteTo never fails: what a connection cannot send, as while it is being set
// up or restarted, is lost like any datagram.
func (l *link) WriteTo(datagram []byte, _ net.Addr) (int, error) {
	var packet rtp.Packet
	if datagram[1]&^markerBit != rtpjpeg.PayloadType {
		compound := rtcp.RawPacket(datagram)
		_, _ = l.sender.Transport().WriteRTCP([]rtcp.Packet{&compound})
	} else if packet.Unmarshal(datagram) == nil && toWebRTC(&packet, uint8(l.sizeID.Load())) == nil {
		_ = l.WriteRTP(&packet)
	}
	return len(datagram), nil
}

// Close is called once, by the call.
func (l *link) Close() error {
	l.end(net.ErrClosed)
	l.mu.Lock()
	close(l.closed)
	l.mu.Unlock()
	err := l.transceiver.Stop()
	for _, receiver := range l.receivers {
		err = errors.Join(err, receiver.Stop())
	}
	return err
}

func (l *link) isClosed() bool {
	select {
	case <-l.closed:
		return true
	default:
		return false
	}
}

// A call needs neither the address nor deadlines, as no write waits.

func (l *link) LocalAddr() net.Addr              { return peerAddress{} }
func (l *link) SetDeadline(time.Time) error      { return nil }
func (l *link) SetReadDeadline(time.Time) error  { return nil }
func (l *link) SetWriteDeadline(time.Time) error { return nil }
