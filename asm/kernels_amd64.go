//go:build !noasm && !purego

package asm

import (
	"github.com/klauspost/cpuid/v2"
	syscpu "golang.org/x/sys/cpu"
)

func simdTiers() []Tier {
	switch cpu := &cpuid.CPU; {
	case !cpu.Supports(cpuid.AVX2, cpuid.BMI1, cpuid.BMI2, cpuid.MOVBE, cpuid.POPCNT):
		return nil
	case !cpu.Supports(cpuid.AVX512F, cpuid.AVX512BW, cpuid.AVX512VL, cpuid.AVX512VBMI, cpuid.AVX512VBMI2, cpuid.AVX512VNNI):
		return []Tier{AVX2}
	case !syscpu.X86.HasAVX512: // as on macOS before 12.2, whose signals corrupt the mask registers
		return []Tier{AVX2}
	}
	return []Tier{AVX2, AVX512}
}

// skipData returns an index in b before which no marker starts: the first
// marker's, or that of a tail too short for a vector.
func (t Tier) skipData(b []byte) int {
	switch t {
	case AVX512:
		return skipDataAVX512(b)
	case AVX2:
		return skipDataAVX2(b)
	}
	return 0
}

// unstuffData unstuffs src up to a marker, a fill byte, or a tail too short
// for a vector. It may write anywhere in dst[:len(src)].
func (t Tier) unstuffData(dst, src []byte) (written, read int) {
	switch t {
	case AVX512:
		return unstuffAVX512(dst, src)
	case AVX2:
		return unstuffAVX2(dst, src)
	}
	return 0, 0
}

//go:noescape
func skipDataAVX512(b []byte) int

//go:noescape
func skipDataAVX2(b []byte) int

//go:noescape
func unstuffAVX512(dst, src []byte) (written, read int)

//go:noescape
func unstuffAVX2(dst, src []byte) (written, read int)
