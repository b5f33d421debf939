//go:build !noasm && !purego

package asm

import (
	"slices"
	"testing"

	"golang.org/x/sys/cpu"
)

// Package cpu knows which versions of macOS do not keep the registers safe.
func TestAVX512NeedsTheSystemsSupport(t *testing.T) {
	if !slices.Contains(SupportedTiers(), AVX512) {
		t.Skip("this CPU has no AVX-512")
	}
	cpu.X86.HasAVX512 = false
	defer func() { cpu.X86.HasAVX512 = true }()
	if got := SupportedTiers(); !slices.Equal(got, []Tier{Generic, AVX2}) {
		t.Errorf("the tiers are %v", got)
	}
}
