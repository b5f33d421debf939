//go:build !(amd64 || arm64) || noasm || purego

package baseline

import "github.com/tilecast/tilecast/asm"

var laneTiers []asm.Tier

func (kernels) decodeLanes(int, *workspace, *bitstream, int) (blocked int) {
	panic("baseline: no assembly lanes in this build")
}
