//go:build !amd64 || noasm || purego

package shrink

// These builds have no tier that calls the kernels.

func blendRowsAVX2(_, _ []byte, _ int, _ []uint16) { panic("unreachable") }

func gatherAVX2(_, _ []byte, _ *gatherPass, _ int) { panic("unreachable") }
