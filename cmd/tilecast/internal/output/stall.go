package output

import (
	"bytes"
	"cmp"
	"sync"
	"time"
)

const (
	// A pause is a gap of more than pauseFrames usual ones, and of minPause.
	pauseFrames = 4
	minPause    = 250 * time.Millisecond
	// maxBurstBytes bounds the frames that are held.
	maxBurstBytes = 128 << 20
	// maxHold is how long they wait for the next, so that a crash does not cost them.
	maxHold = time.Second
)

// A respacedOutput holds the frame that ends a pause, and those that follow at
// once, until it knows how many they are.
type respacedOutput struct {
	Output
	mu      sync.Mutex
	flush   *time.Timer // writes a burst behind which nothing comes
	failure error       // of that, until it is reported

	usual   time.Duration // a running mean of the time between frames
	latest  time.Time     // the newest frame's arrival
	written time.Time     // that of the frame before the pause
	burst   [][]byte
	bytes   int
}

// Respace is for JPEG files that are timed by their arrival. When a connection
// stalls and then delivers everything, it moves those frames back into the pause,
// where they were taken. A pause in which frames were lost stays as it is.
func Respace(out Output) Output {
	o := &respacedOutput{Output: out}
	o.flush = time.AfterFunc(maxHold, func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		o.failure = o.writeBurst()
	})
	return o
}

func (o *respacedOutput) WriteJPEG(jpeg []byte, arrival time.Time) error {
	const smoothing = 8
	o.mu.Lock()
	defer o.mu.Unlock()
	gap := arrival.Sub(o.latest)
	inBurst := len(o.burst) > 0 && gap < o.usual/2 && o.bytes < maxBurstBytes
	endsPause := o.usual > 0 && gap > max(pauseFrames*o.usual, minPause)
	if !inBurst {
		if err := o.writeBurst(); err != nil {
			return err
		}
		if !o.latest.IsZero() { // a pause counts for little, but a rate that has dropped is learnt
			o.usual = cmp.Or(o.usual, gap)
			o.usual += (min(gap, pauseFrames*o.usual) - o.usual) / smoothing
		}
		o.written = o.latest
	}
	o.latest = arrival
	if inBurst || endsPause {
		o.burst, o.bytes = append(o.burst, bytes.Clone(jpeg)), o.bytes+len(jpeg)
		o.flush.Reset(maxHold)
		return nil
	}
	return o.Output.WriteJPEG(jpeg, arrival)
}

func (o *respacedOutput) writeBurst() error {
	burst, failure := o.burst, o.failure
	o.burst, o.bytes, o.failure = nil, 0, nil
	for i, jpeg := range burst {
		step := min(o.usual, o.latest.Sub(o.written)/time.Duration(len(burst)))
		if err := o.Output.WriteJPEG(jpeg, o.latest.Add(-time.Duration(len(burst)-1-i)*step)); err != nil {
			return err
		}
	}
	return failure
}

func (o *respacedOutput) Close() error {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.flush.Stop()
	return cmp.Or(o.writeBurst(), o.Output.Close())
}
