package entropy

import (
	"slices"

	"github.com/tilecast/tilecast/jfif"
)

// Fit returns the table that codes symbols with these counts in the fewest
// bits (T.81 K.2). A symbol whose count is 0 gets no code. Ties fall as in
// libjpeg, so that the table is the one that it writes.
func Fit(counts *[256]uint64) (t jfif.HuffmanTable) {
	lengths := codeLengths(counts)
	var perLength [len(lengths)]int
	for _, length := range lengths {
		perLength[length]++
	}
	// The symbols keep this order when codes are shortened below (figure K.4).
	var next [len(lengths)]int
	for length := 2; length < len(next); length++ {
		next[length] = next[length-1] + perLength[length-1]
	}
	for symbol, length := range lengths[:reserved] {
		if length > 0 {
			t.Symbols[next[length]] = uint8(symbol)
			next[length]++
		}
	}

	// Of two codes that are too long, one takes their prefix, and the other
	// shares a shorter code's (figure K.3).
	longest := int(slices.Max(lengths[:]))
	for ; longest > len(t.Counts); longest-- {
		for perLength[longest] > 0 {
			shorter := longest - 2
			for perLength[shorter] == 0 {
				shorter--
			}
			perLength[longest] -= 2
			perLength[longest-1]++
			perLength[shorter+1] += 2
			perLength[shorter]--
		}
	}
	perLength[longest]-- // the reserved symbol's
	for i := range t.Counts {
		t.Counts[i] = uint8(perLength[i+1])
	}
	return t
}

// reserved is a symbol that takes the code of all 1-bits, which no other may have.
const reserved = 256

// codeLengths builds a Huffman tree (figure K.1), and returns each symbol's depth.
func codeLengths(counts *[256]uint64) (lengths [reserved + 1]uint8) {
	// A node sorts by its count, and then with the highest symbol first.
	const symbolBits = 9
	node := func(count uint64, symbol int) uint64 { return count<<symbolBits | uint64(reserved-symbol) }
	symbolOf := func(node uint64) int { return reserved - int(node%(1<<symbolBits)) }

	nodes := append(make([]uint64, 0, len(lengths)), node(1, reserved))
	for symbol, count := range counts {
		if count > 0 {
			nodes = append(nodes, node(count, symbol))
		}
	}
	slices.Sort(nodes)
	merges := make([][2]int, 0, len(lengths))
	for ; len(nodes) > 1; nodes = nodes[1:] {
		kept, absorbed := symbolOf(nodes[0]), symbolOf(nodes[1])
		merges = append(merges, [2]int{kept, absorbed})
		merged := node(nodes[0]>>symbolBits+nodes[1]>>symbolBits, kept)
		smaller, _ := slices.BinarySearch(nodes[2:], merged)
		copy(nodes[1:], nodes[2:][:smaller])
		nodes[1+smaller] = merged
	}
	for _, m := range slices.Backward(merges) {
		lengths[m[0]]++
		lengths[m[1]] = lengths[m[0]]
	}
	return lengths
}
