// Package stream turns pictures into RTP/JPEG packets and back.
//
// A [Sender] takes images or ready JPEG files. It recodes what the payload
// format cannot carry, chooses restart intervals that fit the packets, and
// holds a bitrate. A [Receiver] takes packets in any order and gives a picture
// for every frame of which anything usable came: what arrived is painted, and
// the rest keeps the previous picture.
//
// With [SenderOptions.Changes], only the tiles that changed are sent. That takes a
// fraction of the bitrate, and a Receiver at the other end.
//
// Neither owns a socket or a clock, so both fit pion, gortsplib and plain UDP.
// Each value serves one goroutine at a time.
package stream

import "github.com/tilecast/tilecast/jfif"

// The kinds of error, which are those of package jfif. Match them with
// [errors.Is]; the message of the wrapping error names the cause.
var (
	ErrMalformed   = jfif.ErrMalformed
	ErrUnsupported = jfif.ErrUnsupported
	ErrTooLarge    = jfif.ErrTooLarge
)
