package input

import (
	"cmp"
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

// numbers matches digits with any points or commas between them.
var numbers = regexp.MustCompile(`[0-9]+([.,][0-9]+)*`)

// sortNames puts files in the order that a person expects: without regard to
// letter case or extension, numbers by their value, and copies such as
// "door (1)" behind their original. Where a point could be part of a decimal
// number or stand between two counters, and that changes the order, it returns a
// note of which it took.
func sortNames(names []string) (note string) {
	decimals, other := haveDecimals(names), slices.Clone(names)
	sortAs(names, decimals)
	sortAs(other, !decimals)
	for i := range names {
		if names[i] != other[i] {
			reading := map[bool]string{true: "decimals, not counters", false: "counters, not decimals"}[decimals]
			return fmt.Sprintf("%s goes before %s: the numbers in the names are read as %s; pad them with zeros for another order", names[i], other[i], reading)
		}
	}
	return ""
}

func sortAs(names []string, decimals bool) {
	type file struct{ key, name string }
	files := make([]file, len(names))
	for i, name := range names {
		files[i] = file{stem(name), name}
	}
	for i, f := range files {
		files[i].key = numbers.ReplaceAllStringFunc(f.key, func(number string) string { return numberKey(number, decimals) })
	}
	slices.SortFunc(files, func(a, b file) int { return cmp.Or(strings.Compare(a.key, b.key), strings.Compare(a.name, b.name)) })
	for i, f := range files {
		names[i] = f.name
	}
}

// stem returns a name in lower case, without its extension unless that is a number.
func stem(name string) string {
	extension := filepath.Ext(name)
	if strings.Trim(extension, ".0123456789") == "" {
		extension = ""
	}
	return strings.ToLower(strings.TrimSuffix(name, extension))
}

func splitNumber(number string) []string {
	return strings.FieldsFunc(number, func(r rune) bool { return r == '.' || r == ',' })
}

// haveDecimals tells fractions, where 1.15 comes before 1.2, from counters, where
// it comes after. A fraction of no fixed width never ends in a zero, as 1.10
// does; with a fixed width the two orders are the same.
func haveDecimals(names []string) bool {
	for _, name := range names {
		for _, number := range numbers.FindAllString(stem(name), -1) {
			if parts := splitNumber(number); len(parts) == 2 && len(parts[1]) > 1 && strings.HasSuffix(parts[1], "0") {
				return false
			}
		}
	}
	return true
}

// numberKey returns text that sorts as the number does.
func numberKey(number string, decimals bool) (key string) {
	parts, fraction := splitNumber(number), ""
	if decimals && len(parts) == 2 {
		parts, fraction = parts[:1], strings.TrimRight(parts[1], "0")
	}
	for _, part := range parts {
		part = strings.TrimLeft(part, "0")
		key += fmt.Sprintf("%03d%s", len(part), part)
	}
	return key + fraction + "\x00"
}
