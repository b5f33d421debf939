package encode

import (
	"fmt"
	"image"
	"math"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// recodedHeader returns the header of one sequential scan with the standard
// Huffman tables, for the coefficients of a frame whose header was source.
func recodedHeader(source *jfif.Header, restartInterval int) (h jfif.Header, err error) {
	if restartInterval < 0 || restartInterval > math.MaxUint16 {
		return h, fmt.Errorf("%w option: the restart interval is %d; it can be 0 to 65535", jfif.ErrUnsupported, restartInterval)
	}
	if err := pixels.CheckBounds(image.Rect(0, 0, source.Width, source.Height)); err != nil {
		return h, err
	}
	if blocks := layoutOf(source).mcuBlocks; blocks > jfif.MaxMCUBlocks {
		return h, fmt.Errorf("%w JPEG: its sampling factors make %d blocks an MCU, and a scan of all components can have %d", jfif.ErrUnsupported, blocks, jfif.MaxMCUBlocks)
	}
	h = jfif.NewHeader(source.Width, source.Height, jfif.Sampling444, nil, nil)
	h.NumComponents, h.Components, h.Color = source.NumComponents, source.Components, source.Color
	h.Quant, h.RestartInterval = source.Quant, restartInterval
	useTwoTables(&h)
	return h, nil
}

// useTwoTables gives the first component the Huffman tables 0, and the others 1.
func useTwoTables(h *jfif.Header) {
	for i := range h.NumComponents {
		h.Components[i].DC, h.Components[i].AC = uint8(min(i, 1)), uint8(min(i, 1))
	}
}
