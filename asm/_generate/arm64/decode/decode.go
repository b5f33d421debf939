// Package decode describes the arm64 kernels of package baseline, and those that
// work on its pictures in packages recovery and shrink.
package decode

import "github.com/tilecast/tilecast/asm/_generate/arm64"

// Files maps the path of each assembly file to its description.
var Files = map[string]func(*arm64.File){
	"../baseline/lanes_arm64.s":    lanes,
	"../baseline/idct_arm64.s":     idct,
	"../baseline/reduced_arm64.s":  reducedIDCTs,
	"../baseline/color_arm64.s":    colors,
	"../baseline/resample_arm64.s": resamplers,
	"../baseline/outline_arm64.s":  outline,

	"../../stream/internal/recovery/kernels_arm64.s": recoveryKernels,
	"../../stream/internal/shrink/kernels_arm64.s":   shrinkers,
}
