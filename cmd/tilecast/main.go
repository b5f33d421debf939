// Some cameras' factory certificates have a negative serial number.
//go:debug x509negativeserial=1

// Tilecast sends, receives, serves and inspects Motion-JPEG over RTP.
//
//	tilecast demo
//	tilecast send [flags] INPUT DEST
//	tilecast recv [flags] SOURCE
//	tilecast serve [flags] SOURCE
//	tilecast inspect [flags] FILE
//	tilecast cameras
//	tilecast backends
//
// "tilecast help COMMAND" lists a command's flags.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"runtime/debug"
	"slices"
	"strings"
	"syscall"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/describe"
	"github.com/tilecast/tilecast/internal/live/outfile"
)

const (
	exitFailure = 1
	exitUsage   = 2
)

// streams are a command's surroundings. Data goes to stdout, all else to log.
type streams struct {
	stdin  io.Reader
	stdout io.Writer
	log    *console.Console
}

// An action runs a command whose flags have been parsed.
type action func(ctx context.Context, std streams, operands []string) error

type command struct {
	name     string
	operands []string
	summary  string
	details  string
	define   func(*flag.FlagSet) action
}

var commands = []command{demoCommand, sendCommand, recvCommand, serveCommand, inspectCommand, camerasCommand, backendsCommand}

// A usageError is a mistake in the command line.
type usageError struct{ error }

func usagef(format string, args ...any) error { return usageError{fmt.Errorf(format, args...)} }

func main() {
	signal.Ignore(syscall.SIGPIPE) // a closed pipe is reported like any failed write
	endings := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // as it is under nohup
		endings = append(endings, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(context.Background(), endings...)
	context.AfterFunc(ctx, func() {
		signal.Ignore(syscall.SIGHUP) // a closing terminal sends it twice
		stop()                        // any other second signal ends the program at once
	})
	stderr := io.Writer(os.Stderr)
	if !console.IsTerminal(stderr) {
		stderr = outfile.Pipe(ctx, stderr, "standard error")
	}
	os.Exit(run(ctx, os.Args[1:], os.Stdin, os.Stdout, stderr))
}

// run returns the exit status. When ctx ends, the command finishes its output.
func run(ctx context.Context, args []string, stdin io.Reader, stdout, stderr io.Writer) int {
	if len(args) == 0 {
		printCommands(stderr)
		return exitUsage
	}
	if slices.Contains([]string{"help", "-h", "-help", "--help"}, args[0]) {
		if len(args) == 1 {
			printCommands(stdout)
			return 0
		}
		args = []string{args[1], "-h"}
	}
	if slices.Contains([]string{"version", "-version", "--version"}, args[0]) {
		printVersion(stdout)
		return 0
	}
	log := console.New(stderr)
	i := slices.IndexFunc(commands, func(c command) bool { return c.name == args[0] })
	if i < 0 {
		log.Printf("tilecast: there is no command %q", printable(args[0]))
		printCommands(stderr)
		return exitUsage
	}
	c := commands[i]
	err := c.run(ctx, streams{stdin, stdout, log}, args[1:])
	if err == nil {
		return 0
	}
	log.Printf("tilecast %s: %s", c.name, hideAddresses(describe.Error(err), args))
	if errors.As(err, new(usageError)) {
		log.Printf("usage: %s (see tilecast help %s)", c.synopsis(), c.name)
		return exitUsage
	}
	return exitFailure
}

func (c command) run(ctx context.Context, std streams, args []string) error {
	flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
	flags.SetOutput(io.Discard)
	act := c.define(flags)
	operands, err := parseFlags(flags, args)
	switch {
	case errors.Is(err, flag.ErrHelp):
		fmt.Fprintf(std.stdout, "usage: %s\n\n%s\n\n", c.synopsis(), c.details)
		flags.SetOutput(std.stdout)
		flags.PrintDefaults()
		return nil
	case err != nil:
		return usageError{err}
	case len(operands) < len(c.operands):
		return usagef("%s is missing", c.operands[len(operands)])
	case len(operands) > len(c.operands):
		// They are not quoted, as they may be the rest of a password with a space in it.
		return usagef("too many arguments: %d, where it takes %d", len(operands), len(c.operands))
	}
	return act(ctx, std, operands)
}

func (c command) synopsis() string {
	words := []string{"tilecast", c.name}
	flags := flag.NewFlagSet(c.name, flag.ContinueOnError)
	c.define(flags)
	hasFlags := false
	flags.VisitAll(func(*flag.Flag) { hasFlags = true })
	if hasFlags {
		words = append(words, "[flags]")
	}
	return strings.Join(append(words, c.operands...), " ")
}

func printVersion(w io.Writer) {
	version := "(unknown)"
	if info, ok := debug.ReadBuildInfo(); ok {
		version = info.Main.Version
	}
	fmt.Fprintf(w, "tilecast %s, built with %s for %s/%s\n", version, runtime.Version(), runtime.GOOS, runtime.GOARCH)
}

func printCommands(w io.Writer) {
	fmt.Fprint(w, "tilecast sends and receives Motion-JPEG over RTP, and keeps the picture when packets are lost.\n\n")
	for _, c := range commands {
		fmt.Fprintf(w, "  %-34s%s\n", c.synopsis(), c.summary)
	}
	fmt.Fprint(w, "\n\"tilecast help COMMAND\" lists a command's flags.\n")
}
