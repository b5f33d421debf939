package baseline

import (
	"fmt"
	"image"
	"math"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/internal/encode"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A Recoder rewrites the frames that [Takes] accepts without changing a pixel:
// the decoder's lanes feed the encoder's entropy coder. It works on the caller's
// goroutine alone, and so needs no Close.
//
// Its work follows the size in the header: limit that before calling it.
type Recoder struct {
	decoder *Decoder // has one thread, so that MCUs come in order
	writer  *encode.Writer
}

// NewRecoder returns a Recoder.
func NewRecoder() *Recoder { return newRecoder(asm.ActiveTier()) }

func newRecoder(tier asm.Tier) *Recoder { return &Recoder{newDecoder(1, tier), encode.NewWriter(tier)} }

// Append appends to dst a file with the coefficients of scan, the bytes behind
// the header h. The file has the standard Huffman tables, and a marker after
// every restartInterval MCUs (0 for none).
//
// With an error that matches [jfif.ErrDamaged] it appends a valid file of what
// [Decoder.DecodeYCbCr] would show. After other errors it returns dst at its old length.
func (r *Recoder) Append(dst []byte, h *jfif.Header, scan []byte, restartInterval int) ([]byte, error) {
	if restartInterval < 0 || restartInterval > math.MaxUint16 {
		return dst, fmt.Errorf("%w option: the restart interval is %d; it can be 0 to 65535", jfif.ErrUnsupported, restartInterval)
	}
	p := &r.decoder.pass
	if err := p.job.format.set(h, len(scan)); err != nil {
		return dst, err
	}
	if err := pixels.CheckBounds(image.Rect(0, 0, h.Width, h.Height)); err != nil {
		return dst, err
	}
	recoded := jfif.NewHeader(h.Width, h.Height, p.job.format.sampling, nil, nil)
	recoded.Quant, recoded.RestartInterval = h.Quant, restartInterval
	for i, from := range h.Components[:h.NumComponents] {
		to := &recoded.Components[i]
		to.H, to.V, to.Quant = from.H, from.V, from.Quant
	}
	r.writer.Begin(recoded.Append(dst), &recoded)
	p.readFrame(scan)
	damage := p.run(r.decoder.pool, canvas{writer: r.writer})
	out, err := r.writer.Finish()
	if err != nil {
		return dst, err
	}
	return append(out, 0xFF, marker.EOI), damage
}

// recodeTiles does for a canvas with a writer what paintTiles does for planes.
func (w *worker) recodeTiles() {
	for _, t := range w.tiles {
		if t.coefs == missing {
			w.job.canvas.writer.WriteGrey(t.count)
		} else {
			w.job.canvas.writer.Write(w.coefs[t.coefs:][:t.count*w.job.format.mcuCoefs])
		}
	}
	w.tiles = w.tiles[:0]
}
