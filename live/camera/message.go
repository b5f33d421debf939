package camera

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/textproto"
	"net/url"
	"strconv"
	"strings"
)

// This file holds what RTSP and HTTP share: connections, reply heads and redirects.

const (
	userAgent    = "tilecast"
	maxHeadBytes = 64 << 10
	maxRedirects = 5
)

func portOf(u *url.URL) string {
	return cmp.Or(u.Port(), map[string]string{"rtsp": "554", "rtsps": "322", "http": "80", "https": "443"}[u.Scheme])
}

func usesTLS(u *url.URL) bool { return strings.HasSuffix(u.Scheme, "s") }

func addressOf(u *url.URL) string { return net.JoinHostPort(u.Hostname(), portOf(u)) }

func (c *Camera) dial(ctx context.Context, target *url.URL) (net.Conn, error) {
	if usesTLS(target) {
		return c.dialTLS(ctx, target)
	}
	return new(net.Dialer).DialContext(ctx, "tcp", addressOf(target))
}

// A head is a message's first line and its header.
type head struct {
	words  []string // of the first line
	header textproto.MIMEHeader
}

// readHead takes any line ending and spacing, and passes over lines that make
// no sense. The readers of net/http and gortsplib give up at those.
func readHead(r *bufio.Reader) (head, error) {
	h := head{header: textproto.MIMEHeader{}}
	var line []byte
	var name string // of the latest header
	for range maxHeadBytes {
		b, err := r.ReadByte()
		if err != nil {
			return head{}, err
		}
		if b != '\n' {
			if b >= ' ' && b != 0x7F || b == '\t' {
				line = append(line, b)
			}
			continue
		}
		text := strings.TrimSpace(string(line))
		key, value, hasColon := strings.Cut(text, ":")
		key = strings.TrimSpace(key)
		switch {
		case len(h.words) == 0:
			h.words = strings.Fields(text)
		case text == "":
			return h, nil
		case hasColon && !strings.ContainsAny(key, `="`):
			name = key
			h.header.Add(name, strings.TrimSpace(value))
		case name != "" && (line[0] == ' ' || line[0] == '\t'): // the header goes on (RFC 2616 section 2.2)
			values := h.header.Values(name)
			values[len(values)-1] += " " + text
		}
		line = line[:0]
	}
	return head{}, fmt.Errorf("the camera's reply has a header of over %d KiB", maxHeadBytes>>10)
}

// status returns the code of a reply in the given protocol, or 0 if h is none.
func (h head) status(protocol string) int {
	if len(h.words) < 2 || !strings.HasPrefix(strings.ToUpper(h.words[0]), protocol+"/") {
		return 0
	}
	code, err := strconv.Atoi(h.words[1])
	if err != nil || code < 100 || code > 999 {
		return 0
	}
	return code
}

// contentLength returns -1 if the header gives none.
func (h head) contentLength() int64 {
	n, err := strconv.ParseInt(h.header.Get("Content-Length"), 10, 64)
	if err != nil || n < 0 {
		return -1
	}
	return n
}

// A statusError is a refusal. It leaves out the camera's own words, which may
// repeat the request.
type statusError struct {
	code int
	text string
}

func (e statusError) Error() string {
	return strings.TrimSpace(fmt.Sprintf("the camera answers %d %s", e.code, e.text))
}

func (h head) redirects(status int) bool {
	return status/100 == 3 && h.header.Get("Location") != ""
}

// redirect returns where a reply from the given URL points, without credentials.
func (h head) redirect(from *url.URL) (*url.URL, error) {
	to, err := from.Parse(h.header.Get("Location"))
	switch {
	case err != nil || to.Hostname() == "":
		return nil, errors.New("the camera redirects to something that is not a URL")
	case to.Scheme != from.Scheme && to.Scheme != from.Scheme+"s":
		return nil, fmt.Errorf("the camera redirects from %s to %.20s, which is not followed", from.Scheme, to.Scheme)
	}
	to.User, to.Fragment = nil, ""
	return to, nil
}

var errRedirectLoop = fmt.Errorf("the camera redirects more than %d times", maxRedirects)
