package stream

import (
	"cmp"
	"fmt"
	"image"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// This file paints frames that hold only the tiles that changed.

// AppendFeedback appends a message for the sender's [Sender.Feedback], or nothing
// unless changed tiles have come. It says what became of every frame that has
// been popped, so any message may be lost, repeated or late. It has under 300
// bytes, and 9 while the picture is complete.
func (r *Receiver) AppendFeedback(dst []byte) []byte { return r.painter.changes.AppendFeedback(dst) }

// AppendSent is like [Picture.AppendFresh], for the tiles that this picture's own
// frame carried. Only with changed tiles do those differ from the fresh ones.
func (p *Picture) AppendSent(dst []image.Rectangle) []image.Rectangle {
	if p.Frame.HasChanges() {
		return p.appendRectangles(dst, p.sent)
	}
	return p.AppendFresh(dst)
}

// paintChanges brings the stream's lasting canvas up to date, and shows it in the
// picture. A fault that spares some tiles is left in the picture's Err.
func (p *painter) paintChanges(picture *Picture, frame *rtpjpeg.Frame, completeOnly bool) error {
	d := &p.changes
	if p.afterWhole {
		var backdrop *image.YCbCr // none after interlaced fields
		if previous := p.previous[rtpjpeg.FieldNone]; previous != nil {
			backdrop = &previous.planes
		}
		d.Restart(backdrop)
	}
	p.afterWhole = false
	p.serial, picture.Err = 0, d.Paint(p.decoder, p.scale, frame.Header(), frame.Chunks())
	switch {
	case d.Blank():
		return cmp.Or(picture.Err, errNoTile)
	case completeOnly && !d.Complete():
		return errStale
	}
	picture.Backend = codec.BackendSIMD
	p.decoder.Reshape(&picture.planes, frame.Header())
	d.Show(&picture.planes)
	picture.fresh, picture.sent = appendMarked(picture.fresh, d.Fresh), appendMarked(picture.sent[:0], d.Sent)
	picture.account()
	return nil
}

var errStale = &jfif.OptionError{Option: "CompleteOnly", Err: fmt.Errorf("stream: %w: some changed tiles were lost", ErrMalformed)}
