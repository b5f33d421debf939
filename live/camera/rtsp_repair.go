package camera

import (
	"cmp"
	"fmt"
	"regexp"
	"strconv"
	"strings"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"
)

// repair returns the reply that gortsplib sees for a request that succeeded.
// It is built anew from what is needed, so nothing else can be in the way.
func (c *rtspConn) repair(request *base.Request, h head, body []byte) (*base.Response, error) {
	reply := &base.Response{StatusCode: base.StatusOK, Header: base.Header{}}
	set := func(name, value string) {
		if value != "" {
			reply.Header[name] = base.HeaderValue{value}
		}
	}
	id, timeout := parseSession(h.header.Get("Session"))
	if id = cmp.Or(c.id, id); id != "" {
		set("Session", id+keepAliveHint(timeout))
	}
	switch request.Method {
	case base.Options:
		if strings.Contains(strings.ToUpper(strings.Join(h.header.Values("Public"), ",")), string(base.GetParameter)) {
			set("Public", string(base.GetParameter))
		}
	case base.Describe:
		track, err := findTrack(c.session.target, h, body)
		if err != nil {
			return nil, err
		}
		if o := c.session.options; o.Width > 0 {
			track.Width, track.Height = o.Width, o.Height
		}
		c.session.track.Store(track)
		set("Content-Type", "application/sdp")
		reply.Body = track.sdp()
	case base.Setup:
		c.id = id
		var transport headers.Transport // what was asked for, since packets are taken whichever way they come
		if err := transport.Unmarshal(request.Header["Transport"]); err != nil {
			return nil, err
		}
		stated := parseTransport(strings.Join(h.header.Values("Transport"), ";"))
		if transport.Protocol == headers.TransportProtocolUDP {
			transport.ServerPorts = stated.serverPorts
			c.session.expectUDP(c.RemoteAddr(), stated.source)
		} else {
			transport.InterleavedIDs = cmp.Or(stated.channels, transport.InterleavedIDs)
		}
		reply.Header["Transport"] = transport.Marshal()
		set("KeyMgmt", h.header.Get("KeyMgmt"))
	}
	return reply, nil
}

var sessionTimeout = regexp.MustCompile(`(?i)timeout\s*=\s*(\d{1,6})`)

// parseSession reads a Session header. The time-out is in seconds, or 0.
func parseSession(value string) (id string, timeout int) {
	const longestID = 1 << 10
	id, parameters, _ := strings.Cut(value, ";")
	if match := sessionTimeout.FindStringSubmatch(parameters); match != nil {
		timeout, _ = strconv.Atoi(match[1])
	}
	return strings.TrimSpace(id[:min(len(id), longestID)]), timeout
}

// keepAliveHint has gortsplib renew a session when half its time is up, and at
// least every 30 s. By itself it would wait until 5 s before the end.
func keepAliveHint(timeout int) string {
	const margin, longestPeriod = 5, 30
	if timeout == 0 {
		return ""
	}
	return fmt.Sprintf(";timeout=%d", min(timeout/2, longestPeriod)+margin)
}

// A statedTransport is what can be read of a Transport header (RFC 2326 section 12.39).
type statedTransport struct {
	serverPorts, channels *[2]int
	source                string
}

func parseTransport(value string) (t statedTransport) {
	for parameter := range strings.SplitSeq(value, ";") {
		name, value, _ := strings.Cut(parameter, "=")
		first, second, _ := strings.Cut(value, "-")
		low, err := strconv.ParseUint(strings.TrimSpace(first), 10, 16)
		switch strings.ToLower(strings.TrimSpace(name)) {
		case "source":
			t.source = strings.Trim(value, ` "[]`)
		case "interleaved":
			if err == nil && low < 255 {
				t.channels = &[2]int{int(low), int(low) + 1}
			}
		case "server_port":
			high, _ := strconv.ParseUint(strings.TrimSpace(second), 10, 16)
			if err == nil && low < 1<<16-1 {
				t.serverPorts = &[2]int{int(low), int(cmp.Or(high, low+1))}
			}
		}
	}
	return t
}
