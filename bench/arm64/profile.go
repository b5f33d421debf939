package main

import (
	"bufio"
	"bytes"
	"encoding/hex"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A block is instructions that qemu translates together. Only the last can jump.
type block struct {
	address  uint64
	function string
	code     []byte
	runs     int
	next     map[*block]int // how often each block followed
}

func (b *block) length() int { return len(b.code) / 4 }

// A profile is what ran between startCounting and stopCounting, on their thread.
type profile struct {
	frames []int // the instructions of each
	blocks map[uint64]*block
}

func (p *profile) total() (n int) {
	for _, count := range p.frames {
		n += count
	}
	return n
}

// A logReader turns qemu's log into a profile.
type logReader struct {
	profile
	translated *block // the one that is being listed
	thread     string // that is counted, or ""
	scheduling bool   // that thread is in Go's scheduler
	previous   *block
}

func readProfile(log io.Reader) (*profile, error) {
	r := logReader{profile: profile{blocks: map[uint64]*block{}}}
	lines := bufio.NewScanner(log)
	lines.Buffer(make([]byte, 1<<20), 1<<20)
	for lines.Scan() {
		if err := r.read(lines.Bytes()); err != nil {
			return nil, fmt.Errorf("qemu's log has %q: %w", lines.Bytes(), err)
		}
	}
	return &r.profile, lines.Err()
}

func (r *logReader) read(line []byte) error {
	switch {
	case bytes.HasPrefix(line, []byte("Trace ")):
		return r.readRun(line)
	case bytes.HasPrefix(line, []byte("IN:")):
		r.translated = &block{function: string(bytes.TrimSpace(line[len("IN:"):])), next: map[*block]int{}}
	case r.translated == nil:
	case bytes.HasPrefix(line, []byte("0x")):
		return r.readInstruction(line)
	case bytes.HasPrefix(line, []byte("OBJD-T: ")): // from a qemu that has no disassembler
		code, err := hex.AppendDecode(r.translated.code, line[len("OBJD-T: "):])
		r.translated.code = code
		return err
	}
	return nil
}

// readInstruction takes "0x00401000:  d503201f  nop", or only the address.
func (r *logReader) readInstruction(line []byte) (err error) {
	b, fields := r.translated, bytes.Fields(line)
	if len(b.code) == 0 {
		b.address, err = strconv.ParseUint(string(bytes.TrimSuffix(fields[0], []byte(":"))), 0, 64)
		if r.blocks[b.address] == nil { // two threads may translate the same block
			r.blocks[b.address] = b
		}
	}
	if err == nil && len(fields) > 1 {
		b.code, err = hex.AppendDecode(b.code, fields[1])
		slices.Reverse(b.code[max(len(b.code)-4, 0):])
	}
	return err
}

// readRun takes "Trace 0: 0x7f0000000100 [00000000/0000000000401000/00000001/00000200] main.main".
func (r *logReader) readRun(line []byte) error {
	thread, rest, _ := bytes.Cut(line, []byte(":"))
	if bytes.HasSuffix(line, []byte(" main.startCounting")) {
		r.thread, r.previous, r.frames = string(thread), nil, append(r.frames, 0)
		return nil
	}
	if r.thread != string(thread) {
		return nil
	}
	if bytes.HasSuffix(line, []byte(" main.stopCounting")) {
		r.thread = ""
		return nil
	}
	_, rest, _ = bytes.Cut(rest, []byte("/"))
	digits, _, _ := bytes.Cut(rest, []byte("/"))
	address, err := strconv.ParseUint(string(digits), 16, 64)
	b := r.blocks[address]
	if err != nil || b == nil {
		return fmt.Errorf("no block was listed at %s", digits)
	}
	// The scheduler interrupts by the clock, which under qemu is far too often.
	switch strings.TrimSuffix(b.function, ".abi0") {
	case "runtime.morestack", "runtime.mcall":
		r.scheduling = true
	case "gogo":
		r.scheduling = false
	}
	if r.scheduling {
		return nil
	}
	b.runs++
	r.frames[len(r.frames)-1] += b.length()
	if r.previous != nil {
		r.previous.next[b]++
	}
	r.previous = b
	return nil
}

// A patientReader lets a pipe fill. qemu writes a line at a time, and waking the
// reader for each would cost more than everything else.
type patientReader struct{ io.Reader }

func (r patientReader) Read(p []byte) (int, error) {
	n, err := r.Reader.Read(p)
	if n < 32<<10 {
		time.Sleep(200 * time.Microsecond)
	}
	return n, err
}
