package serve

import (
	"cmp"
	"context"
	"fmt"
	"net"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/auth"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"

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

// An rtspServer answers gortsplib's calls.
type rtspServer struct {
	url     string
	options Options
	frames  *history
	server  gortsplib.Server
	stream  gortsplib.ServerStream
	media   *description.Media
	playing atomic.Int32

	mu       sync.Mutex
	sessions map[*gortsplib.ServerSession]*client // those that were set up
}

func listenRTSP(options Options, frames *history) (*rtspServer, error) {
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
	s.server.Handler = s
	s.server.AuthMethods = []auth.VerifyMethod{auth.VerifyMethodDigestMD5} // the one that all clients have, and that hides the password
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
	s.stream.Server, s.stream.Desc = &s.server, &description.Session{Medias: []*description.Media{s.media}}
	s.mu.Lock() // a client may be there already
	err = s.stream.Initialize()
	s.mu.Unlock()
	if err != nil {
		s.server.Close()
		return nil, fmt.Errorf("RTSP: %w", err)
	}
	return s, nil
}

func (s *rtspServer) close() {
	for deadline := time.Now().Add(drainWait); s.playing.Load() > 0 && time.Now().Before(deadline); {
		time.Sleep(time.Millisecond)
	}
	s.stream.Close()
	s.server.Close()
}

func answer(status base.StatusCode) *base.Response { return &base.Response{StatusCode: status} }

// refusal returns the answer to a request that may not have the video, or nil.
func (s *rtspServer) refusal(conn *gortsplib.ServerConn, request *base.Request, path string) (*base.Response, error) {
	switch {
	case conn.Transport().Tunnel == gortsplib.TunnelWebSocket: // which any page in a browser could open
		return answer(base.StatusForbidden), nil
	case s.options.Password != "" && !conn.VerifyCredentials(request, s.options.User, s.options.Password):
		return answer(base.StatusUnauthorized), liberrors.ErrServerAuth{}
	case strings.TrimSuffix(path, "/") != streamPath:
		return answer(base.StatusNotFound), nil
	}
	return nil, nil
}

func (s *rtspServer) OnDescribe(c *gortsplib.ServerHandlerOnDescribeCtx) (*base.Response, *gortsplib.ServerStream, error) {
	if response, err := s.refusal(c.Conn, c.Request, c.Path); response != nil {
		return response, nil, err
	}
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
	if response, err := s.refusal(c.Conn, c.Request, c.Path); response != nil {
		return response, nil, err
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sessions[c.Session] == nil {
		if len(s.sessions) == maxSessions {
			return answer(base.StatusServiceUnavailable), nil, nil
		}
		s.sessions[c.Session] = newClient(c.Session, s.media)
	}
	return answer(base.StatusOK), &s.stream, nil
}

// The session's secret name is all the proof that its later requests need.

func (s *rtspServer) OnPlay(c *gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	s.client(c.Session).play(s.frames, &s.playing)
	return answer(base.StatusOK), nil
}

func (s *rtspServer) OnPause(c *gortsplib.ServerHandlerOnPauseCtx) (*base.Response, error) {
	s.client(c.Session).pause()
	return answer(base.StatusOK), nil
}

func (s *rtspServer) OnSessionClose(c *gortsplib.ServerHandlerOnSessionCloseCtx) {
	if client := s.client(c.Session); client != nil {
		client.pause()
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
