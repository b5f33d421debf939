package main

import (
	"bytes"
	"context"
	"fmt"
	"os/exec"
	"strings"
	"time"
)

// A finished program is what an outside program wrote, and the CPU time that it took.
type finished struct {
	stdout, stderr []byte
	cpu            time.Duration
}

func execute(stdin []byte, program string, args ...string) (finished, error) {
	ctx, cancel := context.WithTimeout(context.Background(), 2*time.Minute)
	defer cancel()
	var log bytes.Buffer
	cmd := exec.CommandContext(ctx, program, args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(stdin), &log
	stdout, err := cmd.Output()
	if err != nil {
		return finished{}, fmt.Errorf("%s: %w: %q", program, err, log.Bytes()[max(0, log.Len()-300):])
	}
	return finished{stdout, log.Bytes(), cmd.ProcessState.UserTime() + cmd.ProcessState.SystemTime()}, nil
}

// runProgram feeds stdin to an outside program and returns what it wrote.
func runProgram(stdin []byte, program string, args ...string) (stdout, stderr []byte, err error) {
	done, err := execute(stdin, program, args...)
	return done.stdout, done.stderr, err
}

// withoutStartUp returns the CPU time that run takes for a file beyond what it
// takes for one of a single MCU, and its output for the file.
func withoutStartUp[File any](file, tiny File, run func(File) (finished, error)) (stdout []byte, cpu time.Duration, err error) {
	idle, err := run(tiny)
	if err != nil {
		return nil, 0, err
	}
	busy, err := run(file)
	return busy.stdout, busy.cpu - idle.cpu, err
}

// needs returns a skip unless a program is installed.
func needs(program string) error {
	if _, err := exec.LookPath(program); err != nil {
		return skip("This needs the program " + program + ".")
	}
	return nil
}

// withVersionOf adds a program's own word on its version to e's note.
func (e experiment) withVersionOf(program, flag string) experiment {
	if stdout, stderr, err := runProgram(nil, program, flag); err == nil {
		version, _, _ := strings.Cut(string(stdout)+string(stderr), "\n")
		version, _, _ = strings.Cut(version, " Copyright")
		e.note += " This is " + printable(version) + "."
	}
	return e
}
