package main

import (
	"cmp"
	"flag"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/console"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

// defineSender adds the flags with which send and serve make packets.
func defineSender(flags *flag.FlagSet, o *stream.SenderOptions, restartDefault string) {
	defineBackend(flags, &o.Backend)
	define(flags, &o.Quality, "quality", between(1, 100), "encode at quality `Q`, JPEG input too (default: 75 for raw input)")
	define(flags, &o.Bitrate, "bitrate", parseBitrate, "hold `BITS` a second, such as 800k or 4M, by moving the quality and what -adapt allows")
	defineAdapt(flags, &o.Adapt, " (default quality)")
	defineMinQuality(flags, &o.MinQuality)
	define(flags, &o.Packets.MTU, "mtu", between(64, 65507), "the most `BYTES` in an RTP packet (default 1400)")
	define(flags, &o.RestartInterval, "restart", parseRestart, "the restart interval in MCUs: `auto|N|0` (default: "+restartDefault+")")
	define(flags, &o.Packets.Format, "format", parseFormat, "the payload format: `rfc2435|rfc2035` (default rfc2435)")
}

// prepareChanges checks send's flags against -changes, and sets its default.
func prepareChanges(o *stream.SenderOptions) error {
	switch {
	case !o.Changes:
	case o.Packets.Format == rtpjpeg.RFC2035:
		return usagef("-changes needs -format rfc2435")
	case o.RestartInterval != 0:
		return usagef("-changes makes each packet stand alone: leave out -restart")
	case o.Bitrate > 0:
		o.Adapt = cmp.Or(o.Adapt, stream.AdaptBalanced)
	}
	return nil
}

// checkSender finds the mistakes that no single flag shows, and completes the options.
func checkSender(o *stream.SenderOptions) error {
	switch {
	case o.Quality != 0 && o.Bitrate != 0:
		return usagef("-bitrate chooses the quality: give one of the two")
	case o.Quality == 100 && o.Packets.Format == rtpjpeg.RFC2035:
		return usagef("-format rfc2035 has qualities 1 to 99")
	}
	o.Reencode = o.Quality != 0
	return checkAdapt(o)
}

// explainTreatment says, once for each reason, why a JPEG file did not go as it was.
func explainTreatment(report stream.Report, o *stream.SenderOptions, log *console.Console) {
	switch {
	case report.Reason == "" || report.Changes:
	case o.Reencode:
		log.Warnf("%v because of -quality", report.Treatment)
	default:
		log.Warnf("%v because of %s", report.Treatment, report.Reason)
	}
}
