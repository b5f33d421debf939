package rtpjpeg

import (
	"cmp"
	"fmt"
	"net/netip"
	"strconv"
	"strings"
)

// A Description is what a session description (SDP, RFC 8866) says about a JPEG
// stream. A field that the text leaves out is zero.
type Description struct {
	Address     string // where the packets go: an IP address or a host name
	Port        int
	TTL         int   // of an IPv4 multicast address
	PayloadType uint8 // 26, or a dynamic type
	// Width and Height are the only way for some receivers to learn a size
	// over 2040. They are written as a=x-dimensions and a=framesize.
	Width, Height int
	FrameRate     float64 // frames a second
	// Changes says that the stream may have frames of [TypeChanges].
	Changes bool
}

// changesParameter is the format parameter that gives [TypeChanges] its meaning.
const changesParameter = "x-tilecast-changes=1"

const (
	maxJPEGSide  = 1<<16 - 1
	maxPort      = 1<<16 - 1
	maxTTL       = 255
	maxFrameRate = ClockRate // beyond it, frames would share timestamps
)

// MarshalText returns a whole session description that FFmpeg and GStreamer
// can open. A zero Address, TTL and PayloadType mean 127.0.0.1, 1 and 26.
func (d Description) MarshalText() ([]byte, error) {
	d.Address, d.PayloadType = cmp.Or(d.Address, "127.0.0.1"), cmp.Or(d.PayloadType, PayloadType)
	if err := d.check(); err != nil {
		return nil, err
	}
	family, origin, connection := "IP4", "127.0.0.1", d.Address
	if ip, err := netip.ParseAddr(d.Address); err == nil {
		ip = ip.Unmap().WithZone("") // a zone means nothing to another host
		connection = ip.String()
		if ip.Is6() {
			family, origin = "IP6", "::1"
		} else if ip.IsMulticast() {
			connection += "/" + strconv.Itoa(cmp.Or(d.TTL, 1)) // RFC 8866 section 5.7
		}
	}
	text := fmt.Appendf(nil, "v=0\r\no=- 0 0 IN %s %s\r\ns=tilecast\r\nc=IN %[1]s %[3]s\r\nt=0 0\r\n", family, origin, connection)
	text = fmt.Appendf(text, "m=video %d RTP/AVP %d\r\na=rtpmap:%[2]d JPEG/%d\r\n", d.Port, d.PayloadType, ClockRate)
	if d.Changes {
		text = fmt.Appendf(text, "a=fmtp:%d %s\r\n", d.PayloadType, changesParameter)
	}
	if d.Port%2 == 1 { // else a receiver may take it for RTCP's (RFC 8866 section 5.14)
		control := d.Port + 1
		if control > maxPort {
			control = d.Port - 1
		}
		text = fmt.Appendf(text, "a=rtcp:%d\r\n", control)
	}
	if d.FrameRate > 0 {
		text = fmt.Appendf(text, "a=framerate:%s\r\n", strconv.FormatFloat(d.FrameRate, 'f', -1, 32))
	}
	if d.Width > 0 {
		text = fmt.Appendf(text, "a=x-dimensions:%d,%d\r\na=framesize:%d %[1]d-%[2]d\r\n", d.Width, d.Height, d.PayloadType)
	}
	return text, nil
}

// UnmarshalText sets d to the result of [ParseSDP].
func (d *Description) UnmarshalText(text []byte) error {
	parsed, err := ParseSDP(text)
	if err == nil {
		*d = parsed
	}
	return err
}

// check keeps what is written readable, and what is read printable.
func (d Description) check() error {
	switch {
	case strings.Trim(d.Address, hostCharacters) != "":
		return errorf(ErrMalformed, "SDP: %.80q is not an IP address or a host name", d.Address)
	case d.Port < 0 || d.Port > maxPort:
		return errorf(ErrMalformed, "SDP: port %d", d.Port)
	case d.TTL < 0 || d.TTL > maxTTL:
		return errorf(ErrMalformed, "SDP: a TTL of %d", d.TTL)
	case !usablePayloadType(d.PayloadType):
		return errorf(ErrMalformed, "SDP: payload type %d", d.PayloadType)
	case min(d.Width, d.Height) < 0 || max(d.Width, d.Height) > maxJPEGSide || (d.Width == 0) != (d.Height == 0):
		return errorf(ErrMalformed, "SDP: a size of %dx%d", d.Width, d.Height)
	case !(d.FrameRate >= 0 && d.FrameRate <= maxFrameRate):
		return errorf(ErrMalformed, "SDP: a frame rate of %g", d.FrameRate)
	}
	return nil
}

const hostCharacters = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789.-_:%"
