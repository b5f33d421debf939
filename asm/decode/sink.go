package decode

// A sink is where a pass's blocks go: a canvas for pixels, an outlineSheet, or an
// mcuSink for coefficients.
type sink interface {
	// take uses MCUs from a worker's buffer, and leaves them zero there. Each
	// thread of a pass may call it at any time.
	take(w *worker, t tiles)
}

// flush gives the queued tiles to the sink.
func (w *worker) flush() {
	for _, t := range w.tiles {
		w.job.sink.take(w, t)
	}
	w.tiles = w.tiles[:0]
}

// An MCUWriter takes a frame's quantized coefficients, in the order of its MCUs.
type MCUWriter interface {
	// Write takes the next MCUs, and leaves their memory zero. Each block is in
	// zigzag order, and its DC is a value, not a difference.
	Write(coefs []int16)
	// WriteGrey stands for MCUs that the scan lacks.
	WriteGrey(mcus int)
}

// An mcuSink needs a pass with one thread.
type mcuSink struct{ to MCUWriter }

func (s *mcuSink) take(w *worker, t tiles) {
	if t.coefs == missing {
		s.to.WriteGrey(t.count)
	} else {
		s.to.Write(w.coefs[t.coefs:][:t.count*w.job.format.mcuCoefs])
	}
}
