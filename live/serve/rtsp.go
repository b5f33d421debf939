package serve

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"net/netip"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"

	"github.com/tilecast/tilecast/internal/live/admission"
	"github.com/tilecast/tilecast/internal/live/loopback"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

const (
	streamPath  = "/stream"
	maxSessions = 512
	maxMTU      = 1472 // gortsplib's
	// describeWait is how long a client waits for a first frame, whose size goes
	// into the session description. It gets one without a size after that.
	describeWait = 2 * time.Second
	// drainWait is how long Close waits for clients to get the last frame.
	drainWait = time.Second
)

// limits bound what idle clients cost. Tests shorten them.
type limits struct {
	admission.Limits
	idle time.Duration // how long a client may be silent, unless it takes video over TCP
}

var defaultLimits = limits{admission.DefaultLimits, time.Minute}

// An rtspServer answers gortsplib's calls.
type rtspServer struct {
	url     string
	options Options
	frames  *history
	server  gortsplib.Server
	gate    admission.Gate
	media   *description.Media
	playing atomic.Int32

	mu       sync.Mutex
	sessions map[*gortsplib.ServerSession]*client // those that were set up
}

func listenRTSP(options Options, limits limits, frames *history) (*rtspServer, error) {
	if mtu := options.Sender.Packets.MTU; mtu > maxMTU {
		return nil, fmt.Errorf("serve: %w option: MTU is %d; RTSP is served with at most %d", stream.ErrUnsupported, mtu, maxMTU)
	}
	jpeg := &format.Generic{PayloadTyp: cmp.Or(options.Sender.Packets.PayloadType, rtpjpeg.PayloadType), ClockRat: rtpjpeg.ClockRate}
	sockets, err := listen(options.RTSP)
	if err != nil {
		return nil, err
	}
	s := &rtspServer{
		url: "rtsp://" + loopback.Reachable(sockets.tcp) + streamPath, options: options, frames: frames,
		media:    &description.Media{Type: description.MediaTypeVideo, Formats: []format.Format{jpeg}},
		sessions: map[*gortsplib.ServerSession]*client{},
	}
	s.gate.Limits, s.server.IdleTimeout = limits.Limits, limits.idle
	s.server.Handler = s
	s.server.RTSPAddress = sockets.tcp.Addr().String()
	s.server.UDPRTPAddress, s.server.UDPRTCPAddress = sockets.rtp.LocalAddr().String(), sockets.rtcp.LocalAddr().String()
	s.server.Listen = func(string, string) (net.Listener, error) { return sockets.tcp, nil }
	s.server.ListenPacket = func(_, address string) (net.PacketConn, error) {
		if address == s.server.UDPRTPAddress {
			return sockets.rtp, nil
		}
		return sockets.rtcp, nil
	}
	if err := s.server.Start(); err != nil {
		sockets.close()
		return nil, fmt.Errorf("RTSP: %w", err)
	}
	return s, nil
}

func (s *rtspServer) close() {
	for deadline := time.Now().Add(drainWait); s.playing.Load() > 0 && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	s.server.Close()
}

func answer(status base.StatusCode) *base.Response { return &base.Response{StatusCode: status} }

func (s *rtspServer) OnDescribe(c *gortsplib.ServerHandlerOnDescribeCtx) (*base.Response, *gortsplib.ServerStream, error) {
	if response := s.refusal(c.Conn, c.Request, c.Path); response != nil {
		return response, nil, nil
	}
	release := connectionOf(c.Conn).ticket.Hold()
	defer release()
	ctx, cancel := context.WithTimeout(context.Background(), describeWait)
	defer cancel()
	session := rtpjpeg.Description{Address: "0.0.0.0", PayloadType: s.media.Formats[0].PayloadType()} // RFC 2326 section C.1.7
	if f := s.frames.after(ctx, 0); f != nil {
		session.Width, session.Height = f.size.X, f.size.Y
	}
	text, err := session.MarshalText()
	if err != nil {
		return answer(base.StatusInternalServerError), nil, err
	}
	return &base.Response{StatusCode: base.StatusOK, Body: append(text, "a=control:trackID=0\r\n"...)}, nil, nil
}

func (s *rtspServer) OnSetup(c *gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	if response := s.refusal(c.Conn, c.Request, c.Path); response != nil {
		return response, nil, nil
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if client := s.sessions[c.Session]; client != nil {
		return answer(base.StatusOK), &client.stream, nil
	}
	if len(s.sessions) == maxSessions {
		return answer(base.StatusServiceUnavailable), nil, nil
	}
	destination := udpDestination(c)
	for _, other := range s.sessions {
		if destination.IsValid() && other.udp == destination {
			return answer(base.StatusUnsupportedTransport), nil, nil // upon which most clients try TCP
		}
	}
	client, err := newClient(&s.server, c, s.media, destination)
	if err != nil {
		return answer(base.StatusInternalServerError), nil, err
	}
	s.sessions[c.Session] = client
	return answer(base.StatusOK), &client.stream, nil
}

// udpDestination returns where a SETUP wants its RTP, or zero if that is not UDP.
func udpDestination(c *gortsplib.ServerHandlerOnSetupCtx) netip.AddrPort {
	var offers headers.Transports
	if c.Transport.Protocol != gortsplib.ProtocolUDP || offers.Unmarshal(c.Request.Header["Transport"]) != nil {
		return netip.AddrPort{}
	}
	for _, offer := range offers {
		if offer.ClientPorts != nil {
			host := c.Conn.NetConn().RemoteAddr().(*net.TCPAddr).AddrPort().Addr()
			return netip.AddrPortFrom(host, uint16(offer.ClientPorts[0]))
		}
	}
	return netip.AddrPort{}
}

// The session's secret name is all the proof that its later requests need.

func (s *rtspServer) OnPlay(c *gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	if c.Session.State() != gortsplib.ServerSessionStatePlay {
		sequence, timestamp := s.client(c.Session).play(c.Conn, s.frames, &s.playing)
		connectionOf(c.Conn).firstPacket = fmt.Sprintf(";seq=%d;rtptime=%d", sequence, timestamp)
	}
	return answer(base.StatusOK), nil
}

func (s *rtspServer) OnResponse(conn *gortsplib.ServerConn, response *base.Response) {
	if s.client(conn.Session()) != nil { // a session may move to another connection, which thereby logs in
		release := connectionOf(conn).ticket.Hold()
		release()
	}
	// gortsplib writes this header (RFC 2326 section 12.33) after OnPlay, and
	// knows nothing of a client's own packets.
	if info := response.Header["RTP-Info"]; len(info) == 1 {
		info[0] += connectionOf(conn).firstPacket
	}
}

func (s *rtspServer) OnPause(c *gortsplib.ServerHandlerOnPauseCtx) (*base.Response, error) {
	s.client(c.Session).pause()
	return answer(base.StatusOK), nil
}

func (s *rtspServer) OnSessionClose(c *gortsplib.ServerHandlerOnSessionCloseCtx) {
	if client := s.client(c.Session); client != nil {
		client.close()
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	delete(s.sessions, c.Session)
}

func (s *rtspServer) client(session *gortsplib.ServerSession) *client {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.sessions[session]
}

// Without these, gortsplib would print what clients do wrong.

func (*rtspServer) OnDecodeError(*gortsplib.ServerHandlerOnDecodeErrorCtx)           {}
func (*rtspServer) OnPacketsLost(*gortsplib.ServerHandlerOnPacketsLostCtx)           {}
func (*rtspServer) OnStreamWriteError(*gortsplib.ServerHandlerOnStreamWriteErrorCtx) {}
