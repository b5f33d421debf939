package report

import (
	"fmt"
	"time"
)

// Duration formats d with three significant digits.
func Duration(d time.Duration) string {
	value, unit := float64(d)/1e3, "µs"
	if value >= 999.5 {
		value, unit = value/1e3, "ms"
	}
	decimals := 0
	if value < 9.995 {
		decimals = 2
	} else if value < 99.95 {
		decimals = 1
	}
	return fmt.Sprintf("%.*f %s", decimals, value, unit)
}

// Times formats a ratio.
func Times(ratio float64) string { return fmt.Sprintf("%.2fx", ratio) }

// Percent formats a share.
func Percent(share float64) string { return fmt.Sprintf("%.1f%%", 100*share) }
