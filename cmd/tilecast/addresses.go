package main

import (
	"os"
	"regexp"
	"strconv"
	"strings"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/udp"
	"github.com/tilecast/tilecast/live/camera"
)

// This file keeps a camera's password out of messages, however its address is mistyped.

// addressLike matches what has a login or a query, or begins with a scheme, a host or
// a login that the shell has cut short.
var addressLike = regexp.MustCompile(`[@?=]|^\w{2,}:\d*\D|^[^/]{2,}[.:][^/]*/`)

// hideAddresses takes out of a message each argument that could hold a password.
func hideAddresses(message string, args []string) string {
	var pairs []string
	for _, arg := range args {
		if name, value, ok := strings.Cut(arg, "="); ok && strings.HasPrefix(name, "-") && !addressLike.MatchString(name) {
			arg = value
		}
		if shown := printable(arg); shown != arg {
			name, _, _ := strings.Cut(arg, "=") // all that package flag quotes of a flag that it does not know
			pairs = append(pairs, strconv.Quote(arg), strconv.Quote(shown), arg, shown)
			if strings.HasPrefix(arg, "-") {
				pairs = append(pairs, "-"+strings.TrimLeft(name, "-"), shown)
			}
		}
	}
	return strings.NewReplacer(pairs...).Replace(message)
}

// printable returns as much of an argument as is known to hold no password.
func printable(arg string) string {
	if _, err := os.Lstat(arg); err == nil || !addressLike.MatchString(arg) {
		return arg
	}
	if _, err := udp.ParseURL(arg); err == nil {
		return arg
	}
	if cam, err := camera.New(arg, camera.Options{}); err == nil {
		return cam.String()
	}
	return "(hidden, as it may hold a password)"
}
