//go:build (!amd64 && !arm64) || noasm || purego

package encode

import "github.com/tilecast/tilecast/asm"

func (*kernels) useAssembly(asm.Tier) {}
