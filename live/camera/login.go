package camera

import (
	"cmp"
	"encoding/base64"
	"errors"
	"fmt"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/icholy/digest"

	"github.com/tilecast/tilecast/jfif"
)

// maxRefusals ends a login even if the camera has an excuse for each.
const maxRefusals = 6

// A login answers a camera's Basic and Digest challenges (RFC 7617 and 7616),
// which RTSP and HTTP share.
type login struct {
	user *url.Userinfo // may be nil
	home *url.URL      // the only place that the credentials may go

	challenge *challenge // the one being answered, if any
	uses      int        // of its nonce

	// The 401 replies since the latest request that went through.
	refusals int
	wrong    int // those to an answer to a fresh challenge, with no excuse
}

// A challenge is one way to log in that a camera offers.
type challenge struct {
	scheme string // in lower case
	digest.Challenge
	hasOpaque bool // which may be empty
}

// authorization returns the Authorization header of a request to target, or "".
func (l *login) authorization(target *url.URL, method, uri string) string {
	if l.challenge == nil || !l.trusts(target) {
		return ""
	}
	password, _ := l.user.Password()
	if l.challenge.scheme == "basic" {
		return "Basic " + base64.StdEncoding.EncodeToString([]byte(l.user.Username()+":"+password))
	}
	l.uses++
	answer, err := digest.Digest(&l.challenge.Challenge, digest.Options{
		Method: method, URI: uri, Count: l.uses, Username: l.user.Username(), Password: password,
	})
	if err != nil { // usable has ruled out its causes
		return ""
	}
	return formatDigest(answer, l.challenge.hasOpaque)
}

// quoter also keeps a user's name from ending the header.
var quoter = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\r", "", "\n", "")

// formatDigest gives the camera's values back byte for byte. Credentials.String
// would write a Latin-1 realm with Go's escapes, and leave out an empty opaque.
func formatDigest(c *digest.Credentials, hasOpaque bool) string {
	quoted := func(name, value string) string { return name + `="` + quoter.Replace(value) + `"` }
	fields := []string{quoted("username", c.Username), quoted("realm", c.Realm), quoted("nonce", c.Nonce), quoted("uri", c.URI)}
	if c.Algorithm != "" {
		fields = append(fields, "algorithm="+c.Algorithm)
	}
	if hasOpaque {
		fields = append(fields, quoted("opaque", c.Opaque))
	}
	if c.QOP != "" {
		fields = append(fields, quoted("cnonce", c.Cnonce), "qop="+c.QOP, fmt.Sprintf("nc=%08x", c.Nc))
	}
	if c.Userhash {
		fields = append(fields, "userhash=true")
	}
	return "Digest " + strings.Join(append(fields, quoted("response", c.Response)), ", ") // some cameras need it last
}

// trusts reports whether target is the host and port that the user named, or
// that host's own TLS.
func (l *login) trusts(target *url.URL) bool {
	if !strings.EqualFold(target.Hostname(), l.home.Hostname()) {
		return false
	}
	return target.Scheme == l.home.Scheme+"s" || target.Scheme == l.home.Scheme && portOf(target) == portOf(l.home)
}

// settle ends a run of refusals.
func (l *login) settle() { l.refusals, l.wrong = 0, 0 }

// forget has the next request go without an answer.
func (l *login) forget() { *l = login{user: l.user, home: l.home} }

// denial says why the credentials cannot be right. Its advice keeps the password
// out of the address, which other users can read in a process list.
func (l *login) denial() error {
	if password, _ := l.user.Password(); password != "" {
		return fmt.Errorf("%w: wrong user or password", ErrUnauthorized)
	}
	advice := "give the user's password"
	if l.user == nil {
		advice = "name the user in the address, as USER@HOST, and give the password apart"
	}
	return &jfif.OptionError{Err: fmt.Errorf("%w: %s", ErrUnauthorized, advice), Option: "Password"}
}

