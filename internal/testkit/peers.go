package testkit

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit/launch"
)

// Missing ends a test whose peer is not installed: it skips, or fails when
// CI=true, where a skip would hide that nothing was compared.
func Missing(tb testing.TB, reason string) {
	tb.Helper()
	if os.Getenv("CI") == "true" {
		tb.Fatal(reason)
	}
	tb.Skip(reason)
}

// Peer returns the path of an outside program, or ends the test as Missing does.
// A test that may be emulated must use Run instead.
func Peer(tb testing.TB, program string) string {
	tb.Helper()
	if launch.Hosted() {
		tb.Fatalf("an emulated test must start %s through testkit.Run", program)
	}
	path, err := exec.LookPath(program)
	if err != nil {
		Missing(tb, program+" is not installed")
	}
	return path
}

// Incomparable reports whether these flags of cjpeg or djpeg give a result that
// an emulated test cannot expect: the float DCT's depends on the architecture.
func Incomparable(flags string) bool { return launch.Hosted() && strings.Contains(flags, "-dct float") }

// Run feeds stdin to an outside program and returns its standard output.
// The test fails if the program does, or if it takes over a minute.
func Run(tb testing.TB, stdin []byte, program string, args ...string) []byte {
	tb.Helper()
	dir, err := os.Getwd()
	if err != nil {
		tb.Fatal(err)
	}
	result := launch.Run(launch.Job{Program: program, Args: args, Dir: dir, Stdin: stdin})
	if result.NotInstalled {
		Missing(tb, program+" is not installed")
	}
	if result.Failure != "" {
		tb.Fatalf("%s %q: %s\n%s", program, args, result.Failure, result.Stderr)
	}
	return result.Stdout
}
