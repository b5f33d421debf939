package jfif

import "github.com/tilecast/tilecast/internal/marker"

// Parse replaces h with the header of a JPEG file, and returns the offset of
// the first scan's entropy-coded data. A file without DHT segments, as webcams
// send it, gets the standard Huffman tables. A DNL segment behind that scan
// gives or corrects the height.
//
// Parse checks syntax only; see [Header.CheckBaseline] for the rest.
func (h *Header) Parse(file []byte) (scanOffset int, err error) {
	*h = Header{}
	if !hasSOI(file) {
		return 0, errNoSOI
	}
	h.useStandardHuffman()
	p := parser{Header: h}
	scanOffset, err = p.readSegments(file, 2)
	switch {
	case err != nil:
		return 0, err
	case !p.sawScan:
		return 0, errNoScan
	}
	if h.Height = h.finalHeight(file[scanOffset:]); h.Height == 0 {
		return 0, errNoHeight
	}
	return scanOffset, nil
}

// ParseFrame is like [Header.Parse], but reads only as far as the size, sampling and
// colour space need: to the end of the frame header or, unless the file is grey or has
// a JFIF segment, to the first scan's marker. It does not look for a DNL segment.
func (h *Header) ParseFrame(file []byte) error {
	*h = Header{}
	if !hasSOI(file) {
		return errNoSOI
	}
	p := parser{Header: h}
	for s := range Segments(file[2:]) {
		atScan := p.sawFrame && s.Code == marker.SOS
		if !atScan {
			if err := p.readSegment(s); err != nil {
				return err
			}
		}
		if atScan || p.sawFrame && (p.sawJFIF || h.NumComponents == 1) {
			h.Color = p.colorSpace()
			return nil
		}
	}
	return errNoScan
}

// Update applies bare marker segments, such as those in an ONVIF header
// extension, over what h holds. It stops behind an SOS segment, and returns
// the number of bytes read. After an error h may be partly changed.
func (h *Header) Update(segments []byte) (n int, err error) {
	p := parser{Header: h}
	if n, err = p.readSegments(segments, 0); err == nil && p.sawFrame && h.Height == 0 {
		return 0, unsupported("the height is left to a DNL segment")
	}
	return n, err
}

var (
	errNoSOI    = malformed("no start-of-image marker (FF D8) at the start")
	errNoScan   = malformed("the file ends before its first scan")
	errNoHeight = malformed("the height is 0, and no DNL segment behind the first scan gives one")
)

// A parser fills a Header, and remembers what does not belong in one.
type parser struct {
	*Header
	sawFrame, sawScan bool
	sawJFIF, sawAdobe bool
	adobeTransform    uint8
}

func (p *parser) readSegments(data []byte, at int) (int, error) {
	for !p.sawScan {
		s, found := NextSegment(data, at)
		if !found {
			at = len(data)
			break
		}
		if err := p.readSegment(s); err != nil {
			return 0, err
		}
		at = s.End
	}
	if p.sawFrame {
		p.Color = p.colorSpace()
	}
	return at, nil
}

func (p *parser) readSegment(s Segment) error {
	switch code, body := s.Code, s.Body; {
	case code == marker.SOI:
		return malformed("a second start-of-image marker before the first scan")
	case code == marker.EOI:
		return malformed("end-of-image marker before the first scan")
	case s.CutShort:
		return malformed("segment FF %02X is cut short", code)
	case marker.IsFrame(code):
		return p.readFrame(code, body)
	case code == marker.DHP: // the frame that follows is an ordinary one, but only the first stage (T.81 B.3)
		return unsupported("hierarchical coding")
	case code == marker.SOS:
		return p.readScan(body)
	case code == marker.DQT:
		return p.readQuant(body)
	case code == marker.DHT:
		return p.readHuffman(body)
	case code == marker.DRI: // T.81 B.2.4.4
		if len(body) != 2 {
			return malformed("DRI segment of %d bytes", len(body))
		}
		p.RestartInterval = uint16At(body)
	case s.Is(marker.APP0, "JFIF\x00") && len(body) >= 14:
		p.sawJFIF = true
	case s.Is(marker.APP14, "Adobe") && len(body) >= 12:
		p.sawAdobe, p.adobeTransform = true, body[11]
	}
	return nil
}

