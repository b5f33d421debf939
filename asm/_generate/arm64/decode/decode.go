// Package decode describes the arm64 kernels of package baseline.
package decode

import "github.com/tilecast/tilecast/asm/_generate/arm64"

// Files maps the path of each assembly file to its description.
var Files = map[string]func(*arm64.File){
	"../baseline/idct_arm64.s":     idct,
	"../baseline/reduced_arm64.s":  reducedIDCTs,
	"../baseline/color_arm64.s":    colors,
	"../baseline/resample_arm64.s": resamplers,
}
