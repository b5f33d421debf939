package recovery

import "slices"

// This file measures the difference between two pieces' levels by a background
// that they share. On a page, the lost bytes are always in the text, where the
// tiles beside the gap say little, while the paper around them is exactly alike.

const (
	// backgroundColumns is how many columns of MCUs are searched for plain tiles.
	backgroundColumns = 20
	// backgroundRows is how far into a piece they are searched, in MCUs.
	backgroundRows = 8
	// leastBackground is how many columns must agree on a difference.
	leastBackground = 4
	// otherBackground is the prior variance of the difference between two backgrounds.
	otherBackground = 6 * 6 * unit2
)

// A plainTile is a tile without detail, and its means.
type plainTile struct {
	tile
	means [3]int
	// changes is means less the previous picture's, if that was plain here too.
	changes  [3]int
	wasPlain bool
}

// observeBackgrounds pairs each piece's highest plain tile in some columns with
// the nearest plain tile above it, which may be several pieces away.
func (l *levels) observeBackgrounds() {
	columns := l.shape.columns
	n := min(columns, backgroundColumns)
	var lowest [backgroundColumns]plainTile
	for i := range lowest {
		lowest[i].piece = -1
	}
	for piece := range l.pieces {
		var pairs [backgroundColumns][2]plainTile
		found, p := pairs[:0], &l.pieces[piece]
		for i := range n {
			column := columns * (2*i + 1) / (2 * n)
			first := p.From + (column+columns-p.From%columns)%columns
			if above := lowest[i]; above.piece >= 0 && (l.unknowns[piece] >= 0 || l.unknowns[above.piece] >= 0) {
				if below, ok := l.findPlain(piece, first, columns); ok {
					found = append(found, [2]plainTile{above, below})
				}
			}
			if last, ok := l.findPlain(piece, first+(p.To-1-first)/columns*columns, -columns); ok {
				lowest[i] = last
			}
		}
		slices.SortFunc(found, func(a, b [2]plainTile) int { return a[0].piece - b[0].piece })
		for len(found) > 0 {
			same := 1
			for same < len(found) && found[same][0].piece == found[0][0].piece {
				same++
			}
			l.observeBackground(found[:same])
			found = found[same:]
		}
	}
}

// observeBackground adds the difference that most pairs, all of the same two
// pieces, agree on exactly. The two backgrounds differ as they did in the previous
// picture, as do a toolbar and a page. Without that, they are likely to be the same.
func (l *levels) observeBackground(pairs [][2]plainTile) {
	var memory [2][backgroundColumns][3]int
	same, asBefore := memory[0][:0], memory[1][:0]
	subtract := func(a, b [3]int) [3]int { return [3]int{a[0] - b[0], a[1] - b[1], a[2] - b[2]} }
	for _, pair := range pairs {
		same = append(same, subtract(pair[0].means, pair[1].means))
		if pair[0].wasPlain && pair[1].wasPlain {
			asBefore = append(asBefore, subtract(pair[0].changes, pair[1].changes))
		}
	}
	difference, votes := majority(asBefore)
	var variance float64
	if votes < leastBackground {
		difference, votes = majority(same)
		variance = otherBackground
	}
	if votes < leastBackground {
		return
	}
	for c := range l.shape.components {
		step := float64(l.shape.steps[c])
		l.observe(c, pairs[0][1].piece, pairs[0][0].piece, observation{difference: float64(difference[c]), variance: variance + step*step/float64(votes*votes)})
	}
}

// majority returns the value that more than half are equal to, and how many those are, or 0.
func majority(values [][3]int) (value [3]int, votes int) {
	for _, value := range values[:(len(values)+1)/2] {
		votes := 0
		for _, other := range values {
			if other == value {
				votes++
			}
		}
		if 2*votes > len(values) {
			return value, votes
		}
	}
	return value, 0
}

// backgroundChange returns the change since the previous picture on which most of
// a piece's plain tiles agree exactly, how many those are, and whether most were stale.
func (l *levels) backgroundChange(piece int) (change [3]int, votes int, stale bool) {
	var memory [tilesPerPiece][3]int
	changes, staleTiles := memory[:0], 0
	for _, t := range l.someTiles(piece) {
		if l.frame.Previous == nil || !l.isPlain(t) || !l.old[0].isPlain(l.shape, t.mcu) {
			continue
		}
		for c := range l.shape.components {
			v := l.look(t, c, 0, true)
			change[c] = v.mean - l.old[c].mean(v.at)
		}
		changes = append(changes, change)
		if l.frame.isStale(t.mcu) {
			staleTiles++
		}
	}
	change, votes = majority(changes)
	return change, votes, 2*staleTiles > len(changes)
}

// measureBackgroundDrift returns how the background has changed where the levels are known.
func (l *levels) measureBackgroundDrift() (drift [3]int) {
	most := 1
	for piece, row := range l.unknowns {
		if row >= 0 {
			continue
		}
		if change, votes, _ := l.backgroundChange(piece); votes > most {
			drift, most = change, votes
		}
	}
	return drift
}

// observeStillBackground ties a piece's level to the previous picture's by its
// background alone, which stays as it is while text moves. It reports false if there is none.
func (l *levels) observeStillBackground(piece int, drift [3]int) bool {
	change, votes, stale := l.backgroundChange(piece)
	if votes < leastBackground {
		return false
	}
	variance := float64(oldLevel)
	if stale {
		variance *= 4
	}
	for c := range l.shape.components {
		l.observeAsBefore(c, piece, float64(-change[c]), 0, float64(-drift[c]), variance, !stale)
	}
	return true
}

// findPlain searches a piece for a plain tile, from mcu on in steps of a row. It
// prefers one that was plain in the previous picture too.
func (l *levels) findPlain(piece, mcu, step int) (found plainTile, ok bool) {
	p := &l.pieces[piece]
	for rows := 0; rows < backgroundRows && p.From <= mcu && mcu < p.To; rows, mcu = rows+1, mcu+step {
		t := tile{piece, mcu}
		if !l.isPlain(t) {
			continue
		}
		wasPlain := l.frame.Previous != nil && l.old[0].isPlain(l.shape, mcu)
		if ok && !wasPlain {
			continue
		}
		found, ok = plainTile{tile: t, wasPlain: wasPlain}, true
		for c := range l.shape.components {
			v := l.look(t, c, 0, true)
			found.means[c] = v.mean
			if wasPlain {
				found.changes[c] = v.mean - l.old[c].mean(v.at)
			}
		}
		if wasPlain || l.frame.Previous == nil {
			break
		}
	}
	return found, ok
}

// isPlain reports whether a tile's top left luma block has no AC coefficients.
func (l *levels) isPlain(t tile) bool {
	s, p := l.shape, &l.pieces[t.piece]
	if p.blocks != nil {
		return t.mcu-p.From >= unsureMCUs && p.blocks[(t.mcu-p.From)*s.blocks].Bits == 0
	}
	return l.now[0].isPlain(s, t.mcu)
}

// isPlain reports whether all samples of a tile's top left luma block are equal.
func (luma *blockSums) isPlain(s *shape, mcu int) bool {
	samples := luma.plane.From(mcu%s.columns*s.across*luma.side, mcu/s.columns*s.down*luma.side)
	for y := range luma.side {
		for _, sample := range samples[y*luma.plane.Stride:][:luma.side] {
			if sample != samples[0] {
				return false
			}
		}
	}
	return true
}
