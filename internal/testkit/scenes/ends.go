package scenes

import (
	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/jfif"
)

// MCUBytes returns the first and last byte of each MCU of a sound scan without
// restart markers. They tell which MCUs came whole.
func MCUBytes(h *jfif.Header, scan []byte) [][2]int {
	type entry struct{ length, symbol uint8 }
	var tables [3][2][]entry
	for i, c := range h.Components[:h.NumComponents] {
		for class, source := range [2]*jfif.HuffmanTable{&h.DC[c.DC], &h.AC[c.AC]} {
			table := make([]entry, 1<<16)
			for symbol, code := range entropy.Codes(source) {
				spare := 16 - int(code.Length)
				for rest := range 1 << spare {
					table[int(code.Bits)<<spare+rest] = entry{uint8(code.Length), symbol}
				}
			}
			tables[i][class] = table
		}
	}
	data, offsets := make([]byte, 0, len(scan)+3), make([]int32, 0, len(scan))
	for i := 0; i < len(scan); i++ {
		data, offsets = append(data, scan[i]), append(offsets, int32(i))
		if scan[i] == 0xFF {
			i++
		}
	}
	data = append(data, 0, 0, 0)

	bounds, pos := make([][2]int, h.Grid().MCUs()), 0
	for mcu := range bounds {
		bounds[mcu][0] = int(offsets[pos/8])
		for i, c := range h.Components[:h.NumComponents] {
			for range c.H * c.V {
				for k := 0; k < 64; k++ {
					bits := int(data[pos/8])<<16 | int(data[pos/8+1])<<8 | int(data[pos/8+2])
					e := tables[i][min(k, 1)][bits>>(8-pos%8)&0xFFFF]
					pos += int(e.length + e.symbol&15)
					if k > 0 && e.symbol == entropy.EOB {
						break
					}
					k += int(e.symbol >> 4)
				}
			}
		}
		bounds[mcu][1] = int(offsets[(pos-1)/8])
	}
	return bounds
}
