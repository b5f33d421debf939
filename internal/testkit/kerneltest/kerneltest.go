// Package kerneltest runs assembly kernels on every tier, against guard pages.
package kerneltest

import (
	"math/rand/v2"
	"testing"
	"unsafe"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/testkit"
)

// A Buffer returns n bytes that touch a guard page. Each of six slots has its own memory.
type Buffer func(slot, n int) []byte

const slotBytes = 4 << 20

// Run runs a test on each tier, once with its buffers at the start of guarded
// memory and once at the end.
func Run(t *testing.T, test func(t *testing.T, tier asm.Tier, buffer Buffer)) {
	var memory [6][]byte
	for i := range memory {
		memory[i] = testkit.Guarded(t, slotBytes)
	}
	for _, tier := range asm.SupportedTiers() {
		t.Run(tier.String()+"/start", func(t *testing.T) {
			test(t, tier, func(slot, n int) []byte { return memory[slot][:n:n] })
		})
		t.Run(tier.String()+"/end", func(t *testing.T) {
			test(t, tier, func(slot, n int) []byte { return memory[slot][len(memory[slot])-n:] })
		})
	}
}

// View returns the memory of b as values of another type.
func View[T any](b []byte) []T {
	var element T
	return unsafe.Slice((*T)(unsafe.Pointer(&b[0])), uintptr(len(b))/unsafe.Sizeof(element))
}

// Randomize fills b with noise, and returns it.
func Randomize(random *rand.Rand, b []byte) []byte {
	for i := range b {
		b[i] = byte(random.Uint32())
	}
	return b
}
