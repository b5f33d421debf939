package decode

import (
	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/dsp"
)

// kernels runs the inner loops at one tier, as [dsp.Kernels] does.
type kernels struct{ dsp.Kernels }

func kernelsOf(tier asm.Tier) kernels { return kernels{dsp.Kernels{Tier: tier}} }

func (k kernels) hasAssemblyLanes() bool { return k.Tier != asm.Generic }

// lanes returns how many lanes are worth running at once. Compiled Go has too
// few registers to gain from more than one.
func (k kernels) lanes() int {
	if k.hasAssemblyLanes() {
		return maxLanes
	}
	return 1
}
