// Package loopback keeps servers on this machine unless they are told otherwise.
package loopback

import (
	"cmp"
	"errors"
	"net"
	"strconv"
	"strings"
)

// ListenAddress completes PORT and :PORT to a loopback address.
func ListenAddress(address string) (string, error) {
	if !strings.Contains(address, ":") {
		address = ":" + address
	}
	host, port, err := net.SplitHostPort(address)
	if _, portErr := strconv.ParseUint(port, 10, 16); err != nil || portErr != nil {
		return "", errors.New("want PORT or HOST:PORT, such as :8080 or 0.0.0.0:8080")
	}
	return net.JoinHostPort(cmp.Or(host, "127.0.0.1"), port), nil
}

// Reachable returns a HOST:PORT at which this machine reaches a listener.
func Reachable(listener net.Listener) string {
	address := *listener.Addr().(*net.TCPAddr)
	if address.IP.IsUnspecified() {
		address.IP = net.IPv4(127, 0, 0, 1)
	}
	return address.String()
}
