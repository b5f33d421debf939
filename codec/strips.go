package codec

import (
	"cmp"
	"errors"
	"sync/atomic"

	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/workers"
	"github.com/tilecast/tilecast/jfif"
)

// pixelsPerThread is the least work that repays waking a thread.
const pixelsPerThread = 1 << 16

// strips encodes a frame in software. Restart intervals do not depend on each
// other (T.81 E.1.4), so threads encode runs of them, which are then joined.
type strips struct {
	pool    *workers.Pool
	backend Backend
	workers []stripWorker

	frame *frame
	list  []strip
	next  atomic.Int32 // the first strip that no worker has taken
}

// A strip is a run of restart intervals, and its part of the file.
type strip struct {
	first, end int
	data       []byte
	err        error
}

// A stripWorker is one goroutine's state.
type stripWorker struct {
	turbo *turbo.Encoder
	std   *stdEncoder
}

func (s *strips) append(dst []byte, f *frame) ([]byte, error) {
	threads := min(s.pool.Size(), f.header.Width*(f.header.Height/8)/(pixelsPerThread/8))
	if threads < 1 || f.optimize {
		threads = 1
	}
	for len(s.workers) < threads {
		s.workers = append(s.workers, stripWorker{})
	}
	s.frame = f
	s.plan(&f.header, threads)
	s.next.Store(0)
	s.list[0].data = dst // the first strip needs no copy
	s.pool.Run(min(threads, len(s.list)), s)

	out, err := s.list[0].data, s.list[0].err
	s.list[0].data = nil
	for _, strip := range s.list[1:] {
		out, err = append(out, strip.data...), cmp.Or(err, strip.err)
	}
	if err != nil {
		return dst, err
	}
	return out, nil
}

// plan cuts the frame into strips. They get shorter towards the end, so that
// the threads finish together however the detail is spread.
func (s *strips) plan(h *jfif.Header, threads int) {
	s.list = s.list[:0]
	if threads == 1 || h.RestartInterval == 0 {
		s.add(h.Intervals())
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
		s.add(min(ceilDiv(row*grid.Columns, h.RestartInterval), h.Intervals()))
	}
}

// add appends the strip that ends before the given interval, unless it is empty.
func (s *strips) add(end int) {
	first, n := 0, len(s.list)
	if n > 0 {
		first = s.list[n-1].end
	}
	if first == end {
		return
	}
	var buffer []byte
	if n < cap(s.list) {
		buffer = s.list[:n+1][n].data[:0]
	}
	s.list = append(s.list, strip{first: first, end: end, data: buffer})
}

func ceilDiv(a, b int) int { return (a + b - 1) / b }

func gcd(a, b int) int {
	for b != 0 {
		a, b = b, a%b
	}
	return a
}

// Work implements [workers.Job].
func (s *strips) Work(worker int) {
	for {
		i := int(s.next.Add(1)) - 1
		if i >= len(s.list) {
			return
		}
		t := &s.list[i]
		t.data, t.err = s.workers[worker].append(t.data, s.backend, s.frame, t.first, t.end)
	}
}

func (w *stripWorker) append(dst []byte, backend Backend, f *frame, first, end int) ([]byte, error) {
	if backend == BackendStd {
		if w.std == nil {
			w.std = new(stdEncoder)
		}
		return w.std.appendIntervals(dst, f, first, end)
	}
	if w.turbo == nil {
		var err error
		if w.turbo, err = turbo.NewEncoder(); err != nil {
			return dst, err
		}
	}
	h := &f.header
	w.turbo.Options = turbo.EncoderOptions{Luma: h.Quant[0], Chroma: h.Quant[1],
		Sampling: h.Sampling(), RestartInterval: h.RestartInterval, Optimize: f.optimize}
	if end-first == h.Intervals() {
		return w.turbo.Append(dst, (*turbo.Source)(&f.source.direct))
	}
	return w.turbo.AppendIntervals(dst, (*turbo.Source)(&f.source.direct), first, end)
}

func (s *strips) close() (err error) {
	s.pool.Close()
	for _, w := range s.workers {
		if w.turbo != nil {
			err = errors.Join(err, w.turbo.Close())
		}
	}
	return err
}