// refused takes the challenges of a 401 reply. Unless it returns an error, the
// request is to be sent again.
//
// The first refusal proves nothing, as the request had no answer or an old one.
// After it each algorithm on offer gets a try, since cameras offer some that
// they cannot check. One more follows if the nonce has changed meanwhile.
func (l *login) refused(target *url.URL, headers []string) error {
	switch {
	case l.user == nil:
		return l.denial()
	case !l.trusts(target):
		return fmt.Errorf("%w: it redirects to %s, which is not given the password", ErrUnauthorized, target.Host)
	}
	l.refusals++
	challenges := parseChallenges(headers)
	if len(challenges) == 0 && l.challenge != nil { // some cameras challenge only a request without an answer
		if l.refusals > 1 {
			return l.denial()
		}
		l.challenge = nil
		return nil
	}
	offers, err := usable(challenges)
	if err != nil {
		return err
	}
	index := slices.IndexFunc(offers, func(c challenge) bool {
		return l.challenge != nil && c.scheme == l.challenge.scheme && c.Algorithm == l.challenge.Algorithm
	})
	if l.refusals > 1 && index >= 0 && !offers[index].Stale {
		l.wrong++
		if l.wrong > len(offers) || l.wrong == len(offers) && offers[index].Nonce == l.challenge.Nonce {
			return l.denial()
		}
		index = (index + 1) % len(offers)
	}
	if l.refusals > maxRefusals {
		return errors.New("the camera takes back each of its login challenges")
	}
	next := &offers[max(index, 0)]
	if l.challenge == nil || next.Nonce != l.challenge.Nonce {
		l.uses = 0
	}
	l.challenge = next
	return nil
}

// usable returns the challenges to try, in order. Basic shows the password to
// the network, so it is only for a camera that has nothing else.
func usable(all []challenge) ([]challenge, error) {
	digests := slices.DeleteFunc(slices.Clone(all), func(c challenge) bool {
		return c.scheme != "digest" || !digest.CanDigest(&c.Challenge)
	})
	if len(digests) > 0 {
		weakness := func(c challenge) int {
			if strings.HasPrefix(strings.ToUpper(c.Algorithm), "SHA") {
				return 0
			}
			return 1
		}
		slices.SortStableFunc(digests, func(a, b challenge) int { return cmp.Compare(weakness(a), weakness(b)) })
		return slices.CompactFunc(digests, func(a, b challenge) bool { return a.Algorithm == b.Algorithm }), nil
	}
	if len(all) == 0 || slices.ContainsFunc(all, func(c challenge) bool { return c.scheme == "basic" }) {
		return []challenge{{scheme: "basic"}}, nil
	}
	return nil, fmt.Errorf("%w: a login by %.40q", errors.ErrUnsupported, strings.TrimSpace(all[0].scheme+" "+all[0].Algorithm))
}

// challengePart matches a scheme, or a parameter with a quoted or a bare value.
var challengePart = regexp.MustCompile(`([\w-]+)(\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^\s,]*)))?`)

var quotedPair = regexp.MustCompile(`\\(.)`)

// parseChallenges takes what digest.ParseChallenge does not: any letter case
// and spacing, missing commas, and several challenges in one header.
func parseChallenges(headers []string) (all []challenge) {
	for _, part := range challengePart.FindAllStringSubmatch(strings.Join(headers, ", "), -1) {
		name, value := strings.ToLower(part[1]), quotedPair.ReplaceAllString(part[3], "$1")+part[4]
		if part[2] == "" {
			if !strings.HasPrefix(name, "auth") { // else it is the rest of a qop without quotes
				all = append(all, challenge{scheme: name})
			}
			continue
		}
		if len(all) == 0 {
			continue
		}
		switch c := &all[len(all)-1]; name {
		case "realm":
			c.Realm = value
		case "nonce":
			c.Nonce = value
		case "opaque":
			c.Opaque, c.hasOpaque = value, true
		case "algorithm":
			c.Algorithm = value
		case "qop":
			c.QOP = strings.FieldsFunc(strings.ToLower(value), func(r rune) bool { return r == ',' || r == ' ' })
		case "stale":
			c.Stale = strings.EqualFold(value, "true")
		case "userhash":
			c.Userhash = strings.EqualFold(value, "true")
		}
	}
	return all
}
