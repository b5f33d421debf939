package rtpjpeg

import (
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// This file holds all that frames of [TypeChanges] add to reception.

// HasChanges reports whether the frame is of [TypeChanges]. It then has chunks in
// place of spans, its header gives only the size and the sampling, and its JPEG
// method returns nil.
func (f *Frame) HasChanges() bool { return len(f.chunks) > 0 }

// Chunks returns the bodies of the chunks that came, in order. The caller must
// not change them.
func (f *Frame) Chunks() [][]byte { return f.chunks }

// hasChanges reports whether a frame is of TypeChanges, and the session has given
// that code no other meaning.
func (f *finisher) hasChanges(a *assembly) bool {
	_, custom := f.options.Types[a.main.Type]
	return a.main.BaseType() == TypeChanges && !custom
}

// finishChanges lists a frame's chunks. Every run starts with one, as every packet does.
func (f *finisher) finishChanges(d *draft) *dropError {
	if !f.options.Changes {
		return errChanges
	}
	if d.assembly.shape.field != FieldNone {
		return errChangesField
	}
	d.complete = d.complete && d.scan.HasEnd // here FF D9 is no EOI
	var first wire.Chunk
	for _, run := range d.scan.Runs {
		for data := run.Data; len(data) > 0; {
			var chunk wire.Chunk
			var ok bool
			if data, ok = chunk.Parse(data); ok && len(d.chunks) == 0 {
				first = chunk
			}
			if ok && chunk.Width == first.Width && chunk.Height == first.Height {
				d.chunks = append(d.chunks, chunk.Body)
			} else {
				d.complete = false
			}
		}
	}
	if len(d.chunks) == 0 {
		return errNoChunk
	}
	if err := f.options.checkPixels(first.Width, first.Height); err != nil {
		return &dropError{DropTooLarge, err}
	}
	*d.header = jfif.NewHeader(first.Width, first.Height, d.assembly.main.Sampling(), nil, nil)

	// A still picture takes a few bytes a frame, so only a new canvas is paid for.
	f.credit.earn(d.assembly.buffer.Received())
	if grid := d.header.Grid(); grid != f.canvas {
		if !f.credit.spend(d.header) {
			return errSparse
		}
		f.canvas = grid
	}
	return nil
}

var (
	errChanges      = dropErrorf(DropUnsupported, ErrUnsupported, "the frame holds only changed tiles, which make no file; a stream.Receiver paints them")
	errChangesField = dropErrorf(DropUnsupported, ErrUnsupported, "changed tiles cannot be interlaced")
	errNoChunk      = dropErrorf(DropMalformed, ErrMalformed, "a frame of changed tiles has no whole chunk")
)
