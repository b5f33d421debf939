// Package asm scans entropy-coded JPEG data with SIMD instructions, and
// chooses the CPU tier that all of tilecast's assembly runs at.
//
// The environment variable TILECAST_CPU (avx512, avx2, neon or generic) caps
// the tier; other values are ignored. The build tags noasm and purego leave
// only plain Go.
//
// The package exports what its neighbours need, and promises nothing.
package asm

import (
	"fmt"
	"os"
	"strings"
)

// A Tier is a set of CPU instructions that kernels are written for.
type Tier uint8

// The tiers, from slowest to fastest.
const (
	Generic Tier = iota // plain Go
	NEON                // arm64
	AVX2                // amd64 with AVX2, BMI1, BMI2, MOVBE and POPCNT
	AVX512              // and with AVX-512 F, BW, VL, VBMI, VBMI2 and VNNI: Ice Lake, Zen 4 and later
)

// String returns the tier's name as TILECAST_CPU spells it.
func (t Tier) String() string {
	if t > AVX512 {
		return fmt.Sprintf("Tier(%d)", uint8(t))
	}
	return [...]string{"generic", "neon", "avx2", "avx512"}[t]
}

var active = chooseTier(SupportedTiers(), os.Getenv("TILECAST_CPU"))

// ActiveTier returns the tier in use, which is fixed when the program starts.
func ActiveTier() Tier { return active }

// SupportedTiers returns a new slice of the tiers that this build can run on
// this CPU, slowest first, whatever TILECAST_CPU says.
func SupportedTiers() []Tier { return append([]Tier{Generic}, simdTiers()...) }

func chooseTier(supported []Tier, limit string) Tier {
	highest := AVX512
	for t := range AVX512 {
		if strings.EqualFold(limit, t.String()) {
			highest = t
		}
	}
	best := Generic
	for _, t := range supported {
		if t <= highest {
			best = t
		}
	}
	return best
}
