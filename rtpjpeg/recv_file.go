package rtpjpeg

import (
	"iter"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/probe"
)

// This file writes a received frame as a JPEG file.

// eachSegment yields the code and the bytes of each segment in data that has a
// length, and so not SOI or EOI.
func eachSegment(data []byte) iter.Seq2[byte, []byte] {
	return func(yield func(byte, []byte) bool) {
		for s := range jfif.Segments(data) {
			if s.End-s.Start >= 4 && !yield(s.Code, data[s.Start:s.End]) {
				return
			}
		}
	}
}

func hasSegment(data []byte, code byte) bool {
	for c := range eachSegment(data) {
		if c == code {
			return true
		}
	}
	return false
}

// appendFileHeader appends a file from SOI through SOS. Where the sender gave
// segments of its own, they are kept, and those that they lack are added.
func appendFileHeader(dst []byte, h *jfif.Header, segments []byte, isONVIF bool) []byte {
	start, sequential := len(dst), *h // whose header has every table, and every component in SOS
	sequential.Progressive, sequential.SeparateScans = false, false
	dst = sequential.Append(dst)
	fitsJFIF := h.Color <= jfif.ColorGray
	if len(segments) == 0 && fitsJFIF && frameCode(h, marker.SOF0) == marker.SOF0 {
		return dst
	}
	generated, merged := dst[start:], len(dst)

	dst = append(dst, 0xFF, marker.SOI)
	if !hasSegment(segments, marker.APP0) && !hasSegment(segments, marker.APP14) && fitsJFIF {
		for _, segment := range eachSegment(generated) {
			dst = append(dst, segment...) // the first is JFIF's
			break
		}
	}
	var own jfif.Header
	var scanHeader []byte
	for code, segment := range eachSegment(segments) {
		if code == marker.SOS {
			scanHeader = segment
			break
		}
		dst = append(dst, segment...)
		_, _ = own.Update(segment) // it was read without error before
	}
	for code, segment := range eachSegment(generated) {
		switch {
		case code == marker.SOS && scanHeader != nil:
			segment = scanHeader
		case code == marker.SOS:
			restoreIDs(segment[5:], 2, h)
		case code == marker.SOF0 || code == marker.SOF1: // ONVIF frames can inherit any coding
			segment[1], segment[4] = frameCode(h, code), byte(h.Precision)
			restoreIDs(segment[10:], 3, h)
		}
		// Only ONVIF lets a progressive frame rest on Huffman tables that it does not hold.
		needless := code == marker.DHT && (h.Arithmetic || h.Progressive && !isONVIF)
		if !needless && lacksSegment(&own, code, segment) {
			dst = append(dst, segment...)
		}
	}
	return append(dst[:start], dst[merged:]...)
}

// restoreIDs undoes JFIF's numbering in the component list of an SOF or SOS
// segment, which must agree with the sender's other one (T.81 B.2.3).
func restoreIDs(list []byte, entryBytes int, h *jfif.Header) {
	for i, c := range h.Components[:h.NumComponents] {
		list[i*entryBytes] = c.ID
	}
}

// frameCode returns the SOF code of h's coding, given the one that it would
// have as a sequential, Huffman-coded frame of 8 bits.
func frameCode(h *jfif.Header, sequential byte) byte {
	switch {
	case h.Progressive && h.Arithmetic:
		return marker.SOF10
	case h.Arithmetic:
		return marker.SOF9
	case h.Progressive:
		return marker.SOF2
	case h.Precision != 8:
		return marker.SOF1
	}
	return sequential
}

// lacksSegment reports whether own leaves undefined what a segment written by
// [jfif.Header.Append] defines. Each of those holds one table.
func lacksSegment(own *jfif.Header, code byte, segment []byte) bool {
	class, id := segment[4]>>4, segment[4]&3
	switch code {
	case marker.DQT:
		return own.Quant[id] == jfif.QuantTable{}
	case marker.DHT:
		tables := &own.DC
		if class != 0 {
			tables = &own.AC
		}
		return tables[id] == jfif.HuffmanTable{}
	case marker.SOF0, marker.SOF1:
		return own.NumComponents == 0
	case marker.DRI:
		return own.RestartInterval == 0
	}
	return code == marker.SOS
}

// appendRepairedScan appends a valid scan for a damaged frame, without decoding
// it. It holds the whole MCUs of the spans in their places, and mid-grey ones elsewhere.
func appendRepairedScan(dst []byte, h *jfif.Header, spans []Span) []byte {
	var walker jfif.Walker
	_ = walker.Reset(h) // only baseline frames are given out damaged
	filler := entropy.NewFiller(h)

	var data []byte // the rest of the present span
	for interval := range h.Intervals() {
		dst = marker.AppendRestart(dst, interval)
		if len(spans) > 0 && spans[0].Interval <= interval {
			data, spans = spans[0].Data, spans[1:]
			if interval > 0 && probe.IsRestartAt(data, 0) {
				data = data[2:]
			}
		}
		if at := asm.FindMarker(data); at > 0 && h.RestartInterval > 0 {
			dst, data = append(dst, data[:at]...), data[at+2:]
			continue
		}
		_, mcus := entropy.IntervalMCUs(h, interval)
		kept, length := walker.Walk(data, mcus)
		dst = filler.FinishInterval(dst, data, length, walker.Predictors(), mcus-kept)
		data = nil
	}
	return dst
}

func appendEOI(dst []byte) []byte { return append(dst, 0xFF, marker.EOI) }
