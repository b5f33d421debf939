package main

import (
	"errors"
	"flag"
	"fmt"
	"image"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/live/loopback"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

// parseFlags lets flags stand before, between and after the operands.
func parseFlags(flags *flag.FlagSet, args []string) (operands []string, err error) {
	for {
		if err := flags.Parse(args); err != nil {
			return nil, err
		}
		rest := flags.Args()
		used := len(args) - len(rest)
		if len(rest) == 0 || used > 0 && args[used-1] == "--" {
			return append(operands, rest...), nil
		}
		operands, args = append(operands, rest[0]), rest[1:]
	}
}

// define adds a flag whose value is checked as it is read.
func define[T any](flags *flag.FlagSet, dst *T, name string, parse func(string) (T, error), usage string) {
	flags.Func(name, usage, func(text string) (err error) {
		*dst, err = parse(text)
		return err
	})
}

func defineFrames(flags *flag.FlagSet, dst *int) {
	define(flags, dst, "frames", between(0, math.MaxInt32), "stop after `N` frames")
}

// defineSize adds -size to a command that takes cameras.
func defineSize(flags *flag.FlagSet, dst *image.Point) {
	define(flags, dst, "size", parseSize, "the size `WxH` to ask of a device, or the real one where the packets' is 0 or has wrapped at 2048")
}

func definePayloadType(flags *flag.FlagSet, dst *uint8) {
	define(flags, dst, "pt", parsePayloadType, "the RTP payload `TYPE` (default 26)")
}

func defineBackend(flags *flag.FlagSet, dst *codec.Backend) {
	define(flags, dst, "backend", parseBackend, "use only this `NAME` from \"tilecast backends\" (default: the fastest)")
}

func defineInterface(flags *flag.FlagSet, dst *string) {
	flags.StringVar(dst, "interface", "", "the network interface's `NAME`, for a multicast address")
}

func defineHTTP(flags *flag.FlagSet, dst *string, note string) {
	define(flags, dst, "http", loopback.ListenAddress, "serve the live viewer on `ADDR`; :8080 is loopback, 0.0.0.0:8080 is everywhere"+note)
}

func between(lowest, highest int) func(string) (int, error) {
	return func(text string) (int, error) {
		n, err := strconv.Atoi(text)
		if err != nil || n < lowest || n > highest {
			return 0, fmt.Errorf("want a whole number from %d to %d", lowest, highest)
		}
		return n, nil
	}
}

func parsePayloadType(text string) (uint8, error) {
	n, err := between(1, 127)(text)
	if err != nil || n >= 64 && n < 96 { // with the marker bit, these read as RTCP (RFC 5761 section 4)
		return 0, errors.New("want 1 to 63, or a dynamic type from 96 to 127")
	}
	return uint8(n), nil
}

func parseSize(text string) (image.Point, error) {
	width, height, _ := strings.Cut(strings.ToLower(text), "x")
	side := between(1, math.MaxUint16)
	x, errX := side(width)
	y, errY := side(height)
	if errX != nil || errY != nil {
		return image.Point{}, errors.New("want WIDTHxHEIGHT, such as 2560x1440")
	}
	return image.Pt(x, y), nil
}

// The frame rates that send takes.
const minRate, maxRate = 0.001, 10000

func parseRate(text string) (float64, error) {
	num, den, isRatio := strings.Cut(text, "/")
	rate, err := strconv.ParseFloat(num, 64)
	if isRatio && err == nil {
		var divisor float64
		divisor, err = strconv.ParseFloat(den, 64)
		rate /= divisor
	}
	if err != nil || !(rate >= minRate && rate <= maxRate) {
		return 0, fmt.Errorf("want frames a second from %v to %v, such as 25, 29.97 or 30000/1001", minRate, maxRate)
	}
	return rate, nil
}

func parseBitrate(text string) (int, error) {
	number := strings.TrimRight(text, "kKmMgG")
	scale := map[string]float64{"": 1, "k": 1e3, "m": 1e6, "g": 1e9}[strings.ToLower(text[len(number):])]
	bits, err := strconv.ParseFloat(number, 64)
	bits *= scale
	if err != nil || !(bits >= 1e3 && bits <= 2e9) {
		return 0, errors.New("want bits a second from 1k to 2G, such as 800k or 2.5M")
	}
	return int(math.Round(bits)), nil
}

func parseRestart(text string) (int, error) {
	switch text {
	case "auto":
		return stream.RestartAuto, nil
	case "0":
		return stream.RestartNone, nil
	}
	mcus, err := between(1, math.MaxUint16)(text)
	if err != nil {
		return 0, errors.New("want auto, 0, or a number of MCUs up to 65535")
	}
	return mcus, nil
}

func parseFormat(text string) (rtpjpeg.Format, error) {
	format, ok := map[string]rtpjpeg.Format{"rfc2435": rtpjpeg.RFC2435, "rfc2035": rtpjpeg.RFC2035}[strings.ToLower(text)]
	if !ok {
		return 0, errors.New("want rfc2435 or rfc2035")
	}
	return format, nil
}

func parseBackend(text string) (codec.Backend, error) {
	backend := codec.Backend(text)
	known := []codec.Backend{"", codec.BackendSIMD, codec.BackendTurbo, codec.BackendVAAPI, codec.BackendV4L2}
	if !slices.Contains(known, backend) {
		return "", fmt.Errorf("want one of %v", known[1:])
	}
	return backend, nil
}

func parseSSRC(text string) (*uint32, error) {
	n, err := strconv.ParseUint(text, 0, 32)
	if err != nil {
		return nil, errors.New("want a 32-bit number, such as 0x1a2b3c4d")
	}
	ssrc := uint32(n)
	return &ssrc, nil
}

func parsePercent(text string) (share float64, err error) {
	percent, err := strconv.ParseFloat(strings.TrimSuffix(text, "%"), 64)
	if err != nil || !(percent >= 0 && percent <= 100) {
		return 0, errors.New("want a percentage from 0 to 100")
	}
	return percent / 100, nil
}

func hasScheme(operand string, schemes ...string) bool {
	scheme, _, isURL := strings.Cut(strings.ToLower(operand), "://")
	return isURL && slices.Contains(schemes, scheme)
}

func hasExtension(operand string, extensions ...string) bool {
	return slices.Contains(extensions, strings.ToLower(filepath.Ext(operand)))
}
