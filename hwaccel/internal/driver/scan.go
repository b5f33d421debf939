package driver

import (
	"bytes"
	"fmt"

	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// EOI is the marker that ends a JPEG file.
const EOI = "\xFF\xD9"

// A scanChecker finds the damage that is cheap to find. Hardware hangs on a
// short scan or paints rubbish, where software reports it and carries on.
type scanChecker struct {
	walker jfif.Walker
	header jfif.Header
}

// trim returns the entropy-coded data that scan begins with, without the
// marker, fill and padding behind it.
func (c *scanChecker) trim(h *jfif.Header, scan []byte) ([]byte, error) {
	intervals := h.Intervals()
	start := 0 // of the current interval
	for i := 1; ; i++ {
		length, next, code := nextMarker(scan[start:])
		switch {
		case i == intervals:
			// Walking costs what decoding in software does, so it is for a
			// small part of the frame, or for one that looks cut off.
			if code != marker.EOI || intervals >= 16 || length == 0 {
				if err := c.checkLastInterval(h, scan[start:start+length]); err != nil {
					return nil, err
				}
			}
			return scan[:start+length], nil
		case code != marker.Restart(i) || length == 0:
			return nil, fmt.Errorf("%w JPEG: the scan breaks off in restart interval %d of %d", jfif.ErrMalformed, i, intervals)
		}
		start += next
	}
}

func (c *scanChecker) checkLastInterval(h *jfif.Header, data []byte) error {
	if err := c.walker.Reset(h); err != nil {
		return err
	}
	_, want := entropy.IntervalMCUs(h, h.Intervals()-1)
	if got, _ := c.walker.Walk(data, want); got < want {
		return fmt.Errorf("%w JPEG: the scan lacks its last %d MCUs", jfif.ErrMalformed, want-got)
	}
	return nil
}

// nextMarker returns the length of the data before the first marker and its
// fill bytes (T.81 B.1.1.2), the offset behind that marker, and its code,
// which is 0 if b ends first.
func nextMarker(b []byte) (length, next int, code byte) {
	for {
		i := bytes.IndexByte(b[next:], 0xFF)
		if i < 0 {
			return len(b), len(b), 0
		}
		length = next + i
		for next = length; next < len(b) && b[next] == 0xFF; {
			next++
		}
		if next == len(b) {
			return length, next, 0
		}
		code, next = b[next], next+1
		if code != 0 {
			return length, next, code
		}
	}
}

// appendChecked appends an encoder's output to dst as a tidy file, if it is
// the frame that want asked for.
func (c *scanChecker) appendChecked(dst, coded []byte, want *jfif.Header) ([]byte, error) {
	got := &c.header
	offset, err := got.Parse(coded)
	if err == nil {
		err = got.CheckBaseline()
	}
	switch {
	case err != nil:
		return nil, Failure("the encoder wrote a bad header: %v", err)
	case got.Sampling() != want.Sampling():
		return nil, Unsupported("the encoder turns %v into %v", want.Sampling(), got.Sampling())
	case got.Grid() != want.Grid() || got.Width < want.Width || got.Height < want.Height:
		return nil, Unsupported("the encoder turns %dx%d into %dx%d", want.Width, want.Height, got.Width, got.Height)
	case want.RestartInterval != 0 && got.RestartInterval != want.RestartInterval:
		return nil, Unsupported("the encoder turns restart interval %d into %d", want.RestartInterval, got.RestartInterval)
	}
	data, err := c.trim(got, coded[offset:])
	if err != nil {
		return nil, Failure("the encoder wrote a bad scan: %v", err)
	}
	// Some encoders round the size up. The MCUs are the same, so the true size fits them.
	got.Width, got.Height = want.Width, want.Height
	return append(append(got.Append(dst), data...), EOI...), nil
}
