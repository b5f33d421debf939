package decode

// integrate turns DC differences into values (T.81 F.2.2.1), in n runs of whole MCUs that follow
// each other in the buffer. Each starts with the given predictors, and the last one's are returned.
func (w *worker) integrate(from, size, n int, dc predictors) (last predictors) {
	f, apart := &w.job.format, w.job.canvasWithDC != nil
	usual := len(f.members) == 3 && f.members[1].firstBlock == f.mcuCoefs/64-2
	for ; n > 0; n, from = n-1, from+size {
		values, coefs := w.dc[uint(from)/64:], w.coefs[from:from+size]
		switch {
		case usual && f.mcuCoefs == 6*64:
			last = integrate420(values, coefs, apart, dc)
		case usual && f.mcuCoefs == 4*64:
			last = integrate422(values, coefs, apart, dc)
		default:
			for i := range f.members {
				last[i] = integrateMember(values, coefs, apart, dc[i], &f.members[i], f.mcuCoefs/64)
			}
		}
	}
	return last
}

// integrateMember puts one member's values in their blocks or, if apart is set, one for each block in values.
func integrateMember(values, coefs []int16, apart bool, predictor int16, m *member, mcuBlocks int) int16 {
	blocks := m.blocks()
	for i, left := m.firstBlock, blocks; uint(64*i) < uint(len(coefs)); i++ {
		if predictor += coefs[64*i]; apart {
			values[i] = predictor
		} else {
			coefs[64*i] = predictor
		}
		if left--; left == 0 {
			i, left = i+mcuBlocks-blocks, blocks
		}
	}
	return predictor
}

// The two usual shapes of an MCU are spelt out.

func integrate420(values, coefs []int16, apart bool, dc predictors) predictors {
	y, cb, cr := dc[0], dc[1], dc[2]
	for i := 0; 64*i+6*64 <= len(coefs); i += 6 {
		c := (*[6 * 64]int16)(coefs[64*i : 64*i+6*64 : 64*i+6*64])
		y0 := y + c[0]
		y1 := y0 + c[64]
		y2 := y1 + c[2*64]
		y, cb, cr = y2+c[3*64], cb+c[4*64], cr+c[5*64]
		if apart {
			v := (*[6]int16)(values[i : i+6 : i+6])
			v[0], v[1], v[2], v[3], v[4], v[5] = y0, y1, y2, y, cb, cr
		} else {
			c[0], c[64], c[2*64], c[3*64], c[4*64], c[5*64] = y0, y1, y2, y, cb, cr
		}
	}
	return predictors{y, cb, cr}
}

func integrate422(values, coefs []int16, apart bool, dc predictors) predictors {
	y, cb, cr := dc[0], dc[1], dc[2]
	for i := 0; 64*i+4*64 <= len(coefs); i += 4 {
		c := (*[4 * 64]int16)(coefs[64*i : 64*i+4*64 : 64*i+4*64])
		y0 := y + c[0]
		y, cb, cr = y0+c[64], cb+c[2*64], cr+c[3*64]
		if apart {
			v := (*[4]int16)(values[i : i+4 : i+4])
			v[0], v[1], v[2], v[3] = y0, y, cb, cr
		} else {
			c[0], c[64], c[2*64], c[3*64] = y0, y, cb, cr
		}
	}
	return predictors{y, cb, cr}
}
