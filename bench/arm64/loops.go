package main

import (
	"bytes"
	"cmp"
	"fmt"
	"maps"
	"os/exec"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// cores are the models that llvm-mca is asked about: those of a Raspberry Pi 3,
// a Raspberry Pi 4 and a Graviton4.
var cores = []string{"cortex-a53", "cortex-a72", "neoverse-v2"}

// A loop is the usual way once round an inner loop.
type loop struct {
	function string
	code     []byte
	turns    int // of its busiest block
}

// hotLoops follows each busy block's most frequent successors. If they lead back
// to it within its function, that is a loop.
func (p *profile) hotLoops() (loops []loop) {
	weight := func(b *block) int { return b.runs * b.length() }
	blocks := slices.SortedFunc(maps.Values(p.blocks), func(a, b *block) int {
		return cmp.Or(weight(b)-weight(a), cmp.Compare(a.address, b.address))
	})
	taken := map[*block]bool{}
	for _, first := range blocks {
		if 500*weight(first) < p.total() {
			break
		}
		l, b := loop{function: first.function, turns: first.runs}, first
		var path []*block
		for b != nil && !taken[b] && b.function == first.function && !slices.Contains(path, b) {
			path, l.code = append(path, b), append(l.code, b.code...)
			b = b.usualNext()
		}
		if b == first && len(path) > 0 {
			loops = append(loops, l)
			for _, b := range path {
				taken[b] = true
			}
		}
	}
	return loops
}

func (b *block) usualNext() (usual *block) {
	for next, n := range b.next {
		if usual == nil || n > b.next[usual] || n == b.next[usual] && next.address < usual.address {
			usual = next
		}
	}
	return usual
}

var totalCycles = regexp.MustCompile(`Total Cycles: +(\d+)`)

// cycles returns what a turn takes on each core by llvm-mca, which assumes that
// every load hits the cache and every branch is predicted.
func (l loop) cycles() (cycles []float64, err error) {
	const turns = 50
	text, err := filter(fmt.Appendf(nil, "% #x", l.code), "llvm-mc-19", "-triple=aarch64", "-disassemble")
	if err != nil {
		return nil, err
	}
	for _, core := range cores {
		out, err := filter(text, "llvm-mca-19", "-mtriple=aarch64", "-mcpu="+core, fmt.Sprint("-iterations=", turns), "-all-views=false", "-summary-view")
		if err != nil {
			return nil, err
		}
		match := totalCycles.FindSubmatch(out)
		if match == nil {
			return nil, fmt.Errorf("llvm-mca gave no cycles: %s", out)
		}
		total, _ := strconv.Atoi(string(match[1])) // they are digits
		cycles = append(cycles, float64(total)/turns)
	}
	return cycles, nil
}

func filter(input []byte, program string, args ...string) ([]byte, error) {
	var complaints strings.Builder
	cmd := exec.Command(program, args...)
	cmd.Stdin, cmd.Stderr = bytes.NewReader(input), &complaints
	out, err := cmd.Output()
	if err != nil {
		return nil, fmt.Errorf("%s: %w\n%s", program, err, &complaints)
	}
	return out, nil
}
