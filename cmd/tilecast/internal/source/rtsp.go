package source

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"strings"
	"sync/atomic"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/udp"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// The pause before reconnecting doubles from the first value to the second.
const (
	firstPause   = 250 * time.Millisecond
	longestPause = 16 * time.Second
)

// Trying again cures neither of these.
var (
	errNoJPEG       = errors.New("no JPEG track: switch the camera to MJPEG, or use that stream's URL")
	errUnauthorized = errors.New("the server wants other credentials: put the user and password in the URL")
)

// A Camera is an RTSP server with a JPEG track.
type Camera struct {
	url      *base.URL
	protocol *gortsplib.Protocol
}

// NewCamera checks a URL and a transport: "udp", "tcp", or "auto" for UDP and
// then TCP. Its errors do not quote the URL.
func NewCamera(url, transport string) (*Camera, error) {
	u, err := base.ParseURL(url)
	// An @ behind the host means that a password has been taken for the path.
	if err != nil || u.Hostname() == "" || u.User == nil && strings.Contains(url, "@") {
		return nil, errors.New("cannot read the RTSP URL: in a password, write / ? # @ % as %2F %3F %23 %40 %25")
	}
	c := &Camera{url: u}
	if transport != "auto" {
		protocol, ok := map[string]gortsplib.Protocol{"udp": gortsplib.ProtocolUDP, "tcp": gortsplib.ProtocolTCP}[transport]
		if !ok {
			return nil, fmt.Errorf("transport %q: want auto, udp or tcp", transport)
		}
		c.protocol = &protocol
	}
	return c, nil
}

// String returns the server's address. Some cameras take credentials in the
// path or the query, so those are left out too.
func (c *Camera) String() string { return c.url.Scheme + "://" + c.url.Host }

// Source plays the track. Once that has worked, it reconnects whenever the
// session ends, and tells logf.
func (c *Camera) Source(logf func(format string, args ...any)) Source {
	return func(ctx context.Context, deliver func(Arrival)) error {
		for pause, hasPlayed := firstPause, false; ; pause = min(2*pause, longestPause) {
			s := session{camera: c, deliver: deliver, logf: logf}
			err := s.run(ctx)
			hasPlayed = hasPlayed || s.playing
			if ctx.Err() != nil {
				return nil
			}
			if !hasPlayed || errors.Is(err, errNoJPEG) || errors.Is(err, errUnauthorized) {
				return fmt.Errorf("%v: %w", c, err)
			}
			if s.heard.Load() {
				pause = firstPause
			}
			logf("%v: %v; reconnecting in %v", c, err, pause)
			select {
			case <-time.After(pause):
			case <-ctx.Done():
				return nil
			}
		}
	}
}

// A session is one connection to the camera.
type session struct {
	camera  *Camera
	deliver func(Arrival)
	logf    func(format string, args ...any)

	playing bool
	heard   atomic.Bool
	server  atomic.Pointer[net.TCPAddr]
	plain   atomic.Bool // the packets are not encrypted
	tapped  atomic.Bool // they are being taken from the socket
}

func (s *session) run(ctx context.Context) error {
	client := &gortsplib.Client{
		Scheme:        s.camera.url.Scheme,
		Host:          s.camera.url.Host,
		Protocol:      s.camera.protocol,
		UserAgent:     "tilecast",
		DialContext:   s.dial,
		ListenPacket:  s.listen,
		OnPacketsLost: func(uint64) {}, // the receiver counts them
		OnDecodeError: func(error) {},
		OnTransportSwitch: func(reason error) {
			s.tapped.Store(false)
			s.logf("%v: %v", s.camera, reason)
		},
	}
	if err := client.Start(); err != nil {
		return err
	}
	defer client.Close()
	defer context.AfterFunc(ctx, client.Close)()

	err := s.play(client)
	s.playing = err == nil
	if s.playing {
		err = client.Wait()
	}
	var status liberrors.ErrClientBadStatusCode
	switch {
	case errors.As(err, &status) && status.Code == base.StatusUnauthorized:
		return errUnauthorized
	case errors.Is(err, io.EOF):
		return errors.New("the server closed the connection")
	}
	return err
}

func (s *session) play(client *gortsplib.Client) error {
	tracks, response, err := client.Describe(s.camera.url)
	if err != nil {
		return err
	}
	described, err := rtpjpeg.ParseSDP(response.Body)
	if err != nil && !errors.Is(err, rtpjpeg.ErrUnsupported) {
		return err
	}
	media, jpeg := findJPEG(tracks, described.PayloadType)
	if media == nil {
		return fmt.Errorf("%w (%v)", errNoJPEG, err)
	}
	s.plain.Store(media.Profile == headers.TransportProfileAVP && s.camera.url.Scheme == "rtsp")
	s.deliver(Arrival{Session: &described, Time: time.Now()})
	if _, err := client.Setup(tracks.BaseURL, media, 0, 0); err != nil {
		return err
	}
	client.OnPacketRTP(media, jpeg, func(packet *rtp.Packet) {
		if !s.tapped.Load() {
			s.take(packet.Clone())
		}
	})
	_, err = client.Play(nil)
	return err
}

// findJPEG goes by name too, as other tracks may use the same dynamic type.
func findJPEG(tracks *description.Session, payloadType uint8) (*description.Media, format.Format) {
	for _, media := range tracks.Medias {
		for _, f := range media.Formats {
			if name, _, _ := strings.Cut(f.RTPMap(), "/"); f.PayloadType() == payloadType && strings.EqualFold(strings.TrimSpace(name), "JPEG") {
				return media, f
			}
		}
	}
	return nil, nil
}

func (s *session) take(packet *rtp.Packet) {
	s.heard.Store(true)
	s.deliver(Arrival{Packet: packet, Time: time.Now()})
}

func (s *session) dial(ctx context.Context, network, address string) (net.Conn, error) {
	conn, err := new(net.Dialer).DialContext(ctx, network, address)
	if err == nil {
		s.server.Store(conn.RemoteAddr().(*net.TCPAddr))
	}
	return conn, err
}

func (s *session) listen(network, address string) (net.PacketConn, error) {
	conn, err := net.ListenPacket(network, address)
	if err != nil {
		return nil, err
	}
	udp.GrowBuffer(conn.(*net.UDPConn))
	return &tap{UDPConn: conn.(*net.UDPConn), session: s}, nil
}

// A tap takes the server's packets as gortsplib reads them. After a loss,
// gortsplib would hold back the next 64 to put them in order, which freezes
// the picture for several frames; our receiver takes any order. It would also
// drop those over 1472 bytes.
type tap struct {
	*net.UDPConn
	session  *session
	datagram [1 << 16]byte
}

func (t *tap) ReadFrom(buf []byte) (int, net.Addr, error) {
	n, from, err := t.ReadFromUDP(t.datagram[:])
	if err != nil {
		return 0, nil, err
	}
	if s := t.session; s.plain.Load() && from.IP.Equal(s.server.Load().IP) {
		if packet := Parse(bytes.Clone(t.datagram[:n])); packet != nil {
			s.tapped.Store(true)
			s.take(packet)
		}
	}
	return copy(buf, t.datagram[:n]), from, nil
}
