// Package strips spreads the encoding of a frame over threads. Restart intervals
// do not depend on each other (T.81 E.1.4), so each thread encodes ranges of
// them, which are then joined.
package strips

import (
	"cmp"
	"errors"
	"sync/atomic"

	"github.com/tilecast/tilecast/internal/workers"
	"github.com/tilecast/tilecast/jfif"
)

// pixelsPerThread is the least work that repays waking a thread.
const pixelsPerThread = 1 << 16

// A Worker encodes ranges of the present frame's intervals, on one thread.
type Worker interface {
	// AppendIntervals appends the intervals from first up to end, each behind its
	// marker. The header goes with the frame's first interval and EOI with its last.
	AppendIntervals(dst []byte, first, end int) ([]byte, error)
	Close() error
}

// An Encoder shares frames among Workers.
type Encoder struct {
	pool      *workers.Pool
	newWorker func() (Worker, error)
	workers   []Worker // by thread

	list []strip
	next atomic.Int32 // the first strip that no worker has taken
}

// A strip is a range of restart intervals, and its part of the file.
type strip struct {
	first, end int
	data       []byte
	err        error
}

// NewEncoder returns an Encoder with up to the given number of threads; 0 means
// as many as help. It calls newWorker when it first needs each.
func NewEncoder(threads int, newWorker func() (Worker, error)) *Encoder {
	return &Encoder{pool: workers.New(threads), newWorker: newWorker}
}

// Append appends the frame h to dst. After an error it returns dst at its old length.
func (e *Encoder) Append(dst []byte, h *jfif.Header) ([]byte, error) {
	threads := max(min(e.pool.Size(), h.Width*(h.Height/8)/(pixelsPerThread/8)), 1)
	e.plan(h, threads)
	threads = min(threads, len(e.list))
	for len(e.workers) < threads {
		w, err := e.newWorker()
		if err != nil {
			return dst, err
		}
		e.workers = append(e.workers, w)
	}
	e.next.Store(0)
	e.list[0].data = dst // the first strip needs no copy
	e.pool.Run(threads, e)

	out, err := e.list[0].data, e.list[0].err
	e.list[0].data = nil
	for _, strip := range e.list[1:] {
		out, err = append(out, strip.data...), cmp.Or(err, strip.err)
	}
	if err != nil {
		return dst, err
	}
	return out, nil
}

// plan cuts the frame into strips. They get shorter towards the end, so that
// the threads finish together however the detail is spread.
func (e *Encoder) plan(h *jfif.Header, threads int) {
	e.list = e.list[:0]
	if threads == 1 || h.RestartInterval == 0 {
		e.add(h.Intervals())
		return
	}
	// A row of MCUs that two strips share is encoded twice. So cut where a row
	// and an interval start together or, if such places are few, cut less often.
	grid := h.Grid()
	unit, least := h.RestartInterval/gcd(h.RestartInterval, grid.Columns), 1
	if 3*threads*unit > grid.Rows {
		unit, least = 1, ceilDiv(grid.Rows, 3*threads)
	}
	for row := 0; row < grid.Rows; {
		row += unit * max(least, (grid.Rows-row)/(2*threads*unit))
		e.add(min(ceilDiv(row*grid.Columns, h.RestartInterval), h.Intervals()))
	}
}

// add appends the strip that ends before the given interval, unless it is empty.
func (e *Encoder) add(end int) {
	first, n := 0, len(e.list)
	if n > 0 {
		first = e.list[n-1].end
	}
	if first == end {
		return
	}
	var buffer []byte
	if n < cap(e.list) {
		buffer = e.list[:n+1][n].data[:0]
	}
	e.list = append(e.list, strip{first: first, end: end, data: buffer})
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// Work implements [workers.Job].
func (e *Encoder) Work(worker int) {
	for {
		i := int(e.next.Add(1)) - 1
		if i >= len(e.list) {
			return
		}
		s := &e.list[i]
		s.data, s.err = e.workers[worker].AppendIntervals(s.data, s.first, s.end)
	}
}

// Close ends the threads and closes the workers.
func (e *Encoder) Close() (err error) {
	e.pool.Close()
	for _, w := range e.workers {
		err = errors.Join(err, w.Close())
	}
	return err
}
