package describe

import (
	"fmt"
	"slices"
	"strings"
)

// A Tally counts how often each of a few values occurs, in order of appearance.
type Tally struct {
	values []string
	counts []int
}

// Add counts a value.
func (t *Tally) Add(value string) {
	const maxVariants = 6
	if len(t.values) >= maxVariants && !slices.Contains(t.values, value) {
		value = "others"
	}
	if i := slices.Index(t.values, value); i >= 0 {
		t.counts[i]++
		return
	}
	t.values, t.counts = append(t.values, value), append(t.counts, 1)
}

// String lists the values with their counts. It is empty if there are none.
func (t *Tally) String() string {
	parts := make([]string, len(t.values))
	for i, value := range t.values {
		parts[i] = fmt.Sprintf("%s (%d)", value, t.counts[i])
	}
	return strings.Join(parts, "; ")
}
