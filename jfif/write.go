package jfif

import "github.com/tilecast/tilecast/internal/marker"

// Append appends h as the start of a JFIF file, from SOI through SOS, with
// every table that the components use. The scan and an EOI marker complete the
// file. h should pass [Header.CheckBaseline]. The components are numbered from
// 1, as JFIF requires, whatever their IDs.
func (h *Header) Append(dst []byte) []byte {
	dst = append(dst, 0xFF, marker.SOI)
	dst = appendSegmentStart(dst, marker.APP0, 14)
	dst = append(dst, "JFIF\x00\x01\x01\x00\x00\x01\x00\x01\x00\x00"...) // version 1.1, square pixels, no thumbnail

	var quant, dc, ac [4]bool
	for _, c := range h.components() {
		quant[c.Quant&3], dc[c.DC&3], ac[c.AC&3] = true, true, true
	}
	// Baseline allows 8-bit steps and two Huffman tables of a class (T.81 B.2.4).
	// No 8-bit process allows 16-bit steps; libjpeg reads and writes them under SOF1.
	extended := dc[2] || dc[3] || ac[2] || ac[3]
	for id, used := range quant {
		if used {
			dst = h.Quant[id].appendSegment(dst, uint8(id))
			extended = extended || h.Quant[id].wide()
		}
	}
	dst = h.appendFrame(dst, extended)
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
	return h.appendScan(dst)
}

func (h *Header) appendFrame(dst []byte, extended bool) []byte {
	code, components := byte(marker.SOF0), h.components()
	if extended {
		code = marker.SOF1
	}
	dst = append(appendSegmentStart(dst, code, 6+3*len(components)), 8)
	dst = appendUint16(appendUint16(dst, h.Height), h.Width)
	dst = append(dst, byte(len(components)))
	for i, c := range components {
		dst = append(dst, byte(i+1), c.H<<4|c.V, c.Quant)
	}
	return dst
}

func (h *Header) appendScan(dst []byte) []byte {
	components := h.components()
	dst = append(appendSegmentStart(dst, marker.SOS, 4+2*len(components)), byte(len(components)))
	for i, c := range components {
		dst = append(dst, byte(i+1), c.DC<<4|c.AC)
	}
	return append(dst, 0, 63, 0) // all coefficients, at full precision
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
