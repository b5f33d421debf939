package main

import (
	"fmt"
	"io"
	"net"
	"os"
	"strings"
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
	line, _, _ := strings.Cut(strings.TrimPrefix(string(text), "\uFEFF"), "\n")
	password := strings.TrimSuffix(line, "\r")
	switch {
	case password == "":
		return "", fmt.Errorf("%s has no password on its first line", path)
	case strings.Contains(password, "\x00"):
		return "", fmt.Errorf("%s is not UTF-8 text", path)
	}
	return password, nil
}

// isPublic reports whether other machines may reach a listening address.
func isPublic(address string) bool {
	host, _, err := net.SplitHostPort(address)
	return err == nil && !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback()
}
