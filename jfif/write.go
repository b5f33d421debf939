package jfif

import "github.com/tilecast/tilecast/internal/marker"

// Append appends h as the start of a file, from SOI through SOS, with every
// table that the components use. The scan and an EOI marker complete the file.
// h should pass [Header.CheckScan].
func (h *Header) Append(dst []byte) []byte { return h.AppendScanHeader(h.AppendFrameHeader(dst)) }

// AppendFrameHeader appends what comes before all scans, from SOI through SOF.
// YCbCr and grey get a JFIF segment, and the other colour spaces Adobe's.
func (h *Header) AppendFrameHeader(dst []byte) []byte {
	dst = append(dst, 0xFF, marker.SOI)
	if h.Color == ColorYCbCr || h.Color == ColorGray {
		dst = appendSegmentStart(dst, marker.APP0, 14)
		dst = append(dst, "JFIF\x00\x01\x01\x00\x00\x01\x00\x01\x00\x00"...) // version 1.1, square pixels, no thumbnail
	} else {
		transform := byte(0) // T.872 6.5.3
		if h.Color == ColorYCCK {
			transform = 2
		}
		dst = appendSegmentStart(dst, marker.APP14, 12)
		dst = append(append(dst, "Adobe\x00\x64\x00\x00\x00\x00"...), transform) // version 100, no flags
	}

	// Baseline allows 8-bit steps and two Huffman tables of a class (T.81 B.2.4).
	// No 8-bit process allows 16-bit steps; libjpeg reads and writes them under SOF1.
	code, components := byte(marker.SOF0), h.components()
	var quant [4]bool
	for _, c := range components {
		quant[c.Quant&3] = true
		if c.DC&3 > 1 || c.AC&3 > 1 || h.Quant[c.Quant&3].wide() {
			code = marker.SOF1
		}
	}
	for id, used := range quant {
		if used {
			dst = h.Quant[id].appendSegment(dst, uint8(id))
		}
	}
	if h.Progressive {
		code = marker.SOF2
	}
	dst = append(appendSegmentStart(dst, code, 6+3*len(components)), 8)
	dst = appendUint16(appendUint16(dst, h.Height), h.Width)
	dst = append(dst, byte(len(components)))
	for i, c := range components {
		dst = append(dst, h.componentID(i), c.H<<4|c.V, c.Quant)
	}
	return dst
}

// componentID ignores the Header's. JFIF requires numbers from 1, and some
// decoders know the other colour spaces by libjpeg's letters.
func (h *Header) componentID(i int) byte {
	switch h.Color {
	case ColorRGB:
		return "RGB "[i]
	case ColorCMYK:
		return "CMYK"[i]
	}
	return byte(i + 1)
}

// AppendScanHeader appends what comes before [Header.CurrentScan]: the Huffman
// tables that it uses, the restart interval unless that is 0, and SOS.
func (h *Header) AppendScanHeader(dst []byte) []byte {
	s := h.CurrentScan()
	count := min(int(s.NumComponents), len(h.components()))
	var dc, ac [4]bool
	var tables [4]byte
	for n, i := range s.Components[:count] {
		c := h.Components[i&3]
		if s.First == 0 && s.HighBit == 0 {
			dc[c.DC&3], tables[n] = true, c.DC<<4
		}
		if s.Last > 0 {
			ac[c.AC&3], tables[n] = true, tables[n]|c.AC
		}
	}
	for id := range uint8(4) {
		if dc[id] {
			dst = h.DC[id].appendSegment(dst, classDC, id)
		}
		if ac[id] {
			dst = h.AC[id].appendSegment(dst, classAC, id)
		}
	}
	if h.RestartInterval > 0 {
		dst = appendUint16(appendSegmentStart(dst, marker.DRI, 2), h.RestartInterval)
	}
	dst = append(appendSegmentStart(dst, marker.SOS, 4+2*count), byte(count))
	for n, i := range s.Components[:count] {
		dst = append(dst, h.componentID(int(i&3)), tables[n])
	}
	return append(dst, s.First, s.Last, s.HighBit<<4|s.LowBit)
}

func (t *QuantTable) appendSegment(dst []byte, id uint8) []byte {
	if t.wide() {
		dst = append(appendSegmentStart(dst, marker.DQT, 1+128), 1<<4|id)
		for _, step := range t {
			dst = appendUint16(dst, int(step))
		}
		return dst
	}
	dst = append(appendSegmentStart(dst, marker.DQT, 1+64), id)
	for _, step := range t {
		dst = append(dst, byte(step))
	}
	return dst
}

func (t *HuffmanTable) appendSegment(dst []byte, class, id uint8) []byte {
	symbols := t.Symbols[:min(t.size(), len(t.Symbols))]
	dst = append(appendSegmentStart(dst, marker.DHT, 1+len(t.Counts)+len(symbols)), class<<4|id)
	return append(append(dst, t.Counts[:]...), symbols...)
}

func appendSegmentStart(dst []byte, code byte, bodyLength int) []byte {
	return appendUint16(append(dst, 0xFF, code), 2+bodyLength)
}

func appendUint16(dst []byte, v int) []byte { return append(dst, byte(v>>8), byte(v)) }
