package shrink

// weightSum is what the weights of one output sample add up to. With it, sums of
// bytes just fit 16 bits.
const weightSum = 256

// An axis holds the weights that take one side of a plane from one length to
// another. An input sample weighs as much as it overlaps the output sample.
type axis struct {
	from, to int
	taps     int      // the most input samples under one output sample
	first    []int32  // each output sample's first input sample
	weights  []uint16 // taps of them for each output sample; the last may be zero
}

// set reports whether the lengths are new.
func (a *axis) set(from, to int) (changed bool) {
	if a.from == from && a.to == to {
		return false
	}
	// Positions count in units of 1/to input samples, or 1/from output samples.
	start := func(i int) int64 { return int64(i) * int64(from) }
	a.from, a.to, a.taps, a.first, a.weights = from, to, 0, a.first[:0], a.weights[:0]
	for i := range to {
		first, last := start(i)/int64(to), (start(i+1)-1)/int64(to)
		a.first, a.taps = append(a.first, int32(first)), max(a.taps, int(last-first)+1)
	}
	for i, first := range a.first {
		given := int64(0) // rounding the running total keeps the sum exact
		for tap := range int64(a.taps) {
			covered := min((int64(first)+tap+1)*int64(to)-start(i), int64(from))
			total := (covered*weightSum + int64(from)/2) / int64(from)
			a.weights, given = append(a.weights, uint16(total-given)), total
		}
	}
	return true
}

// weightsOf returns those of output sample i, up to the last that is not zero.
// They all belong to samples within the plane.
func (a *axis) weightsOf(i int) []uint16 {
	weights := a.weights[i*a.taps:][:a.taps]
	for weights[len(weights)-1] == 0 {
		weights = weights[:len(weights)-1]
	}
	return weights
}
