package baseline

import "github.com/tilecast/tilecast/asm"

// kernels says which version of each inner loop runs. Each is chosen by itself,
// so an architecture may have assembly for some and plain Go for the others.
//
// A kernel X has its plain Go twin in X.go. X_amd64.go lists the tiers that have
// assembly, and its method checks the bounds that the assembly relies on;
// X_generic.go serves all other builds. The methods switch on the tier, because
// arguments escape to the heap through a function value.
type kernels struct{ laneTier, idctTier, reducedTier, colorTier, resampleTier, outlineTier asm.Tier }

// chooseKernels returns the fastest kernels that run on a tier.
func chooseKernels(limit asm.Tier) kernels {
	return kernels{
		laneTier:  bestTier(laneTiers, limit),
		idctTier:  bestTier(idctTiers, limit),
		colorTier: bestTier(colorTiers, limit),

		reducedTier:  bestTier(reducedTiers, limit),
		resampleTier: bestTier(resampleTiers, limit),
		outlineTier:  bestTier(outlineTiers, limit),
	}
}

func bestTier(written []asm.Tier, limit asm.Tier) asm.Tier {
	best := asm.Generic
	for _, tier := range written {
		if tier <= limit {
			best = max(best, tier)
		}
	}
	return best
}

func (k kernels) hasAssemblyLanes() bool { return k.laneTier != asm.Generic }

// lanes returns how many lanes are worth running at once. Compiled Go has too
// few registers to gain from more than one.
func (k kernels) lanes() int {
	if k.hasAssemblyLanes() {
		return maxLanes
	}
	return 1
}
