package capture

import (
	"bufio"
	"encoding/binary"
	"fmt"
	"io"
)

// The types of pcapng block that packets need.
const (
	blockInterface      = 1
	blockOldPacket      = 2
	blockSimplePacket   = 3
	blockEnhancedPacket = 6
	blockSection        = 0x0A0D0D0A
)

// maxDescriptions is how many bytes a section may spend on its interfaces. Real
// ones take about a hundred each.
const maxDescriptions = 1 << 20

// A blockFilter reads a pcapng file without the blocks that packets do not need.
// pcapgo keeps all host names, keys and interfaces, so those must not be endless.
type blockFilter struct {
	src          *bufio.Reader
	order        binary.ByteOrder // of the section
	left         int64            // of the block that is being passed on
	descriptions int64
}

func (f *blockFilter) Read(p []byte) (int, error) {
	for f.left == 0 {
		if err := f.nextBlock(); err != nil {
			return 0, err
		}
	}
	n, err := f.src.Read(p[:min(int64(len(p)), f.left)])
	f.left -= int64(n)
	return n, err
}

// nextBlock sets left to a block's length, or skips the block.
func (f *blockFilter) nextBlock() error {
	const minBlock = 12 // a type, and a length at either end
	head, err := f.src.Peek(minBlock)
	if err == io.EOF && len(head) > 0 {
		return io.ErrUnexpectedEOF
	} else if err != nil {
		return err
	}
	if binary.BigEndian.Uint32(head) == blockSection {
		f.order, f.descriptions = binary.BigEndian, 0
		if head[8] == 0x4D { // of the magic number 0x1A2B3C4D
			f.order = binary.LittleEndian
		}
	}
	length := int64(f.order.Uint32(head[4:]))
	if length < minBlock {
		return fmt.Errorf("a block is %d bytes long", length)
	}
	switch f.order.Uint32(head) {
	case blockInterface:
		if f.descriptions += length; f.descriptions > maxDescriptions {
			return fmt.Errorf("its interfaces take over %d MiB to describe", maxDescriptions>>20)
		}
	case blockSection, blockOldPacket, blockSimplePacket, blockEnhancedPacket:
	default:
		if _, err = io.CopyN(io.Discard, f.src, length); err == io.EOF {
			return io.ErrUnexpectedEOF
		}
		return err
	}
	f.left = length
	return nil
}
