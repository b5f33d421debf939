package changes

import (
	"cmp"
	"image"
	"slices"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A Decoder paints chunks onto a canvas that lasts from frame to frame. The zero
// value is ready. The caller must not change its fields.
type Decoder struct {
	Canvas image.YCbCr // the tiles as they came, padded to whole ones
	Grid   jfif.Grid   // at the canvas's scale
	// For each tile: whether it is what the sender takes the receiver to hold,
	// and whether the latest frame carried it.
	Fresh, Sent []bool

	deblocker deblocker

	size     image.Point // before scaling
	sampling jfif.Sampling
	labels   labels
	history  history
	complete bool
	blank    bool // the canvas is all grey
	backdrop *image.YCbCr

	step step // of the latest chunk

	chunks []parsedChunk
	slices []placedSlice
	header jfif.Header // of the latest slice
	strip  image.YCbCr // its tiles, in one row
	span   [1]codec.Span
}

type parsedChunk struct {
	chunkHeader
	corrupt bool
}

// A placedSlice is a slice with what it needs of its chunk.
type placedSlice struct {
	slice
	chunk, first int
	label        uint32
}

// Paint applies what came of a frame of the given size and sampling, with a
// decoder that reduces by scale. It returns the first fault in the chunks; the
// others are painted all the same.
func (d *Decoder) Paint(decoder *codec.Decoder, scale int, h *jfif.Header, chunks [][]byte) error {
	d.reshape(decoder, scale, h)
	d.backdrop = nil
	clear(d.Sent)
	fault := cmp.Or(d.parseFrame(chunks), d.paintFrame(decoder))
	clear(d.slices) // they refer to the frame's memory
	return fault
}

// Show writes the canvas, deblocked, to a picture of the same shape.
func (d *Decoder) Show(dst *image.YCbCr) {
	shown := d.deblocker.update(&d.Canvas)
	copy(dst.Y, shown.Y)
	copy(dst.Cb, shown.Cb)
	copy(dst.Cr, shown.Cr)
}

// Restart makes the next frame begin a new canvas. Until its tiles come, that shows
// backdrop if it has the same shape, and is grey otherwise.
func (d *Decoder) Restart(backdrop *image.YCbCr) { d.size, d.backdrop = image.Point{}, backdrop }

// Blank reports whether the canvas has nothing to show yet.
func (d *Decoder) Blank() bool { return d.blank }

// Complete reports whether every tile is fresh.
func (d *Decoder) Complete() bool { return d.complete }

func (d *Decoder) reshape(decoder *codec.Decoder, scale int, h *jfif.Header) {
	size := image.Pt(h.Width, h.Height)
	if size == d.size && h.Sampling() == d.sampling {
		return
	}
	d.size, d.sampling, d.Grid = size, h.Sampling(), h.Grid()
	d.Grid.MCUWidth /= scale
	d.Grid.MCUHeight /= scale
	decoder.Reshape(&d.Canvas, h)
	for _, plane := range [][]byte{d.Canvas.Y, d.Canvas.Cb, d.Canvas.Cr} {
		pixels.Fill(plane, pixels.MidGrey)
	}
	b := d.backdrop
	if d.blank = b == nil || b.Rect != d.Canvas.Rect || b.SubsampleRatio != d.Canvas.SubsampleRatio; !d.blank {
		to, from := pixels.PlanesOf(&d.Canvas), pixels.PlanesOf(b)
		for i := range to {
			to[i].CopyRect(&from[i], b.Rect)
		}
	}
	tiles := d.Grid.MCUs()
	d.Fresh, d.Sent, d.labels = zeroed(d.Fresh, tiles), zeroed(d.Sent, tiles), zeroed(d.labels, 4*tiles)
	d.deblocker.reset(d.Grid, scale)
	d.history.started, d.complete = false, false
}

// parseFrame reads the chunks. Those of several frames can come as one if the
// sender repeats a timestamp. All but the last frame's then count as lost, since
// each frame costs a pass over all tiles, however few bytes it has.
func (d *Decoder) parseFrame(chunks [][]byte) (fault error) {
	d.chunks, d.slices = d.chunks[:0], d.slices[:0]
	for _, chunk := range chunks {
		fault = cmp.Or(fault, d.parseChunk(chunk))
	}
	return fault
}

// parseChunk adds a chunk and its slices to the frame, if it is well formed.
func (d *Decoder) parseChunk(chunk []byte) error {
	var h chunkHeader
	data, err := h.parse(chunk, len(d.Fresh))
	if err != nil {
		return err
	}
	if n := len(d.chunks); n > 0 && !h.follows(&d.chunks[n-1].chunkHeader) {
		d.chunks, d.slices = d.chunks[:0], slices.Delete(d.slices, 0, len(d.slices))
	}
	s := placedSlice{chunk: len(d.chunks), first: h.first, label: labelOf(chunk)}
	for before, carried := len(d.slices), 0; len(data) > 0; {
		data, err = s.parse(data, h.count)
		if carried += s.tiles; err != nil || carried > h.count {
			d.slices = slices.Delete(d.slices, before, len(d.slices))
			return cmp.Or(err, errSlice)
		}
		d.slices = append(d.slices, s)
	}
	d.chunks = append(d.chunks, parsedChunk{chunkHeader: h})
	return nil
}

// paintFrame paints the parsed chunks, and works out which tiles are fresh.
func (d *Decoder) paintFrame(decoder *codec.Decoder) (fault error) {
	if len(d.chunks) == 0 {
		clear(d.Fresh)
		d.complete = false
		return nil
	}
	if d.chunks[0].before != d.step.after { // a whole frame was missed
		clear(d.Fresh)
	}
	d.step = d.chunks[0].step

	// In the order of their Qs, the decoder's tables change least.
	slices.SortStableFunc(d.slices, func(a, b placedSlice) int { return a.q - b.q })
	for i := range d.slices {
		if s := &d.slices[i]; d.decode(decoder, &s.slice) {
			d.place(s)
			d.blank = false
		} else {
			d.chunks[s.chunk].corrupt, fault = true, errScan
		}
	}

	// What no sound chunk covers may have changed.
	covered := 0
	for _, c := range d.chunks {
		if !c.corrupt {
			clear(d.Fresh[covered:c.first])
			covered = c.first + c.count
			d.history.painted(c.number)
		}
	}
	if covered < len(d.Fresh) {
		clear(d.Fresh[covered:])
		d.history.miss(1)
	}

	d.complete = d.labels.checksum() == d.step.after
	if d.complete {
		d.history.gaps = d.history.gaps[:0]
	}
	// The checksum clears all doubt. If it differs though no tile is in doubt, any may be wrong.
	if d.complete || !slices.Contains(d.Fresh, false) {
		for i := range d.Fresh {
			d.Fresh[i] = d.complete
		}
	}
	return fault
}

// decode paints a slice on the strip, and reports whether its scan held its tiles.
func (d *Decoder) decode(decoder *codec.Decoder, s *slice) bool {
	s.describe(&d.header, d.sampling)
	decoder.Reshape(&d.strip, &d.header)
	d.span[0] = codec.Span{Data: s.scan}
	err := decoder.DecodeSpans(&d.strip, &d.header, d.span[:])
	whole := err == nil && d.span[0].MCUs == s.tiles
	clear(d.span[:])
	return whole
}

// place moves a slice's tiles from the strip to the canvas.
func (d *Decoder) place(s *placedSlice) {
	tile, column, strength := s.first, 0, strengthOf(s.q)
	for _, run := range s.tileMap {
		skip, take := parseRun(run)
		for tile += skip; take > 0; {
			n := min(take, d.Grid.Columns-tile%d.Grid.Columns)
			d.copyTiles(image.Pt(tile%d.Grid.Columns, tile/d.Grid.Columns), column, n)
			for end := tile + n; tile < end; tile++ {
				d.Fresh[tile], d.Sent[tile] = true, true
				d.deblocker.note(tile, strength)
				d.labels.set(tile, s.label)
			}
			column, take = column+n, take-n
		}
	}
}

// copyTiles copies n neighbours from the strip to the canvas. Places count tiles.
func (d *Decoder) copyTiles(to image.Point, from, n int) {
	dst, src := &d.Canvas, &d.strip
	copyPlane := func(dst, src []byte, dstStride, srcStride, width, height int) {
		dst, src = dst[to.Y*height*dstStride+to.X*width:], src[from*width:]
		for y := range height {
			copy(dst[y*dstStride:][:n*width], src[y*srcStride:])
		}
	}
	width, height, shift := d.Grid.MCUWidth, d.Grid.MCUHeight, pixels.ChromaShift(dst.SubsampleRatio)
	copyPlane(dst.Y, src.Y, dst.YStride, src.YStride, width, height)
	copyPlane(dst.Cb, src.Cb, dst.CStride, src.CStride, width>>shift.X, height>>shift.Y)
	copyPlane(dst.Cr, src.Cr, dst.CStride, src.CStride, width>>shift.X, height>>shift.Y)
}
