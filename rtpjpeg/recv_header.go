package rtpjpeg

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// This file rebuilds a frame's JPEG header.

// rebuildHeader sets the draft's header, from the frame's packets or, where
// those are lost, from the frames before.
func (f *finisher) rebuildHeader(d *draft) *dropError {
	a, h := d.assembly, d.header
	if a.shape.field != FieldNone {
		d.quirks.add(QuirkInterlaced)
	}
	if a.head.came && a.laterQ >= 0 && a.laterQ != int(a.main.Q) {
		d.quirks.add(QuirkQChanges)
	}

	var drop *dropError
	switch {
	case !a.shape.known():
		return errNoMainHeader
	case d.scan.HasStart && isFile(d.scan.First()):
		drop = f.readFileHeader(d)
	default:
		drop = f.buildScanHeader(d)
	}
	if drop != nil {
		return drop
	}
	if h.Width == 0 || h.Height == 0 {
		return errNoSize
	}
	if err := f.options.checkPixels(h.Width, h.Height); err != nil {
		return &dropError{DropTooLarge, err}
	}
	return nil
}

// readFileHeader reads the header of a payload that is a whole JPEG file.
func (f *finisher) readFileHeader(d *draft) *dropError {
	data := d.scan.First()
	d.quirks.add(QuirkWholeFile)
	length, err := d.header.Parse(data)
	switch {
	case err == nil:
		d.segments = data[2:length]
		d.skip(length)
		return nil
	case d.complete:
		return syntaxError("the JPEG file in the payload", err)
	case f.history.last.fileBytes == 0:
		return errLostHeader
	}
	d.scan.HasStart, d.ownHeader = false, false
	return f.buildScanHeader(d)
}

// skip leaves marker segments at the start of the data out of the scan.
func (d *draft) skip(length int) {
	d.scan.Skip(length)
	d.skipped = length
}

// buildScanHeader builds the header of a payload that is a bare scan.
func (f *finisher) buildScanHeader(d *draft) *dropError {
	if drop := f.setLayout(d); drop != nil {
		return drop
	}
	f.setInterval(d)
	drop := f.setTables(d)
	if d.hasONVIFHeader() {
		// The extension may bring the tables that are lacking.
		if dropONVIF := f.applyONVIF(d); dropONVIF != nil || hasTables(d.header) {
			return dropONVIF
		}
	}
	if drop != nil && drop.reason == DropNoTables && f.assumeTables(d) {
		return nil
	}
	return drop
}

// setLayout sets the size, sampling and Huffman tables.
func (f *finisher) setLayout(d *draft) *dropError {
	a, h, last := d.assembly, d.header, &f.history.last
	if !d.ownHeader && (last.hidesLayout || a.firstProfile != 0 && !last.known()) {
		if !last.known() || !last.resembles(a) {
			return errLostHeader
		}
		// Under the wrong Huffman tables nothing decodes, so a layout that changes is never guessed.
		if !last.steadyLayout.steady() && (last.steadyLayout.changed || !f.mayGuess(d)) {
			return errLostHeader
		}
		*h, d.assumed = last.Header, true
		h.RestartInterval = 0
		return nil
	}

	width, height, overridden := f.options.size(&a.main)
	if overridden {
		d.quirks.add(QuirkSizeOverridden)
	}
	if base := a.main.BaseType(); base == wire.TypePlain || base == wire.TypeRestart || a.main.OpensWithDRI() {
		*h = jfif.NewHeader(width, height, a.main.Sampling(), nil, nil)
		if f.history.has(mislabelsSampling) && last.resembles(a) {
			swapSampling(h)
		}
	} else if custom, ok := f.options.Types[a.main.Type]; ok {
		*h = custom.header(width, height, nil, nil)
	} else if a.opensONVIFFrame() {
		*h = jfif.NewHeader(0, 0, a.main.Sampling(), nil, nil) // the extension may define the frame
	} else {
		return dropErrorf(DropUnsupported, ErrUnsupported, "type %d is not defined; types from 128 up can be registered in Types", a.main.Type)
	}
	return nil
}

// setInterval sets the restart interval that the packets announce. It leaves 0
// for one that is to be measured.
func (f *finisher) setInterval(d *draft) {
	a, h := d.assembly, d.header
	switch {
	case a.main.OpensWithDRI():
		h.RestartInterval = a.head.dri
		if interval, ok := wire.ParseDRI(d.scan.First()); ok && d.scan.HasStart { // it was cut across packets
			h.RestartInterval = interval
			d.skip(wire.DRISegmentSize)
		}
	case !d.ownHeader && f.history.last.hidesInterval:
		h.RestartInterval = 0
	default:
		h.RestartInterval = cmp.Or(int(a.shape.interval), h.RestartInterval)
	}
}

func syntaxError(where string, err error) *dropError {
	reason := DropMalformed
	if errors.Is(err, ErrUnsupported) {
		reason = DropUnsupported
	}
	return &dropError{reason, fmt.Errorf("rtpjpeg: %s: %w", where, err)}
}

var (
	errNoMainHeader = dropErrorf(DropMalformed, ErrMalformed, "no packet of the frame has a JPEG header")
	errLostHeader   = dropErrorf(DropNoTables, ErrMalformed, "the frame's header was lost with its first packet, and has not been steady")
	errNoSize       = dropErrorf(DropSize, ErrMalformed, "the header gives a size of 0, as for frames over 2040 pixels: set the real size").withOption("Width and Height")
)
