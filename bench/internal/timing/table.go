package timing

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/tilecast/tilecast/bench/internal/report"
)

// A Layout says what a table shows.
type Layout struct {
	Title, Note string
	// SpeedsOnly is for a job whose time another table gives.
	SpeedsOnly bool
	// EachInput lists a group's inputs under it.
	EachInput bool
}

// A column is a contender in one of a table's results.
type column struct {
	*Result
	name  string
	times bool
}

// Table has a row for each group, and sets each contender beside the peer. Of
// results from slower tiers it shows our own contenders' speeds.
func (l Layout) Table(results ...*Result) report.Table {
	t := report.Table{Title: l.Title, Note: l.Note, Header: []string{""}}
	grouped := slices.ContainsFunc(results[0].Trials, func(t Trial) bool { return t.Group != "" })
	allocs := []string{"most allocations"}
	if grouped {
		t.Header, allocs = append(t.Header, "files"), append(allocs, "")
	}
	var columns []column
	for _, r := range results {
		for i, name := range r.Contenders {
			title := name
			if r.Tier != "" && i > 0 && strings.HasPrefix(name, report.Ours) {
				title += ", " + r.Tier
			} else if slices.Contains(t.Header, title) {
				continue
			}
			columns = append(columns, column{r, name, r == results[0] && !l.SpeedsOnly})
			t.Header, allocs = append(t.Header, title), append(allocs, "")
			if n := r.Allocs(name); n >= 0 {
				allocs[len(allocs)-1] = strconv.Itoa(n)
			}
		}
	}

	addRow := func(label string, holds func(Trial) bool) {
		row := []string{label}
		if grouped {
			row = append(row, strconv.Itoa(len(results[0].Only(holds).Trials)))
		}
		for _, c := range columns {
			row = append(row, c.cell(holds))
		}
		t.Rows = append(t.Rows, row)
	}
	rowOf := func(t Trial) string { return cmp.Or(t.Group, t.Name) }
	var labels []string
	for _, trial := range results[0].Trials {
		if !slices.Contains(labels, rowOf(trial)) {
			labels = append(labels, rowOf(trial))
		}
	}
	for _, label := range labels {
		addRow(label, func(t Trial) bool { return rowOf(t) == label })
		for _, member := range results[0].Group(label).Trials {
			if l.EachInput {
				addRow("- "+member.Name, func(t Trial) bool { return t.Group == label && t.Name == member.Name })
			}
		}
	}
	t.Rows = append(t.Rows, allocs)
	return t
}

func (c column) cell(holds func(Trial) bool) string {
	r, peer := c.Only(holds), c.Contenders[0]
	passed := len(r.with(c.name))
	var parts []string
	switch {
	case passed == 0:
		return "–"
	case c.times:
		parts = append(parts, report.Duration(r.Time(c.name)))
	case c.name == peer:
		return "1x"
	}
	if c.name != peer {
		parts = append(parts, r.Speed(c.name, peer).String())
	}
	if passed < len(r.Trials) {
		parts = append(parts, fmt.Sprintf("on %d of %d", passed, len(r.Trials)))
	}
	return strings.Join(parts, ", ")
}
