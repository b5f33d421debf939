package viewer

import (
	"net/http"
	"net/netip"
	"net/url"
	"strings"

	"github.com/tilecast/tilecast/internal/live/webvideo"
)

// guard keeps other sites' pages from reading or driving the viewer. With a
// password any host name will do, as a browser keeps it for the name it was typed for.
func guard(ownName string, options Options, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		header := w.Header()
		header.Set("Content-Security-Policy", "default-src 'self'; base-uri 'none'; frame-ancestors 'none'")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")
		header.Set("X-Content-Type-Options", "nosniff")
		header.Set("Cache-Control", "no-store")
		switch {
		case options.Password == "" && !knownHost(r.Host, ownName):
			http.Error(w, "unknown host name: use an IP address, localhost, or the name given to -http", http.StatusForbidden)
		case fromAnotherSite(r):
			http.Error(w, "other sites may not use the viewer", http.StatusForbidden)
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

func fromAnotherSite(r *http.Request) bool {
	if origin := r.Header.Get("Origin"); origin != "" && origin != "http://"+r.Host {
		return true
	}
	switch r.Header.Get("Sec-Fetch-Site") {
	case "", "none", "same-origin":
		return false
	}
	// A link may lead here: that gives the linking page nothing.
	return r.Method != http.MethodGet || r.Header.Get("Sec-Fetch-Dest") != "document"
}
