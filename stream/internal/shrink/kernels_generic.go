//go:build !(amd64 || arm64) || noasm || purego

package shrink

// These builds have no tier that calls the kernels.

func blendRowsSIMD(_, _ []byte, _ int, _ []uint16) { panic("unreachable") }

func gatherSIMD(_, _ []byte, _ *gatherPass, _ int) { panic("unreachable") }
