package main

import (
	"bytes"
	"errors"
	"slices"
	"time"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/bench/internal/timing"
	"github.com/tilecast/tilecast/internal/marker"
)

var byteScans = experiment{
	name:  "scans",
	title: "Byte scans, time per megabyte",
	note:  "Over the scans of all baseline frames. The peer hops from one FF byte to the next with bytes.IndexByte, itself assembly.",
	each: func(frames []*frame, measure measurer) error {
		frames = only(frames, (*frame).isVideo)
		var total int
		var scratch []byte
		for _, f := range frames {
			total += len(f.scan)
			scratch = slices.Grow(scratch, len(f.scan))
		}
		if total == 0 {
			return nil
		}
		scratch = scratch[:cap(scratch)]
		var markers []int

		// A job returns a digest of its findings, cheap enough to leave in the timing.
		type job func(scan []byte) int
		find := func(findMarker func([]byte) int) job {
			return func(scan []byte) (digest int) {
				for i := findMarker(scan); i >= 0; i = findMarker(scan) {
					digest += i
					scan = scan[i+2:]
				}
				return digest
			}
		}
		index := func(indexRestarts func([]int, []byte) ([]int, int)) job {
			return func(scan []byte) (digest int) {
				markers, digest = indexRestarts(markers[:0], scan)
				for _, at := range markers {
					digest += at
				}
				return digest
			}
		}
		unstuff := func(unstuff func(dst, src []byte) (int, int)) job {
			return func(scan []byte) (digest int) {
				for len(scan) > 0 {
					written, read := unstuff(scratch, scan)
					if written > 0 {
						digest += written + int(scratch[written-1])
					}
					scan = scan[min(read+2, len(scan)):]
				}
				return digest
			}
		}

		for _, scan := range []struct {
			name       string
			peer, ours job
		}{
			{"FindMarker", find(hopToMarker), find(asm.FindMarker)},
			{"IndexRestarts", index(hopOverRestarts), index(asm.IndexRestarts)},
			{"Unstuff", unstuff(hopAndUnstuff), unstuff(asm.Unstuff)},
		} {
			var want, got int
			overAll := func(name string, do job, digest *int) timing.Contender {
				return timing.Contender{Name: name, Run: func() (time.Duration, error) {
					*digest = 0
					start := time.Now()
					for _, f := range frames {
						*digest += do(f.scan)
					}
					return time.Since(start) * 1e6 / time.Duration(total), nil
				}}
			}
			err := measure(timing.Comparison{
				Name: scan.name,
				Contenders: []timing.Contender{overAll("IndexByte", scan.peer, &want), overAll(ours, scan.ours, &got).Checked(func() error {
					if got != want {
						return errors.New("the contenders' findings disagree")
					}
					return nil
				})},
			})
			if err != nil {
				return err
			}
		}
		return nil
	},
}

func scansSection(s *suite) error {
	_, err := s.measure(byteScans)
	return err
}

func hopToMarker(b []byte) int {
	for at := 0; ; at++ {
		i := bytes.IndexByte(b[at:], 0xFF)
		if at += i; i < 0 || at+1 == len(b) {
			return -1
		}
		if code := b[at+1]; code != 0 && code != 0xFF {
			return at
		}
	}
}

func hopOverRestarts(dst []int, scan []byte) (markers []int, end int) {
	for at := 0; ; at += 2 {
		i := hopToMarker(scan[at:])
		if i < 0 {
			return dst, len(scan)
		}
		at += i
		if !marker.IsRestart(scan[at+1]) {
			return dst, at
		}
		dst = append(dst, at)
	}
}

func hopAndUnstuff(dst, src []byte) (written, read int) {
	for {
		i := bytes.IndexByte(src[read:], 0xFF)
		if i < 0 {
			return written + copy(dst[written:], src[read:]), len(src)
		}
		written += copy(dst[written:], src[read:read+i])
		switch read += i; {
		case read+1 < len(src) && src[read+1] == 0:
			dst[written] = 0xFF
			written, read = written+1, read+2
		case read+1 < len(src) && src[read+1] == 0xFF:
			read++
		default:
			return written, read
		}
	}
}
