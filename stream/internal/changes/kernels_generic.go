//go:build !(amd64 || arm64) || noasm || purego

package changes

import "github.com/tilecast/tilecast/asm"

func kernelsOf(asm.Tier) kernels { return genericKernels }
