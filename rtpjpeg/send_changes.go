package rtpjpeg

import (
	"math"
	"slices"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// TypeChanges is the type of frames that hold only the tiles that changed, in
// 4:2:2. The next is that of 4:2:0. This package carries their chunks; package
// stream makes and paints them.
const TypeChanges = wire.TypeChanges

// ChunkRoom returns the most bytes in a chunk for [Packetizer.PacketizeChanges].
func (p *Packetizer) ChunkRoom() int {
	return p.mtu - wire.RTPHeaderSize - wire.MainHeaderSize - wire.ChunkFrameSize
}

// PacketizeChanges is [Packetizer.Packetize] for a frame of [TypeChanges], in
// 4:2:0 or 4:2:2. Each chunk becomes one packet.
func (p *Packetizer) PacketizeChanges(chunks [][]byte, width, height int, sampling jfif.Sampling, timestamp uint32) ([]*rtp.Packet, error) {
	main := wire.MainHeader{Type: TypeChanges}
	if sampling == jfif.Sampling420 {
		main.Type++
	}
	if max(width, height) <= wire.MaxSide {
		main.Width, main.Height = width, height
	}
	dataBytes, longest := 0, 0
	for _, chunk := range chunks {
		dataBytes, longest = dataBytes+wire.ChunkFrameSize+len(chunk), max(longest, len(chunk))
	}
	switch {
	case main.Sampling() != sampling || min(width, height) < 1 || max(width, height) > math.MaxUint16 || len(chunks) == 0:
		return nil, errorf(ErrUnsupported, "changed tiles of %dx%d in %v, in %d chunks", width, height, sampling, len(chunks))
	case longest > p.ChunkRoom():
		return nil, errorf(ErrTooLarge, "a chunk of %d bytes, where a packet has room for %d", longest, p.ChunkRoom())
	case dataBytes > wire.MaxScanBytes:
		return nil, errorf(ErrTooLarge, "the changed tiles take more than 16 MiB")
	}

	p.reserve(len(chunks))
	p.payloads = slices.Grow(p.payloads[:0], dataBytes+len(chunks)*wire.MainHeaderSize)
	p.header.Timestamp = timestamp
	buffer := p.payloads
	for i, chunk := range chunks {
		payload := wire.AppendChunk(main.Append(buffer), width, height, chunk)
		p.packets[i] = rtp.Packet{Header: p.header, Payload: slices.Clip(payload)}
		p.pointers[i], buffer = &p.packets[i], payload[len(payload):]
		p.header.SequenceNumber++
		main.Offset += wire.ChunkFrameSize + len(chunk)
	}
	p.packets[len(chunks)-1].Marker = true
	return p.pointers[:len(chunks):len(chunks)], nil
}
