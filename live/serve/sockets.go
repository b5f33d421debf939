package serve

import (
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/tilecast/tilecast/internal/live/loopback"
)

// tcpBuffer bounds how far a slow client's picture lags, as the kernel would
// hold megabytes for it. It is still enough for 40 Mbit/s at a round trip of 0.1 s.
const tcpBuffer = 256 << 10

// sockets are those of an RTSP server.
type sockets struct {
	tcp       net.Listener
	rtp, rtcp *net.UDPConn
}

func listen(address string) (*sockets, error) {
	complete, err := loopback.ListenAddress(address)
	if err != nil {
		return nil, fmt.Errorf("RTSP address %q: %w", address, err)
	}
	tcp, err := net.Listen("tcp", complete)
	if err != nil {
		return nil, fmt.Errorf("RTSP: %w", err)
	}
	s := &sockets{tcp: clientListener{tcp}}
	// The RTSP port's own number is tried first, which suits a firewall.
	local := tcp.Addr().(*net.TCPAddr)
	first := net.UDPAddr{IP: local.IP, Zone: local.Zone, Port: local.Port}
	for range 100 {
		if err = s.listenUDP(first); err == nil {
			return s, nil
		}
		first.Port = 0
	}
	tcp.Close()
	return nil, fmt.Errorf("RTSP: no pair of UDP ports is free: %w", err)
}

// listenUDP takes an even port for RTP and the next for RTCP (RFC 3550 section 11).
func (s *sockets) listenUDP(address net.UDPAddr) (err error) {
	if s.rtp, err = net.ListenUDP("udp", &address); err != nil {
		return err
	}
	address.Port = s.rtp.LocalAddr().(*net.UDPAddr).Port ^ 1
	if s.rtcp, err = net.ListenUDP("udp", &address); err != nil {
		s.rtp.Close()
		return err
	}
	if address.Port%2 == 0 {
		s.rtp, s.rtcp = s.rtcp, s.rtp
	}
	return nil
}

func (s *sockets) close() error { return errors.Join(s.tcp.Close(), s.rtp.Close(), s.rtcp.Close()) }

// A clientListener limits each connection's buffer. It also waits out a lack of
// descriptors, as any error from Accept would end gortsplib's server.
type clientListener struct{ net.Listener }

func (l clientListener) Accept() (net.Conn, error) {
	for {
		conn, err := l.Listener.Accept()
		if err == nil {
			_ = conn.(*net.TCPConn).SetWriteBuffer(tcpBuffer) // it works without
		}
		if err == nil || errors.Is(err, net.ErrClosed) {
			return conn, err
		}
		time.Sleep(100 * time.Millisecond)
	}
}
