package main

import (
	"bytes"
	"fmt"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/klauspost/cpuid/v2"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/cgo/turbo"
)

// setup describes the machine, the libraries and the method.
func (s *suite) setup() report.Table {
	return report.Table{
		Title: "Setup",
		Note: "A speed is relative to the table's first contender, and ± gives its bounds at 90% confidence. Where they are over 15% off, it is unclear. " +
			"A row is the geometric mean over its files. Contenders use one thread unless named otherwise, and reuse their state where they can. " +
			"The method is in docs/performance.md.",
		Rows: [][]string{
			{ours, ownVersion()},
			{"CPU", fmt.Sprintf("%s, %d threads, tier %s", cpuName(), runtime.GOMAXPROCS(0), asm.ActiveTier())},
			{"Go", fmt.Sprintf("%s %s/%s", runtime.Version(), runtime.GOOS, runtime.GOARCH)},
			{libjpeg, turboVersion()},
			{"gortsplib", moduleVersion("github.com/bluenviron/gortsplib/v5")},
			{"Files", s.fileCount()},
			{"Time", fmt.Sprintf("%v for each contender on each file", s.budget)},
		},
	}
}

func (s *suite) fileCount() string {
	text := fmt.Sprintf("%d in %s", s.found, printable(filepath.Base(s.Dir)))
	if n := s.found - len(s.unreadable) - len(s.frames); n > 0 {
		text += fmt.Sprintf("; large groups are thinned out by %d, which -all would take too", n)
	}
	return text
}

// caption is the chart's short form of setup.
func (s *suite) caption() string {
	return fmt.Sprintf("Baseline frames over 0.5 MP · %s · %s · %s %s", cpuName(), runtime.Version(), libjpeg, turboVersion())
}

// ownVersion asks git if the build has no version, as after "go run" in a checkout.
func ownVersion() string {
	const unknown = "unknown: run it in a git checkout"
	info, ok := debug.ReadBuildInfo()
	if !ok {
		return unknown
	} else if strings.HasPrefix(info.Main.Version, "v") {
		return info.Main.Version
	}
	// The working folder may be in another project.
	dir, _, err := runProgram(nil, "go", "list", "-m", "-f", "{{if .Main}}{{.Dir}}{{end}}", info.Main.Path)
	if dir = bytes.TrimSpace(dir); err != nil || len(dir) == 0 {
		return unknown
	}
	commit, _, err := runProgram(nil, "git", "-C", string(dir), "describe", "--tags", "--always", "--dirty")
	if err != nil {
		return unknown
	}
	return printable(string(bytes.TrimSpace(commit)))
}

// cpuName adds the family and model, as virtual machines often hide the rest.
func cpuName() string {
	cpu := cpuid.CPU
	name := strings.TrimSpace(cpu.BrandName)
	if name == "" {
		return runtime.GOARCH
	}
	return fmt.Sprintf("%s (family %d, model %d)", name, cpu.Family, cpu.Model)
}

func turboVersion() string {
	if !turbo.Available {
		return "absent"
	}
	return turbo.Version()
}

func moduleVersion(path string) string {
	if info, ok := debug.ReadBuildInfo(); ok {
		for _, module := range info.Deps {
			if module.Path == path {
				return module.Version
			}
		}
	}
	return "unknown"
}

var tierNames = map[asm.Tier]string{asm.Generic: "plain Go", asm.NEON: "NEON", asm.AVX2: "AVX2", asm.AVX512: "AVX-512"}