// readFrame reads an SOF segment (T.81 B.2.2).
func (p *parser) readFrame(code byte, body []byte) error {
	switch {
	case p.sawFrame:
		return malformed("two frame headers")
	case code > marker.SOF2 && code != marker.SOF9 && code != marker.SOF10:
		return unsupported("lossless or hierarchical coding (SOF%d)", code-marker.SOF0)
	case len(body) < 6 || len(body) != 6+3*int(body[5]):
		return malformed("frame header of %d bytes", len(body))
	}
	p.sawFrame = true
	p.Progressive = code == marker.SOF2 || code == marker.SOF10
	p.Arithmetic = code >= marker.SOF9
	p.Precision, p.Height, p.Width = int(body[0]), uint16At(body[1:]), uint16At(body[3:])
	switch n := int(body[5]); {
	case p.Width == 0 || n == 0:
		return malformed("an empty frame")
	case n == 2 || n > 4:
		return unsupported("%d components", n)
	default:
		p.NumComponents, p.Components = n, [4]Component{}
	}
	for i := range p.NumComponents {
		entry, huffman := body[6+3*i:], uint8(min(i, 1))
		c := Component{ID: entry[0], H: entry[1] >> 4, V: entry[1] & 15, Quant: entry[2], DC: huffman, AC: huffman}
		if c.H < 1 || c.H > 4 || c.V < 1 || c.V > 4 {
			return malformed("sampling factors %dx%d", c.H, c.V)
		}
		if c.Quant > 3 {
			return malformed("quantization table number %d", c.Quant)
		}
		p.Components[i] = c
	}
	return nil
}

// readScan reads an SOS segment (T.81 B.2.3).
func (p *parser) readScan(body []byte) error {
	if p.NumComponents == 0 {
		return malformed("a scan before the frame header")
	}
	if len(body) < 6 || len(body) != 4+2*int(body[0]) || int(body[0]) > len(p.components()) {
		return malformed("scan header of %d bytes for %d components", len(body), p.NumComponents)
	}
	p.sawScan = true
	p.SeparateScans = int(body[0]) != p.NumComponents
	p.Scan = Scan{NumComponents: body[0], Last: 63}
	var taken [4]bool // some cameras give every component the same id
	for i := range int(body[0]) {
		id, dc, ac := body[1+2*i], body[2+2*i]>>4, body[2+2*i]&15
		c := 0
		for c < len(p.components()) && (taken[c] || p.Components[c].ID != id) {
			c++
		}
		if c == len(p.components()) {
			return malformed("the scan names component %d, which the frame lacks", id)
		}
		if dc > 3 || ac > 3 {
			return malformed("Huffman table number %d", max(dc, ac))
		}
		taken[c], p.Scan.Components[i] = true, uint8(c)
		p.Components[c].DC, p.Components[c].AC = dc, ac
		p.SeparateScans = p.SeparateScans || c != i
	}
	switch band := body[len(body)-3:]; {
	case p.Progressive:
		p.Scan.First, p.Scan.Last, p.Scan.HighBit, p.Scan.LowBit = band[0], band[1], band[2]>>4, band[2]&15
	case !p.SeparateScans:
		p.Scan = Scan{}
	}
	return nil
}

// readQuant reads a DQT segment (T.81 B.2.4.1).
func (p *parser) readQuant(body []byte) error {
	for len(body) > 0 {
		width, id := 1+int(body[0]>>4), body[0]&15
		if width > 2 || id > 3 {
			return malformed("quantization table with precision and number %02X", body[0])
		}
		if body = body[1:]; len(body) < 64*width {
			return malformed("quantization table %d is cut short", id)
		}
		for k := range p.Quant[id] {
			if width == 1 {
				p.Quant[id][k] = uint16(body[k])
			} else {
				p.Quant[id][k] = uint16(uint16At(body[2*k:]))
			}
		}
		body = body[64*width:]
	}
	return nil
}

// readHuffman reads a DHT segment (T.81 B.2.4.2).
func (p *parser) readHuffman(body []byte) error {
	for len(body) > 0 {
		class, id := body[0]>>4, body[0]&15
		if class > classAC || id > 3 {
			return malformed("Huffman table with class and number %02X", body[0])
		}
		var t HuffmanTable
		if len(body) < 1+len(t.Counts) {
			return malformed("Huffman table %d is cut short", id)
		}
		body = body[1+copy(t.Counts[:], body[1:]):]
		size := t.size()
		if size > len(t.Symbols) || size > len(body) {
			return malformed("Huffman table %d announces %d codes in %d bytes", id, size, len(body))
		}
		copy(t.Symbols[:], body[:size])
		body = body[size:]
		if class == classDC {
			p.DC[id] = t
		} else {
			p.AC[id] = t
		}
	}
	return nil
}

// colorSpace guesses as libjpeg does, since T.81 leaves colour to applications.
func (p *parser) colorSpace() ColorSpace {
	c := &p.Components
	switch {
	case p.NumComponents == 1:
		return ColorGray
	case p.NumComponents == 4 && p.sawAdobe && p.adobeTransform != 0:
		return ColorYCCK
	case p.NumComponents == 4:
		return ColorCMYK
	case p.sawJFIF:
		return ColorYCbCr
	case p.sawAdobe && p.adobeTransform == 0, !p.sawAdobe && c[0].ID == 'R' && c[1].ID == 'G' && c[2].ID == 'B':
		return ColorRGB
	}
	return ColorYCbCr
}
