package decode

import "github.com/tilecast/tilecast/internal/marker"

// A Span is a part of a scan that begins where a restart interval does. It
// remembers how far it has been decoded: give the same Span again with longer
// Data, and decoding goes on from there. Any other data needs a new Span, as
// setting the fields does not make it forget.
type Span struct {
	// Interval is the restart interval that Data begins with; 0 in a scan
	// without restart markers.
	Interval int
	// Data holds scan bytes as they are in a file: any number of intervals,
	// cut off anywhere. It may open with its first interval's marker.
	Data []byte
	// More says that Data may still grow. The decoder then leaves up to 2 KiB
	// at its end for a later call.
	More bool
	// MCUs is set to the number of MCUs painted so far. They follow each
	// other from the first MCU of Interval.
	MCUs int

	resume        bookmark
	decodedLength int // the length of Data when all of it was last decoded
}

// A bookmark is an MCU boundary in a span. The zero value is the span's start.
type bookmark struct {
	offset    int // in Data
	bit       int // in the byte at offset
	intervals int // that lie before it
	mcus      int // that lie before it in its interval
	dc        predictors
}

func (d *Decoder) decodeSpan(s *Span) error {
	if len(s.Data) == s.decodedLength || len(s.Data) < s.resume.offset {
		return nil
	}
	p, from := &d.pass, s.resume
	data, interval := s.Data[from.offset:], s.Interval+from.intervals
	if from == (bookmark{}) {
		data = trimRestartMarker(data)
	}
	p.job.stream.read(data, interval, p.job.format.intervals, false)
	p.begin(cursor{pos: from.bit, mcus: from.mcus, dc: from.dc}, false)
	open := s.More && p.job.stream.open
	if open {
		// Stop while any MCU begun is sure to be whole, for a bookmark needs an MCU boundary.
		last := len(p.job.stream.segments) - 1
		p.job.end = max(p.job.stream.start(last), p.job.stream.segments[last].end-p.job.format.mcuCoefs*maxCoefBits-overshootBits)
	}
	err := p.run(d.pool, p.job.threadsWorthWaking(d.pool), &d.canvas)
	s.MCUs = max(s.MCUs, p.progress.nextMCU-s.Interval*p.job.format.interval)

	if !open || err != nil {
		s.decodedLength = len(s.Data)
	} else if c := p.progress.cursor; c.segment == len(p.job.stream.segments)-1 && c.pos > from.bit && !p.leftGap() {
		left := (p.job.stream.segments[c.segment].end - c.pos + 7) / 8
		s.resume = bookmark{
			offset: startOfLast(s.Data, left), bit: c.pos % 8,
			intervals: from.intervals + c.segment, mcus: c.mcus, dc: c.dc,
		}
	}
	return err
}

// leftGap reports whether an interval before the cursor's was short. That fault
// shows only at the next MCU, so a bookmark must not pass it.
func (p *pass) leftGap() bool {
	return p.progress.nextMCU < p.job.stream.segments[p.progress.cursor.segment].interval*p.job.format.interval
}

// trimRestartMarker drops an opening restart marker, and fill bytes before it.
func trimRestartMarker(data []byte) []byte {
	n := 0
	for n < len(data) && data[n] == 0xFF {
		n++
	}
	if n > 0 && n < len(data) && marker.IsRestart(data[n]) {
		return data[n+1:]
	}
	return data
}

// startOfLast returns where the last n unstuffed bytes of stuffed data start.
func startOfLast(stuffed []byte, n int) int {
	at := len(stuffed)
	for at > 0 && stuffed[at-1] == 0xFF {
		at-- // what follows will tell whether it is data
	}
	for n > 0 {
		at--
		if stuffed[at] == 0xFF {
			continue // fill
		}
		if stuffed[at] == 0 && at > 0 && stuffed[at-1] == 0xFF {
			at--
		}
		n--
	}
	return at
}
