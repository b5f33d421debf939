// Package source gets RTP packets from sockets, captures and cameras, and
// picks one stream from among them.
package source

import (
	"bytes"
	"context"
	"io"
	"net"
	"net/netip"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/capture"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// An Arrival is a packet, or the news that a session begins.
type Arrival struct {
	Packet *rtp.Packet // nil for a datagram that is not RTP
	Time   time.Time
	To     netip.AddrPort // only in captures
	// Sole says that the source has just one stream, whatever its SSRC.
	Sole bool
	// Session, if set, describes the packets from here on.
	Session *rtpjpeg.Description
}

// A Source calls deliver with each arrival, which deliver may keep, until it
// runs out, fails or ctx ends. Only a failure is an error.
type Source func(ctx context.Context, deliver func(Arrival)) error

// Parse returns the RTP packet that refers to datagram, or nil if it holds none.
func Parse(datagram []byte) *rtp.Packet {
	// RTCP may share the port; its types fill the second byte (RFC 5761 section 4).
	if len(datagram) < 2 || datagram[0]>>6 != 2 || datagram[1] >= 192 && datagram[1] <= 223 {
		return nil
	}
	packet := new(rtp.Packet)
	if packet.Unmarshal(datagram) != nil {
		return nil
	}
	return packet
}

// Socket reads from conn, and closes it when ctx ends.
func Socket(conn *net.UDPConn) Source {
	return func(ctx context.Context, deliver func(Arrival)) error {
		defer context.AfterFunc(ctx, func() { conn.Close() })()
		for buf := make([]byte, 1<<16); ; {
			n, err := conn.Read(buf)
			if ctx.Err() != nil {
				return nil
			} else if err != nil {
				return err
			}
			deliver(Arrival{Packet: Parse(bytes.Clone(buf[:n])), Time: time.Now()})
		}
	}
}

// Capture reads a capture as fast as it can or, if paced, as fast as it was made.
func Capture(file *capture.Reader, paced bool) Source {
	const longestGap = time.Second
	return func(ctx context.Context, deliver func(Arrival)) error {
		var previous time.Time
		for due := time.Now(); ; {
			d, err := file.Next()
			if err == io.EOF || ctx.Err() != nil {
				return nil
			} else if err != nil {
				return err
			}
			if paced && !previous.IsZero() {
				due = due.Add(min(max(d.Time.Sub(previous), 0), longestGap))
				time.Sleep(time.Until(due))
			}
			previous = d.Time
			deliver(Arrival{Packet: Parse(d.Payload), Time: d.Time, To: d.To})
		}
	}
}
