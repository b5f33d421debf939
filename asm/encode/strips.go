package encode

import "sync/atomic"

// A stripPass takes a frame's MCUs through one task, a strip for a thread at a time.
type stripPass struct {
	encoder *Encoder
	task    task
	strips  []strip
	next    atomic.Int32 // the first strip that no thread has taken
	joined  int          // strips; belongs to the caller's thread
}

// A task is what becomes of the coefficients.
type task uint8

const (
	writeBits    task = iota // to the Encoder's joiner
	countSymbols             // in each worker's histogram
	keepCoefs                // in the Encoder's kept frame
)

// A strip is some rows of MCUs that one thread takes.
type strip struct {
	top, bottom int
	bits        bitBuffer
	done        atomic.Bool
}

func (p *stripPass) run(t task) {
	p.task = t
	p.plan()
	p.encoder.pool.Run(p.encoder.threads, p)
	p.joinDoneStrips()
}

// plan cuts the frame into strips. They get shorter towards the end, so that
// the threads finish together however the detail is spread.
func (p *stripPass) plan() {
	p.strips, p.joined = p.strips[:0], 0
	p.next.Store(0)
	threads := p.encoder.threads
	for top, rows := 0, p.encoder.frame.grid.Rows; top < rows; {
		bottom := rows
		if threads > 1 {
			bottom = top + max((rows-top)/(2*threads), 1)
		}
		if len(p.strips) == cap(p.strips) {
			p.strips = append(p.strips, strip{})
		} else {
			p.strips = p.strips[:len(p.strips)+1] // with the buffer that it had
		}
		s := &p.strips[len(p.strips)-1]
		s.top, s.bottom = top, bottom
		s.done.Store(false)
		top = bottom
	}
}

// Work implements [workers.Job].
func (p *stripPass) Work(thread int) {
	w := p.encoder.workers[thread]
	for {
		i := int(p.next.Add(1)) - 1
		if i >= len(p.strips) {
			return
		}
		s := &p.strips[i]
		if p.task == keepCoefs {
			for row := s.top; row < s.bottom; row++ {
				w.keepRow(&p.encoder.kept, row)
			}
			continue
		}
		w.coder.bits = s.bits
		w.begin(s.top, p.task)
		for row := s.top; row < s.bottom; row++ {
			w.codeRow(row)
			if len(p.strips) == 1 { // there is nothing to wait for, so stay in the cache
				p.encoder.joiner.drain(&w.coder.bits)
			}
		}
		s.bits = w.coder.bits
		s.done.Store(true)
		if thread == 0 {
			p.joinDoneStrips()
		}
	}
}

// joinDoneStrips does nothing for a task that leaves no bits.
func (p *stripPass) joinDoneStrips() {
	for ; p.joined < len(p.strips) && p.strips[p.joined].done.Load(); p.joined++ {
		p.encoder.joiner.drain(&p.strips[p.joined].bits)
	}
}
