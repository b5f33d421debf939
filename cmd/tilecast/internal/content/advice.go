package content

import (
	"fmt"

	"github.com/tilecast/tilecast/jfif"
)

const (
	// ConvertVideo turns anything into Y4M. That has no word for its colours, so
	// those of HD video (BT.709) must be converted to JPEG's (BT.601).
	ConvertVideo = "ffmpeg -i FILE -vf scale=out_color_matrix=bt601 -pix_fmt yuv420p -f yuv4mpegpipe -"
	copyVideo    = "ffmpeg -i FILE -map 0:v -c copy -f matroska -"
)

// NoFrames returns the error for a file that was to hold pictures and does not,
// with a way out if there is one.
func (f *File) NoFrames() error {
	var advice string
	switch {
	case f.Kind == Empty:
		return fmt.Errorf("%s holds no frames: it is empty", f.Name)
	case f.Is(JPEG):
		return fmt.Errorf("%s: %w: not a JPEG file: it is %s", f.Name, jfif.ErrMalformed, f.What)
	case f.Kind == JPEGVideo:
		advice = "; to keep its quality and its times, pipe it through " + copyVideo
	case f.Kind == OtherVideo || f.Kind == OtherPicture || f.Kind == Unknown:
		advice = "; pipe it through " + ConvertVideo
	case f.Kind == Capture || f.Kind == SDP:
		advice = ", which recv and serve take"
	}
	return fmt.Errorf("%s: %w format: it is %s%s", f.Name, jfif.ErrUnsupported, f.What, advice)
}

// NoPackets returns the error for a file that is no source of RTP packets.
func (f *File) NoPackets() error {
	var advice string
	switch f.Kind {
	case JPEG, WrappedJPEG, PNG, Y4M, Matroska:
		advice = ", which send and serve take"
	}
	return fmt.Errorf("%s: %w format: neither a capture nor an SDP file: it is %s%s", f.Name, jfif.ErrUnsupported, f.What, advice)
}
