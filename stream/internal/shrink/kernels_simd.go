//go:build (amd64 || arm64) && !noasm && !purego

package shrink

// blendRowsSIMD is blendRows, for rows of blendBytes or more.
//
//go:noescape
func blendRowsSIMD(out, in []byte, stride int, weights []uint16)

// gatherSIMD fills out, a multiple of gatherBytes, by perVector passes for each.
//
//go:noescape
func gatherSIMD(out, row []byte, passes *gatherPass, perVector int)
