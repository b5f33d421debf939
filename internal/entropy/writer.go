package entropy

// A Writer appends bits to a slice, with a zero stuffed behind each FF byte
// (T.81 F.1.2.3).
type Writer struct {
	out     []byte
	pending uint64 // its low count bits are not in out yet
	count   int
}

// NewWriter returns a Writer that appends to dst.
func NewWriter(dst []byte) Writer { return Writer{out: dst} }

// Resume returns a Writer that has appended the first length bits of data to
// dst. data is already stuffed, and length counts as [jfif.Walker.Walk] does.
func Resume(dst, data []byte, length int) Writer {
	w := Writer{out: append(dst, data[:length/8]...), count: length % 8}
	if w.count > 0 {
		w.pending = uint64(data[length/8] >> (8 - w.count))
	}
	return w
}

// Put appends a code of at most 31 bits.
func (w *Writer) Put(c Code) {
	w.pending = w.pending<<c.Length | uint64(c.Bits)
	for w.count += c.Length; w.count >= 8; w.count -= 8 {
		b := byte(w.pending >> (w.count - 8))
		w.out = append(w.out, b)
		if b == 0xFF {
			w.out = append(w.out, 0)
		}
	}
}

// Finish pads the last byte with 1-bits, as at the end of a restart interval,
// and returns the slice.
func (w *Writer) Finish() []byte {
	padding := -w.count & 7
	w.Put(Code{Bits: 1<<padding - 1, Length: padding})
	return w.out
}
