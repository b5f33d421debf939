//go:build !amd64 || noasm || purego

package baseline

import "github.com/tilecast/tilecast/asm"

// kernels are the inner loops of one CPU tier; in this build, plain Go.
type kernels struct{ tier asm.Tier }

func (kernels) accelerated() bool { return false }

func (kernels) decodeLanes(int, *workspace, *bitstream, int) (blocked int) {
	panic("baseline: no assembly lanes in this build")
}

func (kernels) idct(s strip, dst []byte, stride int) { idctGeneric(s, dst, stride) }

func (kernels) convert(l *colorLine) { convertGeneric(l, 0, len(l.y)) }
