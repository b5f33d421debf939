package main

import (
	"cmp"
	"fmt"
	"maps"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"text/tabwriter"
)

// report prints what a job took on each engine.
func report(job string, files []string, chosen []engine, profiles []*profile) error {
	w := tabwriter.NewWriter(os.Stdout, 0, 0, 2, ' ', 0)
	fmt.Fprintf(w, "\n%s: thousands of instructions", job)
	for i, e := range chosen {
		if len(profiles[i].frames) != len(files) {
			return fmt.Errorf("%s on %s: qemu's log shows %d frames of %d", job, e.name, len(profiles[i].frames), len(files))
		}
		fmt.Fprintf(w, "\t%s", e.name)
	}
	for _, e := range chosen[1:] {
		fmt.Fprintf(w, "\t%s/%s", chosen[0].name, e.name)
	}
	row := func(name string, count func(*profile) int) {
		fmt.Fprintf(w, "\n%s", name)
		for _, p := range profiles {
			fmt.Fprintf(w, "\t%d", (count(p)+500)/1000)
		}
		for _, p := range profiles[1:] {
			fmt.Fprintf(w, "\t%.2f", float64(count(profiles[0]))/float64(count(p)))
		}
	}
	for i, file := range files {
		row(filepath.Base(file), func(p *profile) int { return p.frames[i] })
	}
	row("mean", func(p *profile) int { return p.total() / len(files) })
	fmt.Fprintln(w)
	for i, e := range chosen {
		if *functions {
			listFunctions(w, e, profiles[i])
		}
		if *loops && e == engines[0] {
			if err := listLoops(w, profiles[i]); err != nil {
				return err
			}
		}
	}
	return w.Flush()
}

func listFunctions(w *tabwriter.Writer, e engine, p *profile) {
	counts := map[string]int{}
	for _, b := range p.blocks {
		counts[shortName(b.function)] += b.runs * b.length()
	}
	fmt.Fprintf(w, "\nfunctions of %s\tthousands a frame\tshare\n", e.name)
	for _, name := range slices.SortedFunc(maps.Keys(counts), func(a, b string) int { return cmp.Or(counts[b]-counts[a], cmp.Compare(a, b)) }) {
		if share := 100 * float64(counts[name]) / float64(p.total()); share >= 0.3 {
			fmt.Fprintf(w, "%s\t%d\t%.1f%%\n", name, counts[name]/len(p.frames)/1000, share)
		}
	}
}

func listLoops(w *tabwriter.Writer, p *profile) error {
	fmt.Fprintf(w, "\nloops of neon\tturns a frame\tinstructions\t%s\n", strings.Join(cores, "\t"))
	for _, l := range p.hotLoops() {
		cycles, err := l.cycles()
		if err != nil {
			return err
		}
		fmt.Fprintf(w, "%s\t%d\t%d", shortName(l.function), l.turns/len(p.frames), len(l.code)/4)
		for _, c := range cycles {
			fmt.Fprintf(w, "\t%.1f", c)
		}
		fmt.Fprintln(w)
	}
	return nil
}

func shortName(function string) string {
	return strings.TrimSuffix(path.Base(cmp.Or(function, "(no symbol)")), ".abi0")
}
