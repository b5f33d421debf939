//go:build !noasm && !purego

package shrink

// blendRowsAVX2 is blendRows, for rows of blendBytes or more.
//
//go:noescape
func blendRowsAVX2(out, in []byte, stride int, weights []uint16)

// gatherAVX2 fills out, a multiple of gatherBytes, by perVector passes for each.
//
//go:noescape
func gatherAVX2(out, row []byte, passes *gatherPass, perVector int)
