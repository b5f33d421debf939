// Package decode describes the arm64 kernels of packages decode and dsp, and those that
// work on their pictures in packages recovery and shrink.
package decode

import "github.com/tilecast/tilecast/asm/_generate/arm64"

// Files maps the path of each assembly file to its description.
var Files = map[string]func(*arm64.File){
	"../decode/lanes_arm64.s":   lanes,
	"../decode/band_arm64.s":    bandKernels,
	"../dsp/idct_arm64.s":       idct,
	"../dsp/reduced_arm64.s":    reducedIDCTs,
	"../dsp/color_arm64.s":      colors,
	"../dsp/deblock_arm64.s":    deblocker,
	"../dsp/levels_arm64.s":     levelMapper,
	"../dsp/resize_arm64.s":     resizers,
	"../dsp/resample_arm64.s":   resamplers,
	"../decode/outline_arm64.s": outline,

	"../../stream/internal/recovery/kernels_arm64.s": recoveryKernels,
	"../../stream/internal/shrink/kernels_arm64.s":   shrinkers,
}
