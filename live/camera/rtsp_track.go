package camera

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"

	"github.com/tilecast/tilecast/rtpjpeg"
)

// A track is a camera's JPEG stream, and the way to ask for it.
type track struct {
	rtpjpeg.Description
	base      *base.URL // names the session
	control   string    // names the track, in full or relative to base
	encrypted bool      // with SRTP
	key       string    // its a=key-mgmt value, if the description has one
}

var (
	mediaLine   = regexp.MustCompile(`(?i)(?:^|[\r\n])[ \t]*m[ \t]*=`)
	controlLine = regexp.MustCompile(`(?i)[\r\n][ \t]*a[ \t]*=[ \t]*control[ \t]*:([^\x00\r\n]*)`)
	keyLine     = regexp.MustCompile(`[\r\n]a=key-mgmt:(mikey [\w+/=]+)`)
	secureMedia = regexp.MustCompile(`(?i)^\s*m[^\r\n]*/SAVP`)
)

// findTrack reads the reply to DESCRIBE at the given URL.
func findTrack(requested *url.URL, reply head, body []byte) (*track, error) {
	sections := splitSections(string(body))
	session := "\n" + sections[0]
	for _, media := range sections[1:] {
		// The last line tells ParseSDP that this is RTSP, should the camera's lines not.
		d, err := rtpjpeg.ParseSDP([]byte(session + media + "\na=control:*"))
		if err != nil {
			continue
		}
		t := &track{Description: d, base: findBase(requested, reply, attribute(controlLine, session))}
		if t.control = attribute(controlLine, media); t.control == "*" {
			t.control = ""
		}
		if scheme := schemeOf(t.control); strings.HasPrefix(scheme, "rtsp") {
			t.control = scheme + t.control[len(scheme):]
		}
		if u, err := (description.Media{Control: t.control}).URL(t.base); u == nil || err != nil {
			t.control = url.PathEscape(t.control[strings.LastIndex(t.control, "/")+1:])
		}
		// Keys that came in the clear would protect nothing, so gortsplib asks for plain RTP.
		if t.encrypted = usesTLS(requested) && secureMedia.MatchString(media); t.encrypted {
			t.key = cmp.Or(attribute(keyLine, media), attribute(keyLine, session))
		}
		return t, nil
	}
	_, err := rtpjpeg.ParseSDP(body)
	if errors.Is(err, rtpjpeg.ErrUnsupported) {
		return nil, fmt.Errorf("%w track: switch the camera to MJPEG, or use that stream's URL (%v)", ErrNoJPEG, err)
	}
	return nil, cmp.Or(err, errors.New("cannot read the camera's description"))
}

// splitSections returns the session's own lines, and then those of each track.
func splitSections(text string) (sections []string) {
	const maxTracks = 64
	start := 0
	for _, at := range mediaLine.FindAllStringIndex(text, maxTracks) {
		sections, start = append(sections, text[start:at[0]]), at[0]
	}
	return append(sections, text[start:])
}

func attribute(line *regexp.Regexp, section string) string {
	if match := line.FindStringSubmatch(section); match != nil {
		return strings.TrimSpace(match[1])
	}
	return ""
}

// findBase returns the first usable of the session's own URL and those of RFC
// 2326 appendix C.1.1. Requests go to the open connection whatever its host is.
func findBase(requested *url.URL, reply head, sessionControl string) *base.URL {
	if schemeOf(sessionControl) == "" {
		sessionControl = ""
	}
	for _, text := range []string{sessionControl, reply.header.Get("Content-Base"), reply.header.Get("Content-Location")} {
		switch first, _, _ := strings.Cut(text, "/"); {
		case text == "" || schemeOf(text) != "":
		case first == "":
			text = (&url.URL{Scheme: requested.Scheme, Host: requested.Host}).String() + text
		case strings.ContainsAny(first, ".:") || first == requested.Host:
			text = requested.Scheme + "://" + text
		}
		if u, err := base.ParseURL(text); err == nil && u.Hostname() != "" {
			return u.CloneWithoutCredentials()
		}
	}
	return (*base.URL)(requested)
}

// sdp describes the track alone, and in the plainest way.
func (t *track) sdp() []byte {
	profile := "AVP"
	if t.encrypted {
		profile = "SAVP"
	}
	text := fmt.Appendf(nil, "v=0\r\no=- 0 0 IN IP4 0.0.0.0\r\ns=-\r\nt=0 0\r\nm=video 0 RTP/%s %d\r\na=rtpmap:%[2]d JPEG/90000\r\n", profile, t.PayloadType)
	if t.key != "" {
		text = fmt.Appendf(text, "a=key-mgmt:%s\r\n", t.key)
	}
	return text
}

// longestGap is the time without video that the track's own rate explains.
func (t *track) longestGap() time.Duration {
	const slowest = 1.0 / 600
	if t.FrameRate == 0 {
		return 0
	}
	return 2 * interval(max(t.FrameRate, slowest))
}
