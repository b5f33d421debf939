package shrink

import "math"

const (
	blendBytes   = 32 // the shortest row that blendRowsSIMD takes
	gatherBytes  = 16 // that gatherSIMD writes at a time, in two halves
	gatherWindow = 16 // the bytes of the row that one half of a pass can pick from
)

// A gatherPass adds two weighted bytes of a row to each of gatherBytes sums.
type gatherPass struct {
	picks   [2 * gatherBytes]uint8 // indexes into the half's window
	weights [2 * gatherBytes]uint8
	offsets [2]int32 // of each half's window in the row
}

// A gatherTable is an axis as gatherSIMD takes it. It names the byte under every
// weight, so one kernel serves every ratio and every interleaving.
type gatherTable struct {
	passes    []gatherPass
	perVector int // passes for each gatherBytes of output
}

// set makes the table for samples of depth bytes that lie step bytes apart.
func (t *gatherTable) set(a *axis, step, depth int) {
	const halfBytes = gatherBytes / 2
	vectors := (a.to*depth + gatherBytes - 1) / gatherBytes
	t.perVector = 0
	for start := 0; start < a.to*depth; start += halfBytes {
		t.perVector = max(t.perVector, planHalf(nil, a, step, depth, start))
	}
	t.passes = append(t.passes[:0], make([]gatherPass, vectors*t.perVector)...)
	for start := 0; start < a.to*depth; start += halfBytes {
		planHalf(t.passes[start/gatherBytes*t.perVector:], a, step, depth, start)
	}
}

// planHalf returns how many passes the half that begins at output byte start
// needs, and fills in its part of them unless passes is nil. Each pass puts its
// window at the first byte that is still wanted.
func planHalf(passes []gatherPass, a *axis, step, depth, start int) (count int) {
	var pending [gatherBytes / 2]struct {
		at      int      // in the row, of the byte under weights[0]
		weights []uint16 // still to be placed
		placed  uint16   // of weights[0]: a whole weightSum does not fit a byte
	}
	for i := range min(len(pending), a.to*depth-start) {
		sample, component := (start+i)/depth, (start+i)%depth
		pending[i].at, pending[i].weights = int(a.first[sample])*step+component, a.weightsOf(sample)
	}
	for half := start / len(pending) % 2; ; count++ {
		window := math.MaxInt32
		for i := range pending {
			if len(pending[i].weights) > 0 {
				window = min(window, pending[i].at)
			}
		}
		if window == math.MaxInt32 {
			return count
		}
		for slot := range 2 * len(pending) {
			p := &pending[slot/2]
			if len(p.weights) == 0 || p.at >= window+gatherWindow {
				continue
			}
			weight := min(p.weights[0]-p.placed, math.MaxUint8)
			if passes != nil {
				pass := &passes[count]
				pass.offsets[half] = int32(window)
				pass.picks[half*gatherBytes+slot], pass.weights[half*gatherBytes+slot] = uint8(p.at-window), uint8(weight)
			}
			p.placed += weight
			if p.placed == p.weights[0] {
				p.at, p.weights, p.placed = p.at+step, p.weights[1:], 0
			}
		}
	}
}

// run shrinks a row. It writes up to the next multiple of gatherBytes, and reads
// up to gatherWindow bytes beyond the row's last sample.
func (t *gatherTable) run(out, row []byte) {
	gatherSIMD(out[:len(t.passes)/t.perVector*gatherBytes], row, &t.passes[0], t.perVector)
}
