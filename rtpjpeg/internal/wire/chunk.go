package wire

import "encoding/binary"

// TypeChanges is tilecast's type for changed tiles, which docs/wire.md specifies.
// Each packet holds one chunk, so a frame's data is a series of chunks.
const TypeChanges = 212

// ChunkFrameSize is the bytes that open a chunk: its length and the picture's size.
const ChunkFrameSize = 6

// AppendChunk appends a chunk with the given body.
func AppendChunk(dst []byte, width, height int, body []byte) []byte {
	for _, field := range [...]int{ChunkFrameSize + len(body), width, height} {
		dst = binary.BigEndian.AppendUint16(dst, uint16(field))
	}
	return append(dst, body...)
}

// A Chunk is what AppendChunk writes.
type Chunk struct {
	Width, Height int
	Body          []byte
}

// Parse reads the chunk that opens b, and returns what follows it.
func (c *Chunk) Parse(b []byte) (rest []byte, ok bool) {
	if len(b) < ChunkFrameSize {
		return nil, false
	}
	length := int(binary.BigEndian.Uint16(b))
	c.Width, c.Height = int(binary.BigEndian.Uint16(b[2:])), int(binary.BigEndian.Uint16(b[4:]))
	if length < ChunkFrameSize || length > len(b) || c.Width == 0 || c.Height == 0 {
		return nil, false
	}
	c.Body = b[ChunkFrameSize:length]
	return b[length:], true
}
