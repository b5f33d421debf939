package recovery

import "math"

// Evidence is a log-likelihood ratio, in nats, under a Gaussian model whose
// variances are estimated from the frame. Real pictures fit such a model loosely,
// so it grows overconfident with the number of samples. Each kind of evidence is
// therefore tempered to a limit, which lets the other kinds outvote it.

// temper turns log-likelihood ratios into odds, in place. It scales them so that
// none exceeds most, and clamps them from below at least.
func temper(evidence []float32, least, most float32) {
	strongest := most
	for _, e := range evidence {
		if e > strongest {
			strongest = e
		}
	}
	scale := most / strongest
	for i, e := range evidence {
		if e *= scale; e < least {
			e = least
		}
		evidence[i] = exp(e)
	}
}

// exp is within 1% of e^x, for x from -80 to 80.
func exp(x float32) float32 {
	t := x*math.Log2E + 127
	whole := int32(t)
	f := t - float32(whole)
	return math.Float32frombits(uint32(whole)<<23) * (1 + f*(0.6565+0.3435*f))
}

func log(x float32) float32  { return float32(math.Log(float64(x))) }
func sqrt(x float32) float32 { return float32(math.Sqrt(float64(x))) }

// A signature is a row of differences between neighbouring samples, and so is
// independent of the unknown DC level. It holds their signed square roots, as
// differences in pictures are heavy-tailed and their roots are closer to Gaussian.

const maxDifference = 1023 // in outline units

var roots = func() (table [2 * (maxDifference + 1)]int8) {
	for i := range table {
		d := float64(i - maxDifference - 1)
		table[i] = int8(math.Copysign(math.Round(math.Sqrt(math.Abs(d))), d))
	}
	return table
}()

func root(difference int) int16 {
	return int16(roots[min(max(difference, -maxDifference), maxDifference)+maxDifference+1])
}

// dot returns the sum of the products of two signatures of one length.
func dot(a, b []int16) int32 {
	var sums [shiftsAtOnce]int32
	whole := len(a) &^ (valuesAtOnce - 1)
	if whole > 0 {
		correlate(sums[:], a[:whole], b, 0)
	}
	for i := whole; i < len(a); i++ {
		sums[0] += int32(a[i]) * int32(b[i])
	}
	return sums[0]
}

func roundUp(n, unit int) int { return (n + unit - 1) / unit * unit }
