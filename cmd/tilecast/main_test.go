package main

import (
	"flag"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/testkit"
)

// asCommand, in the environment, turns the test binary into the command.
const asCommand = "TILECAST_TEST_AS_COMMAND"

func TestMain(m *testing.M) {
	if os.Getenv(asCommand) != "" {
		main()
	}
	os.Exit(m.Run())
}

func TestWrongUsage(t *testing.T) {
	for line, says := range map[string]string{
		"":                                    "tilecast recv",
		"play":                                `no command "play"`,
		"send a.jpg":                          "DEST is missing",
		"backends all":                        "too many arguments",
		"send -speed 2 a.jpg b.pcap":          "-speed",
		"send a.jpg b.mp4":                    "neither rtp://",
		"send a.jpg rtp://localhost":          "rtp://HOST:PORT",
		"send a.jpg rtp://127.0.0.1:70000":    "rtp://HOST:PORT",
		"send a.jpg rtp://:5004":              "needs a host",
		"send a.jpg b.pcap -fps 0":            "frames a second",
		"send -fps NaN a.jpg b.pcap":          "frames a second",
		"send -fps 1/0 a.jpg b.pcap":          "frames a second",
		"send -quality 101 a.jpg b.pcap":      "1 to 100",
		"send -bitrate 2X a.jpg b.pcap":       "800k",
		"send -bitrate 2M -quality 9 a b":     "one of the two",
		"send -changes -format rfc2035 a b":   "rfc2435",
		"send -changes -restart auto a b":     "leave out -restart",
		"send -pt 72 a.jpg b.pcap":            "96 to 127",
		"send -mtu 10 a.jpg b.pcap":           "64 to 65507",
		"send -restart -1 a.jpg b.pcap":       "auto",
		"send -format rfc1 a.jpg b.pcap":      "rfc2435",
		"send -loop - rtp://127.0.0.1:9":      "standard input",
		"send -loop a.jpg b.pcap":             "-frames",
		"recv a.avi":                          "none of",
		"recv -o out a.pcap":                  "with the slash",
		"recv -size 640 a.pcap":               "WIDTHxHEIGHT",
		"recv -frames -1 a.pcap":              "whole number",
		"recv -backend gpu a.pcap":            "simd",
		"recv -wait -1s a.pcap":               "negative",
		"recv -http localhost a.pcap":         "HOST:PORT",
		"recv -transport x rtsp://127.0.0.1/": "udp or tcp",
		"demo -loss 200":                      "percentage",
	} {
		j := start(t, nil, strings.Fields(line)...)
		if j.status() != exitUsage || !strings.Contains(j.stderr.String(), says) || j.stdout.String() != "" {
			t.Errorf("%s: exit status %d, and no %q in:\n%s", line, j.status(), says, j.stderr)
		}
	}
}

func TestHelpAndManualNameEveryFlag(t *testing.T) {
	manual := string(testkit.Read(t, filepath.Join(testkit.Root(), "docs", "cli.md")))
	for _, c := range commands {
		wantPhrases(t, tilecast(t, "help").stdout.String(), c.synopsis())
		help := tilecast(t, "help", c.name).stdout.String()
		var flags flag.FlagSet
		c.define(&flags)
		flags.VisitAll(func(f *flag.Flag) {
			wantPhrases(t, help, "  -"+f.Name)
			if !strings.Contains(manual, "`-"+f.Name) {
				t.Errorf("docs/cli.md lacks %s -%s", c.name, f.Name)
			}
		})
	}
}

func TestVersion(t *testing.T) {
	wantPhrases(t, tilecast(t, "--version").stdout.String(), "tilecast ", runtime.Version())
}

func TestBackends(t *testing.T) {
	text := tilecast(t, "backends").stdout.String()
	wantPhrases(t, text, "simd\n", "turbo\n", "vaapi\n", "v4l2\n", "  unavailable")
	wantPhrases(t, strings.Join(strings.Fields(text), " "), asm.ActiveTier().String()+" in use")
}
