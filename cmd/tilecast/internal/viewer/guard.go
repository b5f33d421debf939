package viewer

import (
	"cmp"
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/tilecast/tilecast/internal/live/webvideo"
)

// These are all that an allowed site may have.
const streamPath, snapshotPath = "/stream.mjpeg", "/snapshot.jpg"

// guard keeps other sites' pages from reading or driving the viewer. With a
// password any host name will do, as a browser keeps it for the name it was typed for.
func guard(ownName string, options Options, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header, site := w.Header(), allowedSite(r, options.Origins)
		header.Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; frame-ancestors "+cmp.Or(site, "'none'"))
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cache-Control", "no-store")
		if site != "" {
			header.Set("Cross-Origin-Resource-Policy", "cross-origin")
			header.Set("Access-Control-Allow-Origin", site)
			header.Set("Access-Control-Allow-Credentials", "true")
			header.Set("Access-Control-Allow-Headers", "Authorization")
			header.Set("Access-Control-Expose-Headers", "X-Timestamp")
		}
		switch {
		case options.Password == "" && !knownHost(r.Host, ownName):
			http.Error(w, "unknown host name: use an IP address, localhost or the name given to -http, or set a password", http.StatusForbidden)
		case site == "" && fromAnotherSite(r):
			http.Error(w, "other sites may not use the viewer; -allow-origin lets one show the stream and the snapshot", http.StatusForbidden)
		case site != "" && r.Method == http.MethodOptions: // a script asks whether it may send the password
			w.WriteHeader(http.StatusNoContent)
		case webvideo.Authorize(w, r, options.User, options.Password):
			next.ServeHTTP(w, r)
		}
	})
}

// knownHost refuses names that a stranger's DNS could point at this machine.
func knownHost(hostPort, ownName string) bool {
	host := (&url.URL{Host: hostPort}).Hostname()
	_, err := netip.ParseAddr(host)
	return err == nil || strings.EqualFold(host, "localhost") || strings.EqualFold(host, ownName)
}

// fromAnotherSite believes the browser's own verdict, as a proxy changes the
// scheme and often the host. Browsers give none over plain HTTP, except to loopback.
func fromAnotherSite(r *http.Request) bool {
	switch r.Header.Get("Sec-Fetch-Site") {
	case "none", "same-origin":
		return false
	case "":
		origin := r.Header.Get("Origin")
		// A module is always fetched with an Origin, and this one is no secret.
		return origin != "" && origin != "http://"+r.Host && origin != "https://"+r.Host && r.URL.Path != "/viewer.js"
	}
	// A link may lead here: that gives the linking page nothing.
	return r.Method != http.MethodGet || r.Header.Get("Sec-Fetch-Dest") != "document"
}

// allowedSite returns the origin of the page that asks for the stream or the
// snapshot, if it is one of origins. A plain img element sends only a Referer.
func allowedSite(r *http.Request, origins []string) string {
	page, err := url.Parse(cmp.Or(r.Header.Get("Origin"), r.Referer()))
	if err != nil || r.URL.Path != streamPath && r.URL.Path != snapshotPath {
		return ""
	}
	if site := page.Scheme + "://" + page.Host; slices.Contains(origins, site) {
		return site
	}
	return ""
}

var originPattern = regexp.MustCompile(`^(https?)://([\w.-]+|\[[\da-f:.]+\])(:[1-9]\d{0,4})?/?$`)

// ParseOrigin returns a site's origin as browsers write it (RFC 6454 section 6.2).
func ParseOrigin(text string) (string, error) {
	match := originPattern.FindStringSubmatch(strings.ToLower(text))
	if match == nil {
		return "", errors.New("want one site's scheme, host and port, with no path, such as http://panel.local:8123")
	}
	scheme, host, port := match[1], match[2], match[3]
	if scheme+port == "http:80" || scheme+port == "https:443" {
		port = ""
	}
	return scheme + "://" + host + port, nil
}
