// Package camera gets Motion-JPEG from RTSP, HTTP and V4L2 cameras, and
// reconnects when they fail.
//
// An address is one of:
//
//	rtsp://[USER:PASSWORD@]HOST[:PORT]/PATH   or rtsps://
//	http://[USER:PASSWORD@]HOST[:PORT]/PATH   or https://; a stream or a snapshot
//	/dev/videoN                               or a link to it; on Linux
//
// [Camera.Frames] gives pictures, and [Camera.Packets] gives RTP, from any of
// them. Credentials appear in no error, and go to no other host or port.
package camera

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net/netip"
	"net/url"
	"path/filepath"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/tilecast/tilecast/internal/live/mjpeg"
)

// These end [Camera.Frames] and [Camera.Packets] at the start, even with
// [Options.Retry]. Once the camera has worked, no error does.
var (
	// ErrUnauthorized means that the user or password is missing or wrong.
	ErrUnauthorized = errors.New("the camera wants other credentials")
	// ErrNoJPEG means that the address gives only formats that cannot be used.
	// Retry does wait out a web page, which may say that the camera is busy.
	ErrNoJPEG = errors.New("no JPEG")
)

// A Transport is the way that an RTSP camera's packets take.
type Transport uint8

const (
	// TransportAuto tries UDP, and then TCP.
	TransportAuto Transport = iota
	// TransportUDP may lose packets, but never waits for one.
	TransportUDP
	// TransportTCP takes the packets on the RTSP connection.
	TransportTCP
)

// Options configure a [Camera]. The zero value suits most.
type Options struct {
	// Width and Height choose a device's mode: the one nearest in size. 0 keeps
	// its present size. For RTSP they stand for a size that the camera's
	// packets cannot state and its description does not.
	Width, Height int
	// FrameRate chooses a device's mode, and is how often a snapshot is
	// fetched. Frames leaves out what a faster camera gives beyond it. 0 means
	// the camera's own rate: up to 30 for a device, and 5 for snapshots.
	FrameRate float64

	// Password is for the address's user, if the address has none.
	Password string

	// Backlog is for recording. If it is above 0, frames wait for a loop that has
	// fallen behind until they hold so many bytes. 0 skips frames to stay live.
	Backlog int
	// OnLeftOut is told why a frame is left out that is damaged or too large. The
	// calls may come from several goroutines.
	OnLeftOut func(reason error)

	// Retry waits for a camera that cannot be reached at the start. One that
	// has answered once is always waited for.
	Retry bool
	// OnRetry is told why the camera is tried again, and after what pause. The
	// pause doubles from 250 ms to 16 s while no video comes, or to 5 minutes while
	// the camera refuses access. It is 0 for a change of transport. The calls come
	// from another goroutine, one at a time.
	OnRetry func(reason error, pause time.Duration)
	// Timeout is how long a camera may take to answer, or go without video.
	// 0 means 10 s.
	Timeout time.Duration

	// Transport is for RTSP.
	Transport Transport
	// TLS is for rtsps and https. Nil trusts the system's certificates.
	TLS *tls.Config
	// Fingerprint is the SHA-256 hash of the camera's certificate, in hexadecimal.
	// That certificate is then accepted, and no other, from TLS 1.0 on and with
	// RSA key exchange too. The error that refuses a certificate gives its hash.
	Fingerprint string
	// MaxFrameBytes limits a frame from the network. 0 means 64 MiB.
	MaxFrameBytes int
}

const defaultTimeout = 10 * time.Second

// A Camera is an address and options. It holds no connection, needs no
// closing, and is safe for concurrent use.
type Camera struct {
	options Options
	url     *url.URL // without credentials; nil for a device
	user    *url.Userinfo
	path    string // of a device

	// Tests replace these.
	capture    captureFunc
	firstPause time.Duration
}

// IsAddress reports whether text is meant for a camera, as opposed to a file.
func IsAddress(text string) bool {
	switch schemeOf(text) {
	case "rtsp", "rtsps", "http", "https":
		return true
	}
	if target, err := filepath.EvalSymlinks(text); err == nil {
		text = target
	}
	return strings.HasPrefix(text, "/dev/video") || strings.HasPrefix(text, "/dev/v4l/")
}

