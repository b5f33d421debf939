package main

import (
	"cmp"
	"flag"
	"fmt"
	"io"
	"net"
	"os"
	"slices"
	"strings"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/content"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/viewer"
	"github.com/tilecast/tilecast/live/serve"
)

// passwordVariable takes the place of a flag, which other users could read.
const passwordVariable = "TILECAST_PASSWORD"

// accessFlags say who may watch.
type accessFlags struct {
	user, passwordFile string
	password           string // set by load
	origins            []string
}

func (a *accessFlags) define(flags *flag.FlagSet) {
	flags.StringVar(&a.user, "user", serve.DefaultUser, "the user `NAME` that goes with the password")
	flags.StringVar(&a.passwordFile, "password-file", "", "ask clients for the password in `FILE` (default: that in "+passwordVariable+", else none)")
	flags.Func("allow-origin", "let pages of `ORIGIN`, such as http://panel.local:8123, show the stream and the snapshot; may be repeated", func(text string) error {
		origin, err := viewer.ParseOrigin(text)
		a.origins = append(a.origins, origin)
		return err
	})
}

// load reads the password for servers at the given addresses, and warns if there should be one.
func (a *accessFlags) load(log *console.Console, addresses ...string) (err error) {
	a.user = cmp.Or(a.user, serve.DefaultUser)
	if a.password, err = readPassword(a.passwordFile); err != nil {
		return err
	}
	if strings.TrimSpace(a.password) != a.password {
		log.Printf("the password begins or ends with a space, which clients must give too")
	}
	if a.password == "" && slices.ContainsFunc(addresses, isPublic) {
		log.Printf("anyone who can reach this machine can watch: set %s or -password-file", passwordVariable)
	}
	return nil
}

// startViewer serves the page to those who have the password.
func (a *accessFlags) startViewer(address string, page viewer.Options) (*viewer.Viewer, error) {
	page.User, page.Password, page.Origins = a.user, a.password, a.origins
	return viewer.Start(address, page)
}

// readPassword returns a file's first line or, without a file, the variable.
func readPassword(path string) (string, error) {
	if path == "" {
		return os.Getenv(passwordVariable), nil
	}
	file, err := os.Open(path)
	if err != nil {
		return "", err
	}
	defer file.Close()
	text, err := io.ReadAll(io.LimitReader(file, 4<<10))
	if err != nil {
		return "", err
	}
	line, _, _ := strings.Cut(content.DecodeText(text), "\n")
	password := strings.TrimSuffix(line, "\r")
	switch {
	case password == "":
		return "", fmt.Errorf("%s has no password on its first line", path)
	case strings.Contains(password, "\x00"):
		return "", fmt.Errorf("%s is neither UTF-8 nor UTF-16 with a byte-order mark", path)
	}
	return password, nil
}

// isPublic reports whether other machines may reach a listening address.
func isPublic(address string) bool {
	host, _, err := net.SplitHostPort(address)
	return err == nil && !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback()
}
