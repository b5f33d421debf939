package camera

import (
	"context"
	"errors"
	"fmt"
	"net/url"
	"sync/atomic"
	"time"

	"github.com/pion/rtp"
)

// udpPatience is how long UDP gets for its first packet before TCP is tried.
const udpPatience = 3 * time.Second

// An rtspSource is what lasts from one session with a camera to the next.
type rtspSource struct {
	*Camera
	progress
	packets chan Packet
	login   login
	worked  Transport // in the latest session, if that had video
	numbers renumbering
	latest  atomic.Pointer[watchdog] // that of the latest session
}

// startRTSP returns a source, which closes its channel after the last packet;
// wait is that of [inBackground].
func (c *Camera) startRTSP(ctx context.Context) (s *rtspSource, wait func() error) {
	s = &rtspSource{Camera: c, packets: make(chan Packet, packetQueueLength), login: login{user: c.user, home: c.url}}
	return s, inBackground(ctx, func(ctx context.Context) error {
		defer close(s.packets)
		return c.keepConnected(ctx, &s.progress, s.connect)
	})
}

// reconnect ends a session from which packets have come.
func (s *rtspSource) reconnect(reason error) { s.latest.Load().cancel(reason) }

// An attempt is a transport, and how long it gets for its first packet.
type attempt struct {
	transport Transport
	patience  time.Duration
}

// attempts returns what to try, in order. Silence on UDP may be a firewall's
// doing or a slow camera's, so UDP has a second turn if TCP fails too.
func (s *rtspSource) attempts() []attempt {
	udp, tcp := attempt{TransportUDP, s.options.Timeout}, attempt{TransportTCP, s.options.Timeout}
	switch {
	case s.options.Transport != TransportAuto:
		return []attempt{{s.options.Transport, s.options.Timeout}}
	case s.worked == TransportUDP:
		return []attempt{udp, tcp}
	case s.worked == TransportTCP:
		return []attempt{tcp, udp}
	}
	return []attempt{{TransportUDP, min(udpPatience, s.options.Timeout)}, tcp, udp}
}

// connect plays the camera on the first transport that works.
func (s *rtspSource) connect(ctx context.Context) error {
	attempts := s.attempts()
	for i := 0; ; i++ {
		err := s.play(ctx, attempts[i])
		if s.delivered.Load() {
			s.worked = attempts[i].transport
			return err
		}
		if ctx.Err() != nil || !errors.As(err, new(transportError)) {
			return err
		}
		s.worked = TransportAuto
		if i+1 == len(attempts) {
			return err
		}
		s.options.OnRetry(fmt.Errorf("%v: %w; switching to %s", s.Camera, err, attempts[i+1].transport.name()), 0)
	}
}

// play runs a session, wherever the camera redirects it.
func (s *rtspSource) play(ctx context.Context, a attempt) error {
	s.login.forget() // a nonce may hold for one connection only
	for target, redirects := s.url, 0; redirects <= maxRedirects; {
		refusals := s.login.refusals
		session := &rtspSession{rtspSource: s, target: target, attempt: a}
		err := session.run(ctx)
		var moved redirection
		switch {
		case errors.As(err, &moved):
			target = moved.to
			redirects++
			s.login.forget()
		case isHangUp(err) && s.login.refusals > refusals && s.login.refusals <= maxRefusals && session.track.Load() == nil:
			// The camera hangs up behind its challenge, so the next connection opens with the answer.
		default:
			return err
		}
	}
	return errRedirectLoop
}

// A redirection ends a session that is to be begun elsewhere.
type redirection struct{ to *url.URL }

func (redirection) Error() string { return "the camera redirects" }

// A transportError is a failure that the other transport may not have.
type transportError struct {
	transport Transport
	err       error
}

func (e transportError) Error() string { return fmt.Sprintf("over %s, %v", e.transport.name(), e.err) }
func (e transportError) Unwrap() error { return e.err }

func (t Transport) name() string {
	if t == TransportTCP {
		return "TCP"
	}
	return "UDP"
}

// A renumbering keeps a session from repeating the numbers of the one before,
// which a receiver would take for duplicates. After a long jump, it starts
// afresh (RFC 3550 appendix A.1).
type renumbering struct {
	seen   bool
	ssrc   uint32
	latest uint16
	offset uint16
}

func (r *renumbering) apply(p *rtp.Packet, opensSession bool) {
	const jump = 1 << 14
	if opensSession {
		r.offset = 0
		if r.seen && p.SSRC == r.ssrc {
			r.offset = r.latest + jump - p.SequenceNumber
		}
	}
	p.SequenceNumber += r.offset
	r.seen, r.ssrc, r.latest = true, p.SSRC, p.SequenceNumber
}
