package rtpjpeg

import (
	"bytes"
	"cmp"
	"math"
	"slices"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/probe"
	"github.com/tilecast/tilecast/rtpjpeg/internal/rtpseq"
	"github.com/tilecast/tilecast/rtpjpeg/internal/scanbuf"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// This file holds what the ONVIF header extension means for a received frame
// (ONVIF Streaming Specification, "Logical decoding specification"). Its
// extensions hold marker segments, and may also hold scan bytes. In the order
// of a frame's life, the file collects them, finds the losses that they hide,
// lays them over the header, and joins them into the scan.

// opensONVIFFrame reports whether the first packet says that none comes before it.
func (e *extent) opensONVIFFrame() bool { return e.firstProfile == wire.ONVIFFirst }

// continuesONVIFFrame reports whether the first packet says that others come before it.
func (e *extent) continuesONVIFFrame() bool { return e.firstProfile == wire.ONVIFLater }

// onvifSegments are the contents of one frame's extensions.
type onvifSegments struct {
	extensions  []onvifExtension
	bytes       []byte
	lastContent int64 // the number of the last packet whose extension holds more than fill
	searched    int64 // the number at which firstMissing last stopped

	leading []byte // memory for the extensions that precede the scan, in order
	joined  []byte // memory for the scan, with the later extensions in it
}

// An onvifExtension is one packet's range of the bytes.
type onvifExtension struct {
	number     int64
	from, to   int32
	offset     int32 // in the scan, before which it belongs; without hasPayload, set by sealONVIF
	hasPayload bool  // its packet has scan bytes of its own
}

// maxONVIFBytes is room for the longest marker segment, four times.
const maxONVIFBytes = 256 << 10

func (o *onvifSegments) reset() {
	*o = onvifSegments{extensions: o.extensions[:0], bytes: o.bytes[:0], leading: o.leading, joined: o.joined}
}

func (o *onvifSegments) footprint() int {
	const extensionSize = 24
	return extensionSize*cap(o.extensions) + cap(o.bytes) + cap(o.leading) + cap(o.joined)
}

func (o *onvifSegments) checkRoom(p *fragment) error {
	if len(o.bytes)+len(p.onvif.Segments) > maxONVIFBytes {
		return errLongExtension
	}
	return nil
}

func (o *onvifSegments) add(p *fragment) {
	segments, from := p.onvif.Segments, len(o.bytes)
	if len(segments) == 0 {
		return
	}
	o.bytes = append(o.bytes, segments...)
	o.extensions = append(o.extensions, onvifExtension{p.first, int32(from), int32(len(o.bytes)), int32(p.start), len(p.data) > 0})
	if len(probe.SkipFill(segments)) > 0 {
		o.lastContent = max(o.lastContent, p.first)
	}
}

func (o *onvifSegments) bytesOf(e onvifExtension) []byte { return o.bytes[e.from:e.to] }

// hasContent reports whether an extension holds more than fill bytes.
func (o *onvifSegments) hasContent(e onvifExtension) bool {
	return len(probe.SkipFill(o.bytesOf(e))) > 0
}

// splitExtensions returns the extensions that belong to the header and those
// that follow, each in the order of their packets.
func (a *assembly) splitExtensions() (leading, later []onvifExtension) {
	all := a.onvif.extensions
	slices.SortFunc(all, func(x, y onvifExtension) int { return cmp.Compare(x.number, y.number) })
	n := 0
	for a.opensONVIFFrame() && n < len(all) {
		if e := all[n]; a.head.size > 0 && e.number > a.head.number || e.hasPayload && int(e.offset) > a.head.base {
			break
		}
		n++
	}
	return all[:n], all[n:]
}

// hasScanInExtensions reports whether extensions hold bytes behind the scan's start.
func (a *assembly) hasScanInExtensions() bool {
	return a.head.size > 0 && a.onvif.lastContent > a.head.number
}

// mayHideLoss reports whether the sender puts scan bytes in extensions. Offsets
// need not count those, so their loss may leave no gap.
func (d *Depacketizer) mayHideLoss(a *assembly) bool {
	return d.history.has(putsScanInExtensions) || a.hasScanInExtensions()
}

// firstMissing returns the first number behind a's head that has not come, or 0.
// It goes on where it last stopped, so asking at every packet is cheap.
func (a *assembly) firstMissing(numbers *rtpseq.Tracker) int64 {
	missing := numbers.FirstMissing(max(a.head.number, a.onvif.searched), a.last)
	a.onvif.searched = cmp.Or(missing, a.last)
	return missing
}

// isWholeByNumbers reports whether a is an ONVIF frame of which every packet has
// come, with rising offsets. Its gaps then hide nothing, as sequence numbers
// alone order such a frame.
func (a *assembly) isWholeByNumbers(numbers *rtpseq.Tracker) bool {
	return a.firstWithBytes(numbers) != nil
}

// firstWithBytes returns the first packet with scan bytes of a frame that is
// whole by its numbers, and nil for any other frame.
func (a *assembly) firstWithBytes(numbers *rtpseq.Tracker) (first *rtpseq.Record) {
	if !a.quirks.has(QuirkONVIF) || !a.hasMarkerBit || !a.head.came || a.firstMissing(numbers) != 0 {
		return nil
	}
	reached := int32(0)
	for number := a.first; number <= a.last; number++ {
		switch r := numbers.Find(number); {
		case r == nil || r.Refused || r.End > 0 && r.Start < reached:
			return nil
		case r.End > 0:
			first, reached = cmp.Or(first, r), r.End
		}
	}
	return first
}

// sealONVIF settles all that needs sequence numbers, while they are remembered.
// It reports whether the frame has gaps, and yet is whole by its numbers.
func (d *Depacketizer) sealONVIF(a *assembly, hasAll bool) (wholeByNumbers bool) {
	numbers := &d.source.numbers
	if hasAll && !(a.hasScanStart() && a.buffer.RunCount() == 1) {
		if first := a.firstWithBytes(numbers); first != nil {
			a.head.number, a.head.size, a.head.base = first.Number, int(first.End-first.Start), a.buffer.Run(0).Offset
			a.falseGaps = a.falseGaps[:0]
			a.quirks.add(QuirkOffsetSlack)
			wholeByNumbers = true
		}
	}
	if d.mayHideLoss(a) {
		if lost := numbers.FirstMissing(a.first, a.last); lost != 0 {
			a.buffer.Truncate(numbers.OffsetBefore(lost, a.first))
		}
	}
	if a.hasScanInExtensions() {
		d.history.observe(putsScanInExtensions)
	}
	for i := range a.onvif.extensions {
		if e := &a.onvif.extensions[i]; !e.hasPayload {
			e.offset = int32(numbers.OffsetBefore(e.number, a.first))
		}
	}
	return wholeByNumbers
}

// inheritsTables reports whether the frame has the quantization tables of the one before.
func (a *assembly) inheritsTables() bool { return a.opensONVIFFrame() && a.main.Q == 0 }

// hasONVIFHeader reports whether the frame's header rests on its extensions.
func (d *draft) hasONVIFHeader() bool {
	return d.ownHeader && d.assembly.opensONVIFFrame() && !d.quirks.has(QuirkWholeFile)
}

// applyONVIF lays the leading extensions, and what they inherit from the frame
// before, over the header.
func (f *finisher) applyONVIF(d *draft) *dropError {
	a, o, last := d.assembly, &d.assembly.onvif, &f.history.last
	leading, _ := a.splitExtensions()
	o.leading = o.leading[:0]
	for _, e := range leading {
		o.leading = append(o.leading, o.bytesOf(e)...)
	}
	o.leading = append(o.leading[:0], bytes.TrimPrefix(o.leading, []byte{0xFF, marker.SOI})...)

	if last.known() {
		inherit(d.header, last, &a.main)
	}
	length, err := d.header.Update(o.leading)
	if err != nil {
		return syntaxError("the ONVIF extension", err)
	}
	d.segments = o.leading[:length]
	return nil
}

// inherit gives h what an ONVIF frame with this main header takes from the frame before.
func inherit(h *jfif.Header, last *lastHeader, main *wire.MainHeader) {
	// A custom type has Huffman tables of its own, which no other type shares.
	if main.Type == last.typ || max(main.Type, last.typ) < wire.FirstDynamicType {
		h.DC, h.AC = last.inheritableDC, last.inheritableAC
	}
	if main.Q == 0 {
		h.Quant = last.Quant
	}
	if main.Width == 0 && main.Height == 0 {
		h.Progressive, h.Arithmetic, h.Precision = last.Progressive, last.Arithmetic, last.Precision
		h.Width, h.Height, h.NumComponents, h.Color = last.Width, last.Height, last.NumComponents, last.Color
		for i, c := range last.Components {
			c.DC, c.AC = uint8(min(i, 1)), uint8(min(i, 1)) // SOS is never inherited
			h.Components[i] = c
		}
	}
}

// checkInheritedHuffman goes back to the Huffman tables of the frame's type
// unless recent scans have needed the inherited ones. A sender that never sends
// any would otherwise keep those of one odd frame for good.
func (f *finisher) checkInheritedHuffman(d *draft) {
	h, data := d.header, d.scan.First()
	if !d.hasONVIFHeader() {
		return
	}
	custom := f.options.Types[d.assembly.main.Type] // or the zero one, with the standard tables
	typed, plain := custom.header(0, 0, nil, nil), *h
	plain.DC, plain.AC = typed.DC, typed.AC
	switch {
	case plain == *h:
	case hasSegment(d.segments, marker.DHT) || !d.scan.HasStart || plain.CheckBaseline() != nil ||
		f.prober.Contradicts(&plain, data, math.MaxInt):
		f.history.observe(needsOwnHuffman)
	case h.CheckBaseline() != nil || f.prober.Contradicts(h, data, math.MaxInt):
		*h = plain
	case !f.history.has(needsOwnHuffman):
		*h, d.passesOverHuffman = plain, true
	}
}

// onvifGivesTables reports whether the frame's quantization tables depend on its extension.
func (d *draft) onvifGivesTables() bool {
	return d.assembly.inheritsTables() || d.assembly.opensONVIFFrame() && hasSegment(d.segments, marker.DQT)
}

// onvifGivesLayout reports whether the extension makes the rest of the header
// differ from what the main header implies (RFC 2435 section 4.1).
func (d *draft) onvifGivesLayout() bool {
	main, h, c := &d.assembly.main, d.header, &d.header.Components
	return d.assembly.opensONVIFFrame() && (h.Width != main.Width || h.Height != main.Height ||
		h.Sampling() != main.Sampling() || !h.StandardHuffman() || c[0].Quant != 0 || c[1].Quant != 1 || c[2].Quant != 1)
}

// leadingScan returns what the leading extensions hold behind their SOS segment.
func (d *draft) leadingScan() []byte {
	if !d.hasONVIFHeader() {
		return nil
	}
	rest := d.assembly.onvif.leading[len(d.segments):]
	if len(probe.SkipFill(rest)) == 0 {
		return nil
	}
	return rest
}

// needsJoining reports whether extensions hold bytes that belong in the scan,
// or a complete frame's offsets have gaps.
func (d *draft) needsJoining() bool {
	if d.complete && len(d.scan.Runs) > 1 {
		return true
	}
	_, later := d.assembly.splitExtensions()
	return len(d.leadingScan()) > 0 || slices.ContainsFunc(later, d.assembly.onvif.hasContent)
}

// joinExtensions puts the bytes of extensions into the scan, in the order of
// their packets. Of a damaged frame it keeps what precedes the first of them.
func (d *draft) joinExtensions() {
	if !d.needsJoining() {
		return
	}
	o := &d.assembly.onvif
	_, later := d.assembly.splitExtensions()
	if !d.complete {
		end := 0
		if len(d.leadingScan()) == 0 {
			end = int(later[0].offset)
		}
		d.scan.Clip(0, end)
		return
	}

	joined := append(o.joined[:0], d.leadingScan()...)
	for _, run := range d.scan.Runs {
		done := 0
		for ; len(later) > 0 && int(later[0].offset) <= run.End(); later = later[1:] {
			if o.hasContent(later[0]) {
				at := max(int(later[0].offset)-run.Offset, done)
				joined = append(append(joined, run.Data[done:at]...), o.bytesOf(later[0])...)
				done = at
			}
		}
		joined = append(joined, run.Data[done:]...)
	}
	for _, e := range later {
		if o.hasContent(e) {
			joined = append(joined, o.bytesOf(e)...)
		}
	}
	o.joined, d.joined = joined, true
	d.scan = scanbuf.Scan{
		Runs: append(d.scan.Runs[:0], scanbuf.Run{Data: joined}), End: len(joined),
		HasStart: true, HasEnd: d.assembly.hasMarkerBit,
	}
}

var (
	errLongExtension    = errorf(ErrTooLarge, "the frame has more than %d bytes of ONVIF segments", maxONVIFBytes)
	errNothingToInherit = dropErrorf(DropNoTables, ErrUnsupported, "tables not seen yet for Q=0, which in ONVIF means those of the frame before: wait for the sender to repeat them")
)
