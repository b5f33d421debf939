package call

import (
	"time"

	"github.com/tilecast/tilecast/rtpjpeg"
)

// ntpEpoch is the seconds from 1900, where NTP time begins, to 1970.
const ntpEpoch = 2_208_988_800

// A clock tells the time of day, but does not jump when the system's is set.
type clock struct{ origin time.Time }

func (c clock) now() time.Time { return c.origin.Add(time.Since(c.origin)) }

// toNTP returns t as seconds with 32 fraction bits (RFC 3550 section 4).
func toNTP(t time.Time) uint64 {
	return uint64(t.Unix()+ntpEpoch)<<32 | uint64(t.Nanosecond())<<32/1e9
}

// fromNTP returns the time within 68 years of near that has this NTP form.
func fromNTP(ntp uint64, near time.Time) time.Time {
	ahead := int64(ntp - toNTP(near))
	return near.Add(time.Duration(ahead>>32)*time.Second + time.Duration(int64(uint32(ahead))*1e9>>32))
}

// shorten returns the middle of an NTP time, which has 16 fraction bits.
func shorten(ntp uint64) uint32 { return uint32(ntp >> 16) }

func toShort(d time.Duration) uint32 { return uint32(int64(d.Seconds() * (1 << 16))) }

func fromShort(short int32) time.Duration { return time.Duration(short) * time.Second >> 16 }

// toTicks returns d in the units of RTP timestamps, which wrap.
func toTicks(d time.Duration) uint32 { return uint32(int64(d.Seconds()*rtpjpeg.ClockRate + 0.5)) }

func fromTicks(ticks int64) time.Duration {
	return time.Duration(ticks) * time.Second / rtpjpeg.ClockRate
}

// timeFor returns how long bytes take at a bitrate.
func timeFor(bytes int, bitrate float64) time.Duration {
	return time.Duration(float64(8*bytes) / bitrate * float64(time.Second))
}

func earlier(a, b time.Time) time.Time {
	if b.Before(a) {
		return b
	}
	return a
}

func later(a, b time.Time) time.Time {
	if b.After(a) {
		return b
	}
	return a
}
