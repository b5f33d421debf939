package stream

import "math"

// A Sender makes the same choices on every CPU. So it avoids math.Pow and
// math.Exp, whose last bits differ among them, and writes float64(x*y) where
// the compiler would otherwise fuse a product with a sum, as on arm64.

// power returns x to a finite power y, for an x that is not negative. It takes one
// square root for each bit of y, as IEEE 754 says exactly how those round.
func power(x, y float64) float64 {
	if y < 0 {
		x, y = 1/x, -y
	}
	for y >= 1 {
		x, y = x*x, y/2
	}
	result := 1.0
	for bit := 0.5; y > 0; bit = float64(bit / 2) {
		x = math.Sqrt(x)
		if y >= bit {
			result, y = result*x, y-bit
		}
	}
	return result
}
