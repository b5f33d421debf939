package decode

import "github.com/tilecast/tilecast/jfif"

// A scanReader is a progressive scan that is read a strip at a time. Only the
// thread whose turn it is may use it.
type scanReader struct {
	band
	jfif.Scan
	number int // in the file, from 1
	turn   turnstile

	units       []int32 // the first block of each of the scan's MCUs in a strip
	done, total int     // MCUs
	interval    int     // likewise
	left        int     // MCUs of the current interval
	lost        bool    // the rest of that cannot be read
	// The scan's next segment in the bitstream, and the one behind its last.
	segment, endSegment int

	dcBlocks   []dcBlock // of an MCU
	dcTables   []symbolTable
	predictors predictors

	fault    fault
	faultMCU int
}

// A dcBlock is one block of an MCU in a scan of DC coefficients.
type dcBlock struct {
	offset int // in coefficients
	member int
	table  *symbolTable
}

const corrupt fault = "is corrupt or cut short at"

// open adds a scan's data to the bitstream, and prepares to read it.
func (r *scanReader) open(p *progression, number int, h *jfif.Header, data []byte) {
	j, f := p.job, &p.job.format
	r.Scan, r.number, r.done, r.left, r.fault = h.Scan, number, 0, 0, ""
	r.turn.reset()
	r.units, r.total, r.interval = p.unitsOf(h)
	r.segment = len(j.stream.segments)
	j.stream.add(data, 0, ceilDiv(r.total, r.interval), true)
	r.endSegment = len(j.stream.segments)
	if j.strict && j.stream.skipped {
		r.fail(wrongMarker)
	}
	if r.First > 0 {
		r.band.open(&r.Scan, &h.AC[h.Components[r.Components[0]].AC])
	} else {
		r.openDC(f, h)
	}
}

func (r *scanReader) openDC(f *format, h *jfif.Header) {
	if len(r.dcTables) < int(r.NumComponents) {
		r.dcTables = make([]symbolTable, r.NumComponents)
	}
	r.dcBlocks = r.dcBlocks[:0]
	var tables [4]*symbolTable // by their number in the file
	for i, c := range r.Components[:r.NumComponents] {
		m, id := &f.members[c], h.Components[c].DC
		if r.HighBit == 0 && tables[id] == nil {
			tables[id] = &r.dcTables[i]
			tables[id].build(&h.DC[id], dcSymbol)
		}
		if r.NumComponents == 1 {
			m = &member{across: 1, down: 1}
		}
		for block := range m.blocks() {
			r.dcBlocks = append(r.dcBlocks, dcBlock{64 * (m.firstBlock + block), i, tables[id%4]})
		}
	}
}

// read reads the scan's part of the next strip. Behind a fault it goes on at the
// next restart marker, and the blocks until there keep what they have.
func (r *scanReader) read(s *strip) {
	j := s.job
	for units := r.units[:min(len(r.units), r.total-r.done)]; len(units) > 0; {
		if r.left == 0 {
			r.restart(&j.stream)
		}
		n := min(len(units), r.left, maxBandBlocks)
		good := 0
		if !r.lost {
			good = r.readUnits(s, units[:n])
		}
		if good < n {
			r.done, r.lost = r.done+good, true
			r.fail(corrupt)
			r.done -= good
		}
		units, r.done, r.left = units[n:], r.done+n, r.left-n
		if j.strict && r.left == 0 && !r.lost && r.end-r.pos >= 8 {
			r.fail(leftOver)
		}
	}
}

// restart begins the next interval (T.81 G.1.2.2).
func (r *scanReader) restart(stream *bitstream) {
	r.left, r.run, r.predictors = min(r.interval, r.total-r.done), 0, predictors{}
	r.lost = r.segment == r.endSegment || stream.segments[r.segment].interval*r.interval != r.done
	if !r.lost {
		r.pos, r.end = stream.start(r.segment), stream.segments[r.segment].end
		r.segment++
	}
}

func (r *scanReader) fail(f fault) {
	if r.fault == "" {
		r.fault, r.faultMCU = f, r.done
	}
}

// readUnits reads MCUs within an interval, and returns how many were sound.
func (r *scanReader) readUnits(s *strip, units []int32) (good int) {
	data := s.job.stream.data
	switch {
	case r.First == 0 && r.HighBit == 0:
		return r.readDC(data, s.coefs, units)
	case r.First == 0:
		return r.refineDC(data, s.coefs, units)
	case r.HighBit == 0:
		good = s.job.kernels.readBand(&r.band, data, s, units)
	default:
		good = s.job.kernels.refineBand(&r.band, data, s, units)
	}
	if good < len(units) { // take back what came of the faulty block
		block, nonzero := s.coefs[64*units[good]:], &s.nonzero[units[good]]
		if r.HighBit == 0 {
			*nonzero &^= r.mask
		}
		for k := r.First; k <= r.Last; k++ {
			block[k] *= int16(*nonzero >> (63 - k) & 1)
		}
	}
	return good
}

// readDC follows T.81 G.1.2.1.
func (r *scanReader) readDC(data []byte, coefs []int16, units []int32) (good int) {
	pos, end, lowBit := uint(r.pos), uint(r.end), r.LowBit&15
	bits := peek(data, pos)
	for i, unit := range units {
		mcu := coefs[64*unit:]
		for _, b := range r.dcBlocks {
			s := b.table.short[bits>>(64-symbolBits)]
			if s.advance == longSymbol {
				s = b.table.search(bits)
			}
			// The next lookup need not wait for the next load.
			whole := peek(data, pos)
			bits, pos = whole<<(s.total&63), pos+uint(s.total)
			if s.advance == longSymbol || pos > end {
				return i
			}
			r.predictors[b.member&3] += s.value(whole)
			mcu[b.offset] = r.predictors[b.member&3] << lowBit
		}
	}
	r.pos = int(pos)
	return len(units)
}

// refineDC reads one bit for each block.
func (r *scanReader) refineDC(data []byte, coefs []int16, units []int32) (good int) {
	good = min(len(units), (r.end-r.pos)/len(r.dcBlocks))
	for _, unit := range units[:good] {
		mcu, bits := coefs[64*unit:], peek(data, uint(r.pos))
		for _, b := range r.dcBlocks {
			mcu[b.offset] |= int16(bits>>63) << (r.LowBit & 15)
			bits <<= 1
		}
		r.pos += len(r.dcBlocks)
	}
	return good
}
