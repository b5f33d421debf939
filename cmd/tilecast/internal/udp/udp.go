// Package udp opens sockets for RTP, on IPv4 or IPv6, unicast or multicast.
package udp

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/netip"
	"strconv"
	"strings"

	"golang.org/x/net/ipv4"
	"golang.org/x/net/ipv6"
)

// Scheme opens the addresses that [ParseURL] takes.
const Scheme = "rtp://"

// readBuffer holds a second of a 250 Mbit/s stream. Systems cap it: Linux at
// net.core.rmem_max.
const readBuffer = 32 << 20

// ParseURL returns the HOST:PORT of rtp://HOST:PORT. The host may be empty,
// and may follow an @ as VLC writes it.
func ParseURL(url string) (string, error) {
	scheme, rest, _ := strings.Cut(url, "://")
	host, port, err := net.SplitHostPort(strings.TrimSuffix(strings.TrimPrefix(rest, "@"), "/"))
	isRTP := strings.EqualFold(scheme+"://", Scheme) && !strings.ContainsAny(host, "@/?=")
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil || !isRTP {
		return "", errors.New("the address is not rtp://HOST:PORT, such as rtp://127.0.0.1:5004 or rtp://[::1]:5004")
	}
	return net.JoinHostPort(strings.Replace(host, "%25", "%", 1), port), nil
}

// Listen opens a socket with a large receive buffer. A multicast group is
// joined on the named interface, or on the system's choice if that is empty.
func Listen(address, interfaceName string) (*net.UDPConn, error) {
	addr, via, err := resolve(address, interfaceName)
	if err != nil {
		return nil, err
	}
	var conn *net.UDPConn
	if addr.IP.IsMulticast() {
		conn, err = net.ListenMulticastUDP(network(addr), via, addr)
	} else {
		conn, err = net.ListenUDP("udp", addr)
	}
	if err != nil {
		return nil, err
	}
	keepToOwnGroups(conn)
	GrowBuffer(conn)
	return conn, nil
}

// GrowBuffer gives conn the largest receive buffer that the system allows.
// Linux caps a request, and other systems refuse it.
func GrowBuffer(conn *net.UDPConn) {
	for size := readBuffer; size > 64<<10 && conn.SetReadBuffer(size) != nil; {
		size /= 2
	}
}

// A Sender sends datagrams to one address. Its socket is not connected, so it
// goes on while nobody listens there.
type Sender struct {
	To   netip.AddrPort
	conn *net.UDPConn
}

// Dial returns a Sender. Multicast leaves by the named interface, or by the
// system's choice if that is empty, and stays on the local network.
func Dial(address, interfaceName string) (*Sender, error) {
	addr, via, err := resolve(address, interfaceName)
	if err != nil {
		return nil, err
	}
	conn, err := net.ListenUDP(network(addr), nil)
	if err != nil {
		return nil, err
	}
	if via != nil {
		if err := setMulticastInterface(conn, addr, via); err != nil {
			conn.Close()
			return nil, err
		}
	}
	return &Sender{To: netip.AddrPortFrom(addr.AddrPort().Addr().Unmap(), uint16(addr.Port)), conn: conn}, nil
}

// Write sends one datagram.
func (s *Sender) Write(datagram []byte) (int, error) {
	return s.conn.WriteToUDPAddrPort(datagram, s.To)
}

// Conn returns the socket.
func (s *Sender) Conn() *net.UDPConn { return s.conn }

// Close closes the socket.
func (s *Sender) Close() error { return s.conn.Close() }

func setMulticastInterface(conn *net.UDPConn, group *net.UDPAddr, via *net.Interface) error {
	if group.IP.To4() != nil {
		return ipv4.NewPacketConn(conn).SetMulticastInterface(via)
	}
	return ipv6.NewPacketConn(conn).SetMulticastInterface(via)
}

// resolve returns a nil interface for unicast addresses.
func resolve(address, interfaceName string) (addr *net.UDPAddr, via *net.Interface, err error) {
	if addr, err = net.ResolveUDPAddr("udp", address); err != nil {
		return nil, nil, err
	}
	if name := cmp.Or(interfaceName, addr.Zone); name != "" && addr.IP.IsMulticast() {
		if via, err = net.InterfaceByName(name); err != nil {
			return nil, nil, fmt.Errorf("interface %q: %w", name, err)
		}
	}
	return addr, via, nil
}

func network(addr *net.UDPAddr) string {
	if addr.IP.To4() != nil {
		return "udp4"
	}
	return "udp6"
}
