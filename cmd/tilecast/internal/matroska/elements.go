package matroska

import (
	"bufio"
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"math"
	"math/bits"
)

// This file reads EBML elements (RFC 8794) from a stream that cannot seek.

// unknownSize is that of an element which was written before its end was known.
const unknownSize = math.MaxInt64

// errDamaged is for bytes that make no sense where they stand.
var errDamaged = errors.New("damaged")

// An elementReader reads elements one after another, at whatever depth they are.
type elementReader struct {
	src    *bufio.Reader
	offset int64
	body   bytes.Buffer
}

// header returns io.EOF only between elements.
func (r *elementReader) header() (id uint32, size int64, err error) {
	const maxIDLength = 4
	if _, err := r.src.Peek(1); err != nil {
		return 0, 0, err
	}
	value, length, err := r.varint()
	if err != nil {
		return 0, 0, err
	} else if length > maxIDLength {
		return 0, 0, errDamaged
	}
	id = uint32(value) | 1<<(7*length) // an ID is named with its length's bit
	if size, length, err = r.varint(); size == 1<<(7*length)-1 {
		size = unknownSize
	}
	return id, size, err
}

// varint reads a number whose leading zeros give its length (RFC 8794 section 4).
func (r *elementReader) varint() (value int64, length int, err error) {
	first, err := r.src.ReadByte()
	if err != nil {
		return 0, 0, cutShort(err)
	}
	r.offset++
	if first == 0 {
		return 0, 0, errDamaged
	}
	length = bits.LeadingZeros8(first) + 1
	rest, err := r.uint(int64(length - 1))
	return int64(first&(0xFF>>length))<<(8*(length-1)) | int64(rest), length, err
}

func (r *elementReader) uint(size int64) (value uint64, err error) {
	if size > 8 {
		return 0, errDamaged
	}
	for range size {
		b, err := r.src.ReadByte()
		if err != nil {
			return 0, cutShort(err)
		}
		r.offset++
		value = value<<8 | uint64(b)
	}
	return value, nil
}

// bytes returns prefix and the next size bytes, which are valid until the next
// call. The buffer grows with the data, so a size alone buys no memory.
func (r *elementReader) bytes(prefix string, size int64) ([]byte, error) {
	r.body.Reset()
	r.body.WriteString(prefix)
	err := r.copy(&r.body, size)
	return r.body.Bytes(), err
}

// text returns the start of a string or of binary data.
func (r *elementReader) text(size int64) (string, error) {
	const longest = 1 << 10
	data, err := r.bytes("", min(size, longest))
	if err == nil {
		err = r.skip(size - int64(len(data)))
	}
	return string(data), err
}

func (r *elementReader) skip(size int64) error { return r.copy(io.Discard, size) }

func (r *elementReader) copy(dst io.Writer, size int64) error {
	n, err := io.CopyN(dst, r.src, size)
	r.offset += n
	return cutShort(err)
}

// skipTo moves to the next element with one of these IDs of four bytes.
func (r *elementReader) skipTo(ids ...uint32) error {
	for {
		next, err := r.src.Peek(4)
		if err != nil {
			return cutShort(err)
		}
		for _, id := range ids {
			if binary.BigEndian.Uint32(next) == id {
				return nil
			}
		}
		_, _ = r.src.Discard(1) // it has been peeked at
		r.offset++
	}
}

func cutShort(err error) error {
	if err == io.EOF {
		return io.ErrUnexpectedEOF
	}
	return err
}
