package main

import (
	"fmt"
	"path/filepath"
	"runtime"
	"runtime/debug"
	"strings"

	"github.com/klauspost/cpuid/v2"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/report"
	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/cgo/turbo"
)

// setup describes the machine, the libraries and the method.
func (s *suite) setup() report.Table {
	return report.Table{
		Title: "Setup",
		Note: "Times are medians over the turns, ± half the interquartile range. Speed is relative to a table's first " +
			"contender: the median of their ratios, turn by turn. Contenders use one thread unless named otherwise, and reuse their state where they can.",
		Rows: [][]string{
			{"CPU", fmt.Sprintf("%s, %d threads, tier %s", cpuName(), runtime.GOMAXPROCS(0), asm.ActiveTier())},
			{"Go", fmt.Sprintf("%s %s/%s", runtime.Version(), runtime.GOOS, runtime.GOARCH)},
			{libjpeg, turboVersion()},
			{"gortsplib", moduleVersion("github.com/bluenviron/gortsplib/v5")},
			{"Frames", fmt.Sprintf("%d in %s", len(s.frames), printable(filepath.Base(s.dir)))},
			{"Time", fmt.Sprintf("%v for each contender on each frame, in %d turns", s.budget, timing.TurnsIn(s.budget))},
		},
	}
}

// caption is the chart's short form of setup.
func (s *suite) caption() string {
	return fmt.Sprintf("Geometric means over %d frames · %s · %s · %s %s",
		len(s.frames), cpuName(), runtime.Version(), libjpeg, turboVersion())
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
		return "absent (built without cgo)"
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
