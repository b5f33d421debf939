package camera

import (
	"bytes"
	"context"
	"errors"
	"math"
	"net"
	"net/url"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/rtpjpeg"
)

// An rtspSession is one connection to a camera. gortsplib makes the requests,
// keeps the session alive, sends RTCP and decrypts. It sees the camera only
// through an rtspConn and udpTaps, which repair the replies and take out the packets.
type rtspSession struct {
	*rtspSource
	attempt
	target *url.URL

	watch   *watchdog
	conn    atomic.Pointer[rtspConn]
	track   atomic.Pointer[track]
	senders atomic.Pointer[senders]
	// loginErr is why OPTIONS was refused. It counts only if the camera then hangs up.
	loginErr error

	mu       sync.Mutex // orders the packets of the connection and the sockets
	opened   bool       // a packet has come
	hasVideo bool       // one of the track's payload type
}

// run returns why the session ended.
func (s *rtspSession) run(ctx context.Context) error {
	protocol := gortsplib.ProtocolUDP
	if s.transport == TransportTCP {
		protocol = gortsplib.ProtocolTCP
	}
	client := &gortsplib.Client{
		Scheme: s.target.Scheme, Host: s.target.Host, Protocol: &protocol, UserAgent: userAgent,
		AnyPortEnable: true,
		ReadTimeout:   math.MaxInt64, // the watchdog sees to it
		WriteTimeout:  s.options.Timeout,

		DialContext: s.dial, DialTLSContext: s.dial, ListenPacket: s.listen,
		OnRequest: func(r *base.Request) { s.conn.Load().prepare(r) },

		// By default these three write to the log.
		OnPacketsLost: func(uint64) {}, OnDecodeError: func(error) {}, OnTransportSwitch: func(error) {},
	}
	if err := client.Start(); err != nil {
		return err
	}
	s.watch = newWatchdog(ctx, anAnswer, s.options.Timeout)
	s.latest.Store(s.watch)
	defer client.Close()
	defer s.watch.stop() // before that, as it frees a reader that waits to deliver
	defer context.AfterFunc(s.watch.ctx, client.Close)()

	if err := s.start(client); err != nil {
		return err
	}
	s.started.Store(true)
	err := s.watch.explain(client.Wait())
	if errors.As(err, new(timeoutError)) && !s.delivered.Load() {
		return transportError{s.transport, err}
	}
	return err
}

func (s *rtspSession) start(client *gortsplib.Client) error {
	described, _, err := client.Describe((*base.URL)(s.target))
	if isHangUp(err) && s.loginErr != nil {
		return s.loginErr
	}
	if err != nil {
		return s.watch.explain(err)
	}
	track, media := s.track.Load(), described.Medias[0]
	if usesTLS(s.target) && !track.encrypted && s.transport == TransportUDP {
		return transportError{s.transport, errors.New("the video would not be encrypted")}
	}
	media.Control = track.control
	s.watch.expect(anAnswer, s.options.Timeout)
	if _, err := client.Setup(track.base, media, 0, 0); err != nil {
		return s.blameTransport(err)
	}
	if track.encrypted {
		client.OnPacketRTP(media, media.Formats[0], func(p *rtp.Packet) { s.deliver(p.Clone()) })
	}
	s.watch.expect(anAnswer, s.options.Timeout)
	if _, err := client.Play(nil); err != nil {
		return s.blameTransport(err)
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.opened {
		s.watch.expect(anyVideo, max(s.patience, track.longestGap()))
	}
	return nil
}

// blameTransport explains a failure of SETUP or PLAY. Cameras turn a transport
// down with any status, or by hanging up.
func (s *rtspSession) blameTransport(err error) error {
	err = s.watch.explain(err)
	if isLasting(err) || errors.As(err, new(redirection)) {
		return err
	}
	if isHangUp(err) {
		err = errClosed
	}
	return transportError{s.transport, err}
}

func (s *rtspSession) dial(ctx context.Context, _, _ string) (net.Conn, error) {
	conn, err := s.Camera.dial(ctx, s.target)
	if err != nil {
		return nil, err
	}
	s.conn.Store(newRTSPConn(conn, s))
	return s.conn.Load(), nil
}

// takeDatagram delivers a copy of what the camera sent, if that is plain RTP.
func (s *rtspSession) takeDatagram(datagram []byte) {
	// RTCP may come the same way; its types fill the second byte (RFC 5761 section 4).
	if len(datagram) < 2 || datagram[0]>>6 != 2 || datagram[1] >= 192 && datagram[1] <= 223 {
		return
	}
	if track := s.track.Load(); track == nil || track.encrypted {
		return
	}
	packet := new(rtp.Packet)
	if packet.Unmarshal(bytes.Clone(datagram)) == nil {
		s.deliver(packet)
	}
}

func (s *rtspSession) deliver(packet *rtp.Packet) {
	s.mu.Lock()
	defer s.mu.Unlock()
	track, p := s.track.Load(), Packet{RTP: packet, Time: time.Now()}
	// Some cameras describe a dynamic type, and send the static one.
	isVideo := packet.PayloadType == track.PayloadType || packet.PayloadType == rtpjpeg.PayloadType
	switch {
	case !isVideo && s.hasVideo: // another track, unasked for
		return
	case len(packet.Payload) == 0 && !packet.Extension: // it only fills a number, or opens a firewall
		if !s.opened {
			return
		}
	default:
		s.started.Store(true) // the answer to PLAY may come later, or never
		s.delivered.Store(true)
		s.watch.expect(anyVideo, max(s.options.Timeout, track.longestGap()))
	}
	if !s.opened || isVideo && !s.hasVideo {
		description := track.Description
		if isVideo {
			description.PayloadType = packet.PayloadType
		}
		p.Session = &description
	}
	s.opened, s.hasVideo = true, s.hasVideo || isVideo
	s.numbers.apply(packet, p.Session != nil)
	select {
	case s.packets <- p:
	case <-s.watch.ctx.Done():
	}
}
