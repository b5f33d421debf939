// Package huffman assigns Huffman codes to symbols. It imports nothing, so that
// package jfif can use it; other packages call entropy.Codes.
package huffman

import "iter"

// A Code is the low Length bits of Bits. Length 0 means that there is no code.
type Code struct{ Bits, Length int }

// Codes yields each symbol with its code, shortest first (T.81 annex C).
// counts[i] codes are i+1 bits long, and there are at most 256 in all.
func Codes(counts *[16]uint8, symbols *[256]uint8) iter.Seq2[uint8, Code] {
	return func(yield func(uint8, Code) bool) {
		next, rest := 0, symbols[:]
		for i, count := range counts {
			for _, symbol := range rest[:count] {
				if !yield(symbol, Code{next, i + 1}) {
					return
				}
				next++
			}
			next, rest = 2*next, rest[count:]
		}
	}
}
