package rtpjpeg

import (
	"maps"
	"slices"

	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// A cutter makes the RTP payloads of a frame, in five steps: load, cut,
// writePayload for each cut, commit and unload. Only the first two can fail, and
// only commit affects later frames. The zero value has the default options.
type cutter struct {
	format    Format
	unaligned bool
	names     tableNames
	types     []registeredType
	// An RFC 2035 stream keeps the type of its first frame (section 4.1).
	fixed     bool
	fixedType uint8

	file    parsedFile
	main    wire.MainHeader // all but the offset
	aligned bool            // packets follow restart intervals
	prefix  []byte          // what the first packet has before the scan: tables or a DRI segment
	cuts    []packetCut
}

type registeredType struct {
	CustomType
	code uint8
}

// A packetCut is one packet's share of the scan.
type packetCut struct {
	start, end  int
	interval    int  // the first one in the packet's chunk
	first, last bool // the packet opens, closes the chunk
}

func (c *cutter) configure(options PacketizerOptions) error {
	if err := checkSession(options.Format, options.Tables, options.Types); err != nil {
		return err
	}
	switch {
	case options.TableRefresh < 0:
		return errorf(ErrUnsupported, "a TableRefresh of %d frames: use 0 or more", options.TableRefresh)
	case options.TableRefresh > 0 && options.Format == RFC2035:
		return errorf(ErrUnsupported, "TableRefresh with RFC 2035, which never sends tables: use RFC2435, or Tables")
	}
	c.format, c.unaligned, c.names = options.Format, options.Unaligned, newTableNames(options)
	for _, code := range slices.Sorted(maps.Keys(options.Types)) {
		c.types = append(c.types, registeredType{options.Types[code], code})
	}
	return nil
}

// load parses a file and chooses the headers that describe it.
func (c *cutter) load(jpeg []byte, field Field) error {
	if field > FieldSingle || field != FieldNone && c.format == RFC2035 {
		return errorf(ErrUnsupported, "field %v in %v", field, c.format)
	}
	h := &c.file.header
	scanOffset, err := h.Parse(jpeg)
	if err != nil {
		return err
	}
	c.main = wire.MainHeader{Specific: uint8(field)}
	if !c.oversize() {
		c.main.Width, c.main.Height = h.Width, h.Height
	}
	if err := c.chooseTypeAndQ(); err != nil {
		return err
	}
	return c.file.index(jpeg[scanOffset:])
}

// unload lets go of the caller's file.
func (c *cutter) unload() { c.file.scan = nil }

// chooseTypeAndQ also chooses the prefix. Of several obstacles it reports the
// one with the costliest remedy.
func (c *cutter) chooseTypeAndQ() error {
	h := &c.file.header
	if h.Precision != 8 {
		return h.CheckBaseline()
	}
	layout, coding := checkLayout(h), checkCoding(h)
	if layout == nil && c.fixed && (c.fixedType >= wire.FirstDynamicType || h.Sampling() != (&wire.MainHeader{Type: c.fixedType}).Sampling()) {
		layout = errOtherLayout
	}
	if layout == nil && coding == nil {
		c.chooseStandardType()
		if c.fixed && c.main.Type != c.fixedType {
			coding = errOtherRestarts
		}
	} else if c.chooseCustomType() {
		layout, coding = nil, nil
	}
	if layout != nil {
		return layout
	}
	for _, component := range h.Components[:h.NumComponents] {
		if coding != nil && h.Quant[component.Quant] == (jfif.QuantTable{}) {
			return coding // the table may precede a later scan
		}
	}
	if coding == nil {
		if err := h.CheckBaseline(); err != nil {
			return err
		}
	}
	if err := c.chooseTables(); err != nil {
		return err
	}
	return coding
}

func (c *cutter) chooseStandardType() {
	h := &c.file.header
	c.aligned = h.RestartInterval > 0 && !c.unaligned && h.Intervals() <= c.format.maxIntervals() &&
		!(c.fixed && c.fixedType&^1 == wire.TypeDRI)
	switch {
	case h.RestartInterval == 0:
		c.main.Type = wire.TypePlain
	case c.format == RFC2435:
		c.main.Type = wire.TypeRestart
	case c.aligned:
		c.main.Type = wire.TypeDRIAligned
	default:
		c.main.Type = wire.TypeDRI
	}
	if h.Sampling() == jfif.Sampling420 {
		c.main.Type++
	}
}

func (c *cutter) chooseCustomType() bool {
	for i := range c.types {
		if t := &c.types[i]; t.carries(&c.file.header) && (!c.fixed || t.code == c.fixedType) {
			c.main.Type, c.aligned = t.code, false
			return true
		}
	}
	return false
}

func (c *cutter) chooseTables() error {
	h := &c.file.header
	luma, chroma := c.file.tables()
	if h.NumComponents == 3 && *chroma != h.Quant[h.Components[2].Quant] {
		return errChromaTables
	}
	q, inline, err := c.names.choose(luma, chroma, h.NumComponents == 1)
	c.main.Q, c.prefix = q, c.prefix[:0]
	switch {
	case c.main.OpensWithDRI():
		c.prefix = wire.AppendDRI(c.prefix, h.RestartInterval)
	case inline:
		c.prefix = wire.AppendTableHeader(c.prefix, luma, chroma)
	case c.format == RFC2435 && q >= wire.FirstTableQ:
		c.prefix = wire.AppendTableHeader(c.prefix)
	}
	return err
}

// maxIntervals returns how many restart intervals aligned packets can number.
func (f Format) maxIntervals() int {
	if f == RFC2035 {
		return wire.RCountMiddle
	}
	return wire.UnalignedCount
}

// oversize reports whether the JPEG header cannot hold the frame's size.
func (c *cutter) oversize() bool {
	return max(c.file.header.Width, c.file.header.Height) > wire.MaxSide
}

// headerSize returns the bytes of headers that every payload has.
func (c *cutter) headerSize() int {
	if c.main.HasRestartHeader() {
		return wire.MainHeaderSize + wire.RestartHeaderSize
	}
	return wire.MainHeaderSize
}

// cut divides the scan among payloads of at most size bytes, of which the
// first leaves some reserved for an RTP header extension.
func (c *cutter) cut(size, reserved int) error {
	room := size - c.headerSize()
	free := room - reserved - len(c.prefix)
	if free < 1 {
		return errorf(ErrTooLarge, "the first packet's headers and tables leave no room for data: raise the MTU by %d or more", 1-free)
	}
	f := &c.file
	c.cuts = c.cuts[:0]
	for start, next := 0, 0; start < len(f.scan); {
		interval, end := next, len(f.scan)
		if c.aligned {
			// RFC 2035 has one interval in a chunk, and RFC 2435 all that fit.
			next++
			for c.format == RFC2435 && next <= len(f.markers) && f.intervalEnd(next)-start <= free {
				next++
			}
			end = f.intervalEnd(next - 1)
		}
		for first := true; start < end; first = false {
			// Filled in place: copying a literal would stall on its byte stores.
			c.cuts = append(c.cuts, packetCut{})
			cut := &c.cuts[len(c.cuts)-1]
			cut.start, cut.end, cut.interval = start, min(start+free, end), interval
			cut.first, cut.last = first, cut.end == end
			start, free = cut.end, room
		}
	}
	return nil
}

// payloadBytes returns the size of all payloads together.
func (c *cutter) payloadBytes() int {
	return len(c.cuts)*c.headerSize() + len(c.prefix) + len(c.file.scan)
}

// writePayload builds payload i in the capacity of an empty buffer, and returns
// it and the buffer's unused rest.
func (c *cutter) writePayload(buffer []byte, i int) (payload, rest []byte) {
	cut, main := &c.cuts[i], c.main
	main.Offset = cut.start
	if c.main.OpensWithDRI() {
		if i > 0 {
			main.Offset += wire.DRISegmentSize // the segment counts as data
		}
		if c.aligned {
			main.Specific = cut.rcount()
		}
	}
	b := main.Append(buffer)
	if main.HasRestartHeader() {
		restart := wire.RestartHeader{Interval: c.file.header.RestartInterval, First: true, Last: true, Count: wire.UnalignedCount}
		if c.aligned {
			restart.First, restart.Last, restart.Count = cut.first, cut.last, cut.interval
		}
		b = restart.Append(b)
	}
	if i == 0 {
		b = append(b, c.prefix...)
	}
	b = append(b, c.file.scan[cut.start:cut.end]...)
	return slices.Clip(b), b[len(b):]
}

// rcount returns the type-specific byte of types 4 and 5 (RFC 2035 section 4.1).
func (cut *packetCut) rcount() uint8 {
	switch {
	case cut.first:
		return uint8(cut.interval)
	case cut.last:
		return wire.RCountLast
	}
	return wire.RCountMiddle
}

// commit records that the frame has gone.
func (c *cutter) commit() {
	luma, chroma := c.file.tables()
	c.names.sent(c.main.Q, luma, chroma)
	c.fixed, c.fixedType = c.format == RFC2035, c.main.Type
}
