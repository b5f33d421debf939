package rtpjpeg

import (
	"errors"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/placement"
	"github.com/tilecast/tilecast/rtpjpeg/internal/probe"
	"github.com/tilecast/tilecast/rtpjpeg/internal/scanbuf"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// This file turns what came of a frame into a header and spans, step by step.

// A draft is a frame while its header and spans are worked out. It lives for
// one call of finish or preview, and so do its indexes into the scan.
type draft struct {
	assembly *assembly
	scan     scanbuf.Scan
	skipped  int  // bytes of marker segments between the start of the data and the scan
	joined   bool // the scan is a copy, into which ONVIF extensions were joined

	header    *jfif.Header
	segments  []byte // the sender's own marker segments, between SOI and the scan
	ownHeader bool   // the packets that carry the header have come
	assumed   bool
	guessed   bool // the header is in doubt; see mayGuess
	baseline  bool
	// passesOverHuffman says that inherited Huffman tables go unused, though a later frame may need them.
	passesOverHuffman bool

	complete bool
	spans    []Span
	chunks   [][]byte    // of changed tiles
	damage   DamagedScan // with KeepRuns
	quirks   quirkSet
}

// A finisher makes drafts of assemblies.
type finisher struct {
	options *DepacketizerOptions
	history *history
	credit  pixelCredit
	canvas  jfif.Grid // of the latest frame of changed tiles

	draft  draft
	header jfif.Header // the draft's
	prober probe.Prober
	placer placement.Placer
}

func (f *finisher) init(o *DepacketizerOptions, h *history) {
	f.options, f.history, f.credit = o, h, newPixelCredit(o.MaxPixels)
}

// newDraft returns a draft whose scan has the first runs of an assembly. It is
// valid until the next call.
func (f *finisher) newDraft(a *assembly, runs int) *draft {
	d := &f.draft
	*d = draft{
		assembly: a, header: &f.header, quirks: a.quirks, spans: d.spans[:0], chunks: d.chunks[:0], damage: DamagedScan{Runs: d.damage.Runs[:0]},
		scan: scanbuf.Scan{Runs: d.scan.Runs[:0], End: a.end, HasStart: a.hasScanStart(), Aligned: a.aligned},
	}
	for i := range runs {
		d.scan.Runs = append(d.scan.Runs, a.buffer.Run(i))
	}
	return d
}

// finish returns the draft of a sealed assembly, and why the frame must be
// dropped, if it must.
func (f *finisher) finish(a *assembly, came arrival) (*draft, *dropError) {
	runs := a.buffer.RunCount()
	d := f.newDraft(a, runs)
	d.scan.IntervalStarts = a.intervalStarts
	d.scan.HasEnd = came.hasEnd && runs > 0 && d.scan.Runs[runs-1].End() == a.end
	d.complete, d.ownHeader = came.hasAll, came.hasHeader && (d.scan.HasStart || came.hasAll)

	if f.hasChanges(a) {
		return d, f.finishChanges(d)
	}
	f.history.learnTables(a.main.Q, &a.head.tables, &d.quirks)
	if drop := f.rebuildHeader(d); drop != nil {
		return d, drop
	}
	d.joinExtensions()
	f.checkInheritedHuffman(d)
	if drop := d.checkCoding(); drop != nil {
		return d, drop
	}
	f.credit.earn(a.buffer.Received() + len(a.onvif.bytes))
	if !came.hasEnd {
		f.checkLastMCU(d)
	}
	if d.complete {
		f.cutAtEnd(d)
	}
	f.checkSampling(d)
	if d.ownHeader && !d.assumed {
		f.history.last.learn(d)
	}
	if drop := f.findSpans(d); drop != nil {
		return d, drop
	}
	if drop := f.checkSize(d); drop != nil {
		return d, drop
	}
	if !f.credit.spend(d.header) {
		return d, errSparse
	}
	if d.assumed {
		d.quirks.add(QuirkAssumedHeader)
	}
	return d, nil
}

// preview returns the draft of an open frame whose header and start have come,
// or nil if it cannot be decoded as it arrives. It learns nothing.
func (f *finisher) preview(a *assembly) *draft {
	const maxSearched = 64 << 10 // bounds the cost of a Peek; finish searches all
	d := f.newDraft(a, 1)
	d.ownHeader = true
	if f.hasChanges(a) || f.history.has(putsScanInExtensions) || f.rebuildHeader(d) != nil || !d.scan.HasStart ||
		d.header.CheckBaseline() != nil || f.history.doubtsSize(d.header) || d.needsJoining() {
		return nil
	}
	data := d.scan.First()
	if d.header.RestartInterval == 0 {
		d.header.RestartInterval = a.previewInterval
		f.findInterval(d, data[:min(len(data), maxSearched)])
		a.previewInterval = d.header.RestartInterval
	}
	d.spans = append(d.spans, Span{Data: data})
	return d
}

// checkCoding tells baseline frames from others, and refuses a header that makes no sense.
func (d *draft) checkCoding() *dropError {
	err := d.header.CheckBaseline()
	if errors.Is(err, ErrMalformed) {
		return &dropError{DropMalformed, err}
	}
	d.baseline = err == nil
	return nil
}

// findInterval measures the restart interval if the header has none, and yet
// the first marker in data is a restart marker.
func (f *finisher) findInterval(d *draft, data []byte) {
	if d.header.RestartInterval == 0 && probe.IsRestartAt(data, asm.FindMarker(data)) {
		f.measureInterval(d)
	}
}

// measureInterval sets the header's restart interval from the scan, if that shows it.
func (f *finisher) measureInterval(d *draft) {
	d.header.RestartInterval = f.prober.MeasureInterval(d.header, d.scan, f.history.last.RestartInterval)
	if d.header.RestartInterval > 0 && d.scan.HasStart && !d.assembly.main.OpensWithDRI() {
		d.quirks.add(QuirkUnannouncedRestarts)
	}
}

// checkLastMCU decides whether a frame without gaps and without the marker bit
// is complete. Only its scan can show whether the sender broke off.
func (f *finisher) checkLastMCU(d *draft) {
	unbroken := d.ownHeader && d.scan.HasStart && d.scan.Runs[0].End() >= d.scan.End
	if !d.baseline || !d.complete && !unbroken {
		return
	}
	f.findInterval(d, d.scan.First())
	d.complete = f.prober.HoldsLastMCU(d.header, d.scan.First())
	if d.complete {
		d.quirks.add(QuirkNoMarkerBit)
	}
}

// cutAtEnd gives a complete frame its one span, which ends where the picture does.
func (f *finisher) cutAtEnd(d *draft) {
	h, data := d.header, d.scan.First()
	var end probe.End
	if d.baseline {
		end = f.prober.FindEnd(h, data)
	} else {
		end = probe.FindLastEOI(data)
	}
	if end.AtRestart {
		f.measureInterval(d)
		end = f.prober.FindEnd(h, data)
	}
	// Without a marker bit or a closing marker, surplus intervals may have been lost.
	if end.Intervals > 0 && (d.scan.HasEnd || end.AtMarker) {
		f.history.learnEnd(h.Intervals(), end.Intervals)
	}
	if !end.HasEOI {
		d.quirks.add(QuirkNoEOI)
	}
	if end.HasPadding {
		d.quirks.add(QuirkPadding)
	}
	d.spans = append(d.spans, Span{Data: data[:end.Length]})
}

// findSpans gives a damaged frame its spans, and refuses a frame that has nothing to show.
func (f *finisher) findSpans(d *draft) *dropError {
	switch {
	case d.complete && len(d.spans[0].Data) == 0:
		return errNoScan
	case d.complete:
		return nil
	case f.options.CompleteOnly:
		return errIncomplete
	case !d.baseline:
		return errDamagedCoding
	case !d.scan.HasStart && d.assembly.main.BaseType() == wire.TypePlain && !f.history.last.known() && !f.mayGuess(d):
		return errNoEarlierHeader // it may be the rest of a whole file, whose header says otherwise
	}
	f.place(d)
	if len(d.spans) == 0 && len(d.damage.Runs) == 0 {
		return errUnplaceable
	}
	return nil
}

// place finds the parts of a damaged scan whose place is certain.
func (f *finisher) place(d *draft) {
	h, last := d.header, &f.history.last
	if !d.scan.HasStart && last.hidesLayout {
		d.scan.Clip(d.assembly.head.base+last.fileBytes, wire.MaxScanBytes) // a file's header is no scan
	}
	var hints placement.Hints
	if h.RestartInterval == 0 {
		f.measureInterval(d)
	}
	if h.RestartInterval == 0 {
		if c := f.prober.ConfirmInterval(h, d.scan, last.RestartInterval); c != probe.Unconfirmed {
			h.RestartInterval, hints.OnlyLast = last.RestartInterval, c == probe.ConfirmedLast
		}
	}
	hints.Surplus, hints.DoubtEnd = f.history.expectEnd(h.Intervals())

	if d.guessed {
		f.listRuns(d, nil, hints)
		return
	}
	spans, endDisproved := f.placer.Place(h, d.scan, hints)
	if endDisproved {
		f.history.observe(endsUnevenly)
	}
	for _, span := range spans {
		d.spans = append(d.spans, Span{span.Interval, span.Data})
	}
	if f.options.KeepRuns {
		hints.DoubtEnd = hints.DoubtEnd || endDisproved
		f.listRuns(d, spans, hints)
	}
}

var (
	errIncomplete      = dropErrorf(DropIncomplete, ErrMalformed, "a packet of the frame was lost").withOption("CompleteOnly")
	errUnplaceable     = dropErrorf(DropUnusable, ErrMalformed, "nothing that came of the frame has a certain place; restart markers would help")
	errNoEarlierHeader = dropErrorf(DropUnusable, ErrMalformed, "the frame's start is missing, and no earlier frame shows what the sender leaves unannounced")
	errSparse          = dropErrorf(DropUnusable, ErrMalformed, "too few bytes are coming for frames of this size")
	errDamagedCoding   = dropErrorf(DropUnusable, ErrUnsupported, "a packet was lost, and only baseline frames can be shown in part")
	errNoScan          = dropErrorf(DropMalformed, ErrMalformed, "the frame has no scan")
)
