package changes

import (
	"image"
	"math"
	"math/rand/v2"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/encode"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// MinRoom is the least size of a chunk that lets any tile through.
const MinRoom = 128

// activityMemory is the time, in seconds, in which a tile's activity halves.
const activityMemory = 0.08

// An Encoder turns pictures into chunks. It compares each tile with what the
// receiver holds, never with the picture before. So noise is ignored, slow drift
// is caught, and a still picture sharpens when bytes are left over.
type Encoder struct {
	kernels     kernels
	quantizers  *[MaxQ + 1]quantizer
	transformer *encode.Transformer
	writer      chunkWriter
	quantized   quantizedTile

	header jfif.Header // the size and sampling
	blocks int         // in a tile
	// The coefficients of the latest picture and of the receiver's, tile by tile.
	source, held []int16
	tiles        []tile
	checksum     uint32

	planner planner
	ledger  ledger
	refresh refresher
}

// A tile is what the Encoder knows of one MCU.
type tile struct {
	heldError uint32  // of what the receiver holds, against the source
	activity  float32 // the largest recent change from frame to frame, which decays
	stillFor  uint8   // frames in which the source has not changed at all
	heldQ     uint8
	age       float32 // seconds since it was sent
	exact     bool    // the source is still what was sent

	trial    trial
	plannedQ int8 // or keep
	due      bool // for a refresh

	chunk    int64 // the number of the one that carried it
	delivery delivery
}

func (t *tile) isStill() bool { return t.stillFor >= stillFrames }

// keep stands for the Q of a tile that is not sent.
const keep = -1

// A trial is what quantizing a tile's present source with one Q would give.
type trial struct {
	q              int8
	outdated       bool // the source has changed since
	newError, cost uint32
}

// A Job says what a frame may cost.
type Job struct {
	// Budget is the bytes that the frame's chunks should have, and Limit those that
	// they may have to keep the quality steady. Without a budget, every tile gets Coarsest.
	Budget, Limit float64
	Rate          float64 // the stream's bytes a second
	Coarsest      int     // the highest Q
	Seconds       float64 // since the frame before
	Measure       bool    // asks for the Demand, even if the frame fits its budget
}

// A Result describes a frame. Its chunks are valid until the next.
type Result struct {
	Chunks [][]byte
	Tiles  int  // that the chunks carry
	Q      int  // of the tiles that move
	IsNew  bool // the picture starts afresh, so its motion is unknown
	// Demand is zero for a frame that fits its budget at a finer Q than the
	// coarsest, unless the Job asks for it.
	Demand Demand
	// Settled says that the receiver has confirmed the whole picture, and that
	// nothing is left to sharpen.
	Settled bool
}

// NewEncoder returns an Encoder whose chunks have at most room bytes, MinRoom or more.
func NewEncoder(room int) *Encoder {
	tier := asm.ActiveTier()
	e := &Encoder{kernels: kernelsOf(tier), quantizers: quantizers(), transformer: encode.NewTransformer(tier)}
	e.writer.init(room)
	// A random start keeps a restarted sender from taking old feedback for its own.
	e.ledger.start = int64(rand.Uint32())
	e.ledger.next = e.ledger.start
	e.planner = planner{usualLevel: float64(QOf(50)), bytesPerCost: 1.0 / 32}
	e.refresh = refresher{silence: feedbackTimeout, q: sharpQ + 16}
	return e
}

// Forget makes the next frame carry every tile.
func (e *Encoder) Forget() { e.header = jfif.Header{} }

// Encode codes a checked source, in 4:2:0 or 4:2:2.
func (e *Encoder) Encode(src *pixels.Source, sampling jfif.Sampling, job Job) Result {
	p := &e.planner
	result := Result{IsNew: e.reshape(src.Bounds().Size(), sampling)}
	e.refresh.advance(e.tiles, job)
	p.begin(job, len(e.tiles), e.refresh.finest())
	e.analyze(src, job.Seconds, result.IsNew)
	if job.Budget > 0 {
		e.fitBudget(job)
		if job.Measure || p.level >= p.coarsest {
			result.Demand = e.demand()
		}
	}

	result.Q, result.Settled = int(p.grades[0].q), e.refresh.hasFeedback() && (p.level == 0 || job.Budget == 0)
	e.writer.begin(uint32(e.ledger.next))
	for i := range e.tiles {
		t := &e.tiles[i]
		if t.plannedQ != keep {
			e.send(i, t)
			result.Tiles++
		}
		result.Settled = result.Settled && t.delivery == confirmed && t.isStill()
	}
	result.Chunks, e.checksum = e.writer.finish(e.checksum)
	e.ledger.sent(len(result.Chunks))
	e.refresh.adjust(job, p)
	p.learn(job, len(e.writer.data))
	return result
}

// reshape starts afresh if the size or the sampling is new, and reports whether it was.
func (e *Encoder) reshape(size image.Point, sampling jfif.Sampling) bool {
	if size == image.Pt(e.header.Width, e.header.Height) && sampling == e.header.Sampling() {
		return false
	}
	e.header = jfif.NewHeader(size.X, size.Y, sampling, nil, nil)
	grid := e.header.Grid()
	tiles, blocks := grid.MCUs(), grid.MCUWidth*grid.MCUHeight/64+2
	e.source, e.held = zeroed(e.source, 64*blocks*tiles), zeroed(e.held, 64*blocks*tiles)
	e.tiles, e.blocks = zeroed(e.tiles, tiles), blocks
	e.writer.reshape(tiles, blocks)
	e.checksum = e.writer.labels.checksum()
	return true
}

// coefs returns a tile's part of source or held.
func (e *Encoder) coefs(all []int16, tile int) []int16 {
	n := 64 * e.blocks
	return all[n*tile:][:n]
}

// analyze makes src the source, and measures each tile against the source before
// and against what the receiver holds. It plans each at the usual level while it
// is in the cache.
func (e *Encoder) analyze(src *pixels.Source, seconds float64, isNew bool) {
	decay := float32(activityMemory / (activityMemory + seconds))
	limit := 2 * e.planner.grades[0].activity
	n := 64 * e.blocks
	e.transformer.Begin(&e.header, src)
	i := 0
	for batch := e.transformer.Next(); batch != nil; batch = e.transformer.Next() {
		for ; len(batch) > 0; batch, i = batch[n:], i+1 {
			t := &e.tiles[i]
			change, heldError := e.kernels.update(e.coefs(e.source, i), e.coefs(e.held, i), batch[:n], &e.quantizers[0])
			if isNew {
				change = math.MaxUint32
			}
			// However large a change was, it is forgotten as soon as any that counts as motion.
			t.heldError, t.activity = uint32(heldError), max(float32(change), min(t.activity, limit)*decay, 1)
			t.age += float32(seconds)
			if change > 0 {
				t.stillFor, t.exact, t.trial.outdated = 0, false, true
			} else if t.stillFor < math.MaxUint8 {
				t.stillFor++
			}
			e.planTile(i)
		}
	}
}

// send writes a tile at its planned Q, and takes the receiver to hold it.
func (e *Encoder) send(i int, t *tile) {
	e.kernels.quantize(&e.quantized, e.coefs(e.held, i), e.coefs(e.source, i), &e.quantizers[t.plannedQ])
	e.writer.add(i, int(t.plannedQ), &e.quantized)
	t.heldQ, t.exact, t.due, t.age = uint8(t.plannedQ), true, false, 0
	t.chunk, t.delivery = e.ledger.next+int64(len(e.writer.ends)), inFlight
}
