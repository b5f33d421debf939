package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"strings"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/content"
)

// passwordVariable takes the place of a flag, which other users could read.
const passwordVariable = "TILECAST_PASSWORD"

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
