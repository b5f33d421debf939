package decode

import (
	"math/rand/v2"
	"slices"
	"testing"
	"unsafe"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/testkit/kerneltest"
)

func TestLanesEqualTheirTwin(t *testing.T) {
	kerneltest.Run(t, func(t *testing.T, tier asm.Tier, buffer kerneltest.Buffer) {
		k := kernelsOf(tier)
		if !k.hasAssemblyLanes() {
			t.Skip("this tier runs the twin itself")
		}
		random := rand.New(rand.NewPCG(9, 9))
		w, twin := &kerneltest.View[workspace](buffer(0, int(unsafe.Sizeof(workspace{}))))[0], new(workspace)
		*w = workspace{}
		for round := range 60 {
			f := randomSyntheticFrame(t, random, 64)
			var shape format
			var stream bitstream
			if err := shape.set(&f.Header, 0); err != nil {
				t.Fatal(err)
			}
			stream.read(f.scan, 0, shape.intervals, true)
			stream.data = append(buffer(1, len(stream.data))[:0], stream.data...)
			stream.segments = append(kerneltest.View[segment](buffer(2, 16*len(stream.segments)))[:0], stream.segments...)
			for _, space := range []*workspace{w, twin} {
				space.useTables(&shape, 1<<(round%20))
				space.intervalCoefs = shape.interval * shape.mcuCoefs
				clear(space.coefs[:])
			}
			n := 1 + round%maxLanes
			for i := range n {
				l := laneState{segment: random.IntN(len(stream.segments)), out: 64 * laneBlocks * i, stop: stream.end()}
				l.pos, l.due = stream.start(l.segment), l.out+w.intervalCoefs
				if random.IntN(4) == 0 { // blind
					l.pos += random.IntN(stream.segments[l.segment].end - l.pos)
				}
				w.active[i] = l
			}
			starts := w.active
			blocked := k.decodeLanes(n, w, &stream, 1+random.IntN(laneBlocks/3-1))
			for i, l := range starts[:n] {
				followLane(t, twin, &stream, l, w.active[i], i == blocked)
				if got := w.active[i].out; !slices.Equal(w.coefs[l.out:got], twin.coefs[l.out:got]) || slices.ContainsFunc(w.coefs[got:l.out+64*laneBlocks], func(c int16) bool { return c != 0 }) {
					t.Fatalf("round %d: lane %d of %d has other coefficients than its twin", round, i, n)
				}
			}
		}
	})
}

// followLane takes the twin from one state to another that a kernel reached.
// The twin stops only between blocks, so both then finish the block.
func followLane(t *testing.T, twin *workspace, s *bitstream, l, got laneState, blocked bool) {
	t.Helper()
	for ; l.segment < got.segment; l.segment++ {
		if twin.advance(s.data, &l, s.end(), l.due+64) || l.out != l.due || uint(s.segments[l.segment].end-l.pos) >= 8 {
			t.Fatalf("the kernel left segment %d, which does not end cleanly", l.segment)
		}
		l.pos, l.due = s.start(l.segment+1), l.due+twin.intervalCoefs
	}
	limit := roundUp(got.out, 64)
	twin.advance(s.data, &l, s.end(), limit)
	before := got
	twin.advance(s.data, &got, s.end(), limit)
	if got != l {
		t.Fatalf("the kernel is at %+v, its twin at %+v", got, l)
	}
	if blocked && (twin.advance(s.data, &got, s.end(), limit+64) || got != before) {
		t.Fatalf("the kernel is blocked at %+v, before a valid code", before)
	}
}
