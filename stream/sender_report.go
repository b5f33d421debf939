package stream

import (
	"fmt"

	"github.com/tilecast/tilecast/codec"
)

// A Report says what a [Sender] did with a frame. For one that was Skipped,
// Bytes, Tiles, Settled and Reason are zero, and the rest is that of the last
// frame sent.
type Report struct {
	Treatment Treatment
	// Reason names what kept a JPEG file from going as it was, such as "custom
	// Huffman tables".
	Reason string
	// Quality and Backend are the encoder's, and zero if it had no part.
	Quality int
	Backend codec.Backend

	// SourceWidth and SourceHeight are those of the caller's picture. They are
	// larger than Width and Height if it was shrunk.
	SourceWidth, SourceHeight int
	// FrameRate is how many frames a second are being sent, which is the caller's
	// rate unless some are skipped. The frame's packets have its inverse in which
	// to leave.
	FrameRate float64

	Width, Height   int // before the JPEG header rounds them up to 8
	RestartInterval int // in MCUs; 0 means no restart markers
	Bytes           int // of all its RTP packets

	// Changes says that the frame went as changed tiles, and Tiles how many those
	// were. Quality is then that of the tiles that move; calm ones are finer.
	Changes bool
	Tiles   int
	// Settled says that the receiver has confirmed this very picture, and that
	// nothing is left to sharpen. Until then, a source that gives frames only on
	// change should offer its newest one again.
	Settled bool
}

// A Treatment is what a frame went through on its way into packets.
type Treatment uint8

const (
	// Passed is a JPEG file that went as it was.
	Passed Treatment = iota
	// Recoded is a JPEG file whose coding changed, but not its pixels.
	Recoded
	// Reencoded is a JPEG file that was decoded and encoded anew, with some loss.
	Reencoded
	// Encoded is an image.
	Encoded
	// Skipped is a frame that was left out, to hold the bitrate or by [Sender.Skip].
	Skipped
)

// String returns a few words, such as "recoded losslessly".
func (t Treatment) String() string {
	if t > Skipped {
		return fmt.Sprintf("Treatment(%d)", uint8(t))
	}
	return [...]string{"sent as it is", "recoded losslessly", "re-encoded", "encoded", "skipped"}[t]
}
