package camera

import (
	"context"
	"net"
	"net/netip"
	"slices"
	"time"
)

// senders are the addresses that a session takes UDP from, on any port: first
// the camera's own, then those that it has announced.
type senders []netip.Addr

func (s *rtspSession) expectUDP(camera net.Addr, announced string) {
	const lookupTime = time.Second
	list := senders{camera.(*net.TCPAddr).AddrPort().Addr().Unmap()}
	if announced != "" {
		ctx, cancel := context.WithTimeout(s.watch.ctx, lookupTime)
		defer cancel()
		addresses, _ := net.DefaultResolver.LookupNetIP(ctx, "ip", announced) // a name that fails announces nothing
		for _, a := range addresses {
			if a = a.Unmap(); !list.has(a) && !a.IsUnspecified() && !a.IsMulticast() {
				list = append(list, a)
			}
		}
	}
	s.senders.Store(&list)
}

func (s senders) has(address netip.Addr) bool {
	return slices.ContainsFunc(s, func(a netip.Addr) bool { return a.WithZone("") == address.Unmap().WithZone("") })
}

func (s *rtspSession) listen(network, address string) (net.PacketConn, error) {
	conn, err := net.ListenPacket(network, address)
	if err != nil {
		return nil, err
	}
	tap := &udpTap{UDPConn: conn.(*net.UDPConn), session: s}
	// Linux caps the request, and other systems refuse one that is too large.
	for size := 32 << 20; size > 64<<10 && tap.SetReadBuffer(size) != nil; {
		size /= 2
	}
	return tap, nil
}

// A udpTap takes the camera's packets as gortsplib reads them. After a loss,
// gortsplib would hold back the next 64 to put them in order, which freezes
// the picture for several frames; our receiver takes any order. It would also
// drop those over 1472 bytes.
type udpTap struct {
	*net.UDPConn
	session  *rtspSession
	datagram [1 << 16]byte
	camera   *net.UDPAddr // the one sender that gortsplib is shown
}

func (t *udpTap) ReadFrom(buf []byte) (int, net.Addr, error) {
	for {
		n, from, err := t.ReadFromUDPAddrPort(t.datagram[:])
		if err != nil {
			return 0, nil, err
		}
		senders := *t.session.senders.Load() // gortsplib reads only after SETUP
		if !senders.has(from.Addr()) {
			continue
		}
		t.session.takeDatagram(t.datagram[:n])
		if t.camera == nil {
			t.camera = net.UDPAddrFromAddrPort(netip.AddrPortFrom(senders[0], from.Port()))
		}
		return copy(buf, t.datagram[:n]), t.camera, nil
	}
}

// WriteTo sends reports, and the packets that open a firewall, to every
// sender. Video can come without them, so a failure is no error.
func (t *udpTap) WriteTo(datagram []byte, to net.Addr) (int, error) {
	for _, sender := range *t.session.senders.Load() {
		t.WriteToUDPAddrPort(datagram, netip.AddrPortFrom(sender, to.(*net.UDPAddr).AddrPort().Port()))
	}
	return len(datagram), nil
}
