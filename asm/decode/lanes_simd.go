//go:build (amd64 || arm64) && !noasm && !purego

package decode

// decodeLanes runs the first n of w.active for the given number of rounds, or
// until one has reached its stop or an invalid code; it returns the index of
// the latter, or -1. The barriers keep the lanes inside s, and the number of
// rounds must keep them inside their buffers.
func (kernels) decodeLanes(n int, w *workspace, s *bitstream, rounds int) (blocked int) {
	return laneKernels[n-1](w, &s.data[0], &s.segments[0], rounds)
}

var laneKernels = [maxLanes]func(*workspace, *byte, *segment, int) int{
	decodeLanes1, decodeLanes2, decodeLanes3, decodeLanes4, decodeLanes5,
}

func decodeLanes1(w *workspace, data *byte, segments *segment, rounds int) (blocked int)
func decodeLanes2(w *workspace, data *byte, segments *segment, rounds int) (blocked int)
func decodeLanes3(w *workspace, data *byte, segments *segment, rounds int) (blocked int)
func decodeLanes4(w *workspace, data *byte, segments *segment, rounds int) (blocked int)
func decodeLanes5(w *workspace, data *byte, segments *segment, rounds int) (blocked int)
