package stream

import "github.com/tilecast/tilecast/stream/internal/recovery"

// This file works on lists of tiles, which are in order and do not overlap.

// A tileRange is a series of tiles in raster order.
type tileRange = recovery.Tiles

func countTiles(list []tileRange) (n int) {
	for _, tiles := range list {
		n += tiles.To - tiles.From
	}
	return n
}

// appendTiles adds tiles that start no earlier than any in the list.
func appendTiles(list []tileRange, from, to int) []tileRange {
	last := len(list) - 1
	switch {
	case from >= to:
	case last >= 0 && from <= list[last].To:
		list[last].To = max(list[last].To, to)
	default:
		list = append(list, tileRange{From: from, To: to})
	}
	return list
}

// appendOthers adds those of a picture's tiles that are in none of the lists.
func appendOthers(dst []tileRange, tiles int, lists ...[]tileRange) []tileRange {
	for from := 0; ; {
		next := -1
		for i, list := range lists {
			if len(list) > 0 && (next < 0 || list[0].From < lists[next][0].From) {
				next = i
			}
		}
		if next < 0 {
			return appendTiles(dst, from, tiles)
		}
		dst = appendTiles(dst, from, lists[next][0].From)
		from, lists[next] = max(from, lists[next][0].To), lists[next][1:]
	}
}

// appendMarked adds the tiles that are marked.
func appendMarked(dst []tileRange, marked []bool) []tileRange {
	for from := 0; from < len(marked); from++ {
		to := from
		for to < len(marked) && marked[to] {
			to++
		}
		dst, from = appendTiles(dst, from, to), to
	}
	return dst
}