// New checks an address and options. It does not contact the camera.
func New(address string, options Options) (*Camera, error) {
	if err := options.check(); err != nil {
		return nil, err
	}
	options.Timeout = cmp.Or(options.Timeout, defaultTimeout)
	options.MaxFrameBytes = cmp.Or(options.MaxFrameBytes, mjpeg.MaxFile)
	if options.OnRetry == nil {
		options.OnRetry = func(error, time.Duration) {}
	}
	if options.OnLeftOut == nil {
		options.OnLeftOut = func(error) {}
	}
	c := &Camera{options: options, capture: captureWebcam, firstPause: firstPause}
	switch {
	case schemeOf(address) == "" && strings.HasPrefix(address, "/dev/"): // it may be unplugged, and its link gone
		c.path = address
	case !IsAddress(address):
		return nil, errors.New("a camera's address begins with rtsp://, rtsps://, http://, https:// or /dev/")
	case schemeOf(address) == "":
		c.path = address
	default:
		u, err := parseURL(address)
		if err != nil || splitsPassword(address, u) {
			return nil, errors.New("cannot read the camera's URL: in a password, write / ? # @ % and a space as %2F %3F %23 %40 %25 and %20; behind the host, write @ as %40")
		}
		c.url, c.user = u, u.User
		u.User = nil
		if _, given := c.user.Password(); c.user != nil && !given {
			c.user = url.UserPassword(c.user.Username(), options.Password)
		}
	}
	if err := c.prepareTLS(); err != nil {
		return nil, err
	}
	return c, nil
}

func (o *Options) check() error {
	const slowest, fastest = 1e-6, 1e6
	switch {
	case min(o.Width, o.Height) < 0 || max(o.Width, o.Height) >= 1<<16 || (o.Width == 0) != (o.Height == 0):
		return fmt.Errorf("size %dx%d: set both Width and Height, from 1 to 65535, or neither", o.Width, o.Height)
	case o.FrameRate != 0 && !(o.FrameRate >= slowest && o.FrameRate <= fastest):
		return fmt.Errorf("a frame rate of %g is out of range", o.FrameRate)
	case o.Timeout < 0 || o.MaxFrameBytes < 0 || o.Backlog < 0:
		return errors.New("a limit is negative: use 0 for its default")
	case o.Transport > TransportTCP:
		return fmt.Errorf("unknown transport %d", o.Transport)
	}
	return nil
}

// String returns the device's path, or the URL's scheme and host. Some cameras
// take credentials in the path or the query, so those are left out too.
func (c *Camera) String() string {
	if c.url == nil {
		return c.path
	}
	return c.url.Scheme + "://" + c.url.Host
}

func (c *Camera) isRTSP() bool { return c.url != nil && strings.HasPrefix(c.url.Scheme, "rtsp") }

func schemeOf(address string) string {
	scheme, _, found := strings.Cut(address, "://")
	if !found {
		return ""
	}
	return strings.ToLower(scheme)
}

// splitsPassword reports whether a / ? or # in the password may have ended the URL's
// host early, so that a part of the credentials would be looked up and printed
// as the host. An @ further on shows that, unless the host is an IP address.
func splitsPassword(address string, u *url.URL) bool {
	_, rest, _ := strings.Cut(address, "://")
	end := strings.IndexAny(rest, "/?#")
	if end < 0 || !strings.Contains(rest[end:], "@") {
		return false
	}
	_, err := netip.ParseAddr(u.Hostname())
	return err != nil || strings.Contains(rest, "#")
}

// parseURL's errors may quote the address.
func parseURL(address string) (*url.URL, error) {
	u, err := url.Parse(address)
	if strings.HasPrefix(schemeOf(address), "rtsp") {
		var parsed *base.URL
		parsed, err = base.ParseURL(address) // also takes an IPv6 zone that is not escaped
		u = (*url.URL)(parsed)
	}
	if err == nil && u.Hostname() == "" {
		return nil, errors.New("no host")
	}
	return u, err
}

// interval returns the time between frames at a rate.
func interval(rate float64) time.Duration { return time.Duration(float64(time.Second) / rate) }
