package stream

import (
	"image"
	"iter"
	"sync/atomic"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// A Picture is what a [Receiver] made of one frame. Each tile, which is one
// MCU, is fresh, estimated, or stale: carried over from the picture before. Of
// changed tiles, those are fresh that are known to be as the sender last sent them.
//
// The Receiver never writes to a picture that the caller holds. It does read
// the latest one, for the tiles that it carries over, so the caller must not
// change it. A picture stays valid until [Picture.Release].
type Picture struct {
	// Image has the frame's own sampling, but see [ReceiverOptions.Scale]; grey
	// comes as 4:2:0. Its planes are padded, so go by the strides.
	Image *image.YCbCr
	// Timestamp is the frame's RTP timestamp.
	Timestamp uint32
	// Frame is the frame before decoding. Of an interlaced picture it is the
	// later field. It is released with the picture.
	Frame *rtpjpeg.Frame
	// Backend is what decoded the frame.
	Backend codec.Backend
	// Assumed flags fresh tiles that rest on tables or a size from earlier
	// frames; see [rtpjpeg.Frame.Assumed].
	Assumed bool
	// Err is not nil if bytes that came were corrupt, or too few for the size.
	// Mere loss is no error.
	Err error

	planes image.YCbCr
	grid   jfif.Grid
	// The three kinds of tile, each in order.
	fresh, estimated, stale []tileRange
	sent                    []tileRange // of changed tiles only
	unsure                  []tileRange // the estimated ones that recovery does not build on
	share, estimatedShare   float64

	file []byte // what JPEG has encoded

	pool   picturePool
	users  atomic.Int32 // the caller, and the Receiver while it carries tiles over from here
	popped atomic.Bool
}

// Complete reports whether every tile is fresh.
func (p *Picture) Complete() bool { return p.share == 1 }

// FreshShare returns the share of the tiles that are fresh, up to 1. Of an
// interlaced picture, each field counts for half.
func (p *Picture) FreshShare() float64 { return p.share }

// EstimatedShare is like [Picture.FreshShare], for the tiles that are estimated.
// Those hold the frame's own detail, but their place, brightness or colour was
// inferred from the picture, or their tables guessed. They may be wrong.
func (p *Picture) EstimatedShare() float64 { return p.estimatedShare }

// AppendFresh appends to dst rectangles that cover just the fresh tiles, within
// the image's bounds. A tile of an interlaced picture is fresh if both fields are.
func (p *Picture) AppendFresh(dst []image.Rectangle) []image.Rectangle {
	return p.appendRectangles(dst, p.fresh)
}

// AppendEstimated is like [Picture.AppendFresh], for the tiles that are estimated.
func (p *Picture) AppendEstimated(dst []image.Rectangle) []image.Rectangle {
	return p.appendRectangles(dst, p.estimated)
}

// AppendStale is like [Picture.AppendFresh], for the tiles that are carried over.
// A tile of an interlaced picture is stale if either field is.
func (p *Picture) AppendStale(dst []image.Rectangle) []image.Rectangle {
	return p.appendRectangles(dst, p.stale)
}

func (p *Picture) appendRectangles(dst []image.Rectangle, list []tileRange) []image.Rectangle {
	for r := range p.rectangles(list) {
		dst = append(dst, r)
	}
	return dst
}

// rectangles yields each range's part row, its whole rows and its last part row,
// within the image's bounds.
func (p *Picture) rectangles(list []tileRange) iter.Seq[image.Rectangle] {
	return func(yield func(image.Rectangle) bool) {
		for _, tiles := range list {
			for from, columns := tiles.From, p.grid.Columns; from < tiles.To; {
				to := min(tiles.To, from-from%columns+columns)
				if from%columns == 0 {
					to = max(to, tiles.To-tiles.To%columns)
				}
				if !yield(p.grid.Bounds(from).Union(p.grid.Bounds(to - 1)).Intersect(p.planes.Rect)) {
					return
				}
				from = to
			}
		}
	}
}

// addFresh marks tiles as fresh that lie behind all marked so far.
func (p *Picture) addFresh(from, to int) { p.fresh = appendTiles(p.fresh, from, to) }

// account derives the stale tiles and the shares from the fresh and estimated tiles.
func (p *Picture) account() {
	all := float64(p.grid.MCUs())
	p.share, p.estimatedShare = float64(countTiles(p.fresh))/all, float64(countTiles(p.estimated))/all
	p.findStale()
}

// findStale marks the tiles as stale that are neither fresh nor estimated.
func (p *Picture) findStale() {
	p.stale = appendOthers(p.stale[:0], p.grid.MCUs(), p.fresh, p.estimated)
}

// matches reports whether other is a picture of the same size and sampling.
func (p *Picture) matches(other *Picture) bool {
	return other != nil && other.planes.Rect == p.planes.Rect && other.planes.SubsampleRatio == p.planes.SubsampleRatio
}

// hasTilesOf reports whether other matches and is divided into the same tiles.
// Grey and shrunken frames can match others with larger ones.
func (p *Picture) hasTilesOf(other *Picture) bool { return p.matches(other) && other.grid == p.grid }

// carryOver fills the stale tiles from the previous picture, or with mid-grey.
func (p *Picture) carryOver(previous *Picture) {
	to := pixels.PlanesOf(&p.planes)
	var from [3]pixels.Plane
	if p.matches(previous) {
		from = pixels.PlanesOf(&previous.planes)
	}
	for r := range p.rectangles(p.stale) {
		for i := range to {
			if from[i].Pix == nil {
				to[i].FillRect(r, pixels.MidGrey)
			} else {
				to[i].CopyRect(&from[i], r)
			}
		}
	}
}

// Release hands the picture's memory back for reuse, after which the caller
// must not touch the picture, its image or its frame. It may be called on any
// goroutine. A picture that is never released is simply garbage collected.
func (p *Picture) Release() {
	if !p.popped.Swap(false) {
		return
	}
	if p.Frame != nil {
		p.Frame.Release()
		p.Frame = nil
	}
	p.leave()
}

// leave takes one user off the picture.
func (p *Picture) leave() {
	if p != nil && p.users.Add(-1) == 0 {
		select {
		case p.pool <- p:
		default:
		}
	}
}

// A picturePool holds pictures that nobody uses.
type picturePool chan *Picture

// maxSparePictures covers a caller who hands pictures on to other goroutines.
const maxSparePictures = 4

// get returns a picture with one user. Its pixels are undefined.
func (pool picturePool) get() *Picture {
	var p *Picture
	select {
	case p = <-pool:
	default:
		p = &Picture{pool: pool}
	}
	p.Image, p.Frame, p.Err, p.fresh, p.file = &p.planes, nil, nil, p.fresh[:0], p.file[:0]
	p.users.Store(1)
	p.popped.Store(true)
	return p
}
