package decode

import (
	"image"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

func TestSeekFindsTheFirstPlaceOfALandmark(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 5))
	b := bitstream{data: make([]byte, 100)}
	for range 2000 {
		for i := range b.data { // nearly periodic, so that a landmark recurs
			b.data[i] = byte(0x924924>>(i%3) + random.IntN(20)/19)
		}
		mark, from, to := b.landmarkAt(random.IntN(700)), random.IntN(700), random.IntN(700)
		want := from
		for want < to && (mark == 0 || b.landmarkAt(want) != mark) {
			want++
		}
		if got, ok := b.seek(mark, from, to); ok != (want < to) || ok && got != want {
			t.Fatalf("from %d up to %d: found %v at %d, want %d", from, to, ok, got, want)
		}
	}
}

func TestLandmarksBringLanesIntoStep(t *testing.T) {
	if !Accelerated() {
		t.Skip("plain Go has one lane")
	}
	// With tables that differ only in rare codes, and blocks all alike, nothing but their values tells an MCU's start.
	h := unitHeader(1024, 1024, jfif.Sampling420)
	h.DC[1], h.AC[1] = h.DC[0], h.AC[0]
	slices.Reverse(h.AC[1].Symbols[160:162])
	blocks := 0
	f := synthesize(t, h, -1, func(w *scanWriter, dc, ac *jfif.HuffmanTable, _ *int) {
		w.coefficient(dc, 0, 0)
		w.coefficient(ac, 0, 100+blocks%6)
		w.coefficient(ac, 0, 0)
		blocks++
	})
	checkRGBA(t, f, testkit.Djpeg(t, f.file))

	d := NewDecoder(1)
	if err := d.DecodeYCbCr(plain(f, 0), &f.Header, f.scan); err != nil {
		t.Fatal(err)
	}
	if w := d.pass.workers[0]; w.landmark == 0 || w.bridged > 0 {
		t.Errorf("with landmark %X, the lanes missed %d bits of the last window", w.landmark, w.bridged)
	}
}

func TestLanesNeedNotKnowTheirBlockIfAllShareTheirTables(t *testing.T) {
	if !Accelerated() {
		t.Skip("plain Go has one lane")
	}
	for _, sampling := range []string{"1x1", "2x2"} {
		f := parse(t, testkit.Cjpeg(t, testkit.Photo(t, 640, 480, 0), "-rgb", "-sample", sampling))
		checkRGBA(t, f, testkit.Djpeg(t, f.file))
		d := NewDecoder(1)
		if err := d.decodeRGBA(new(image.RGBA), &f.Header, f.scan); err != nil {
			t.Fatal(err)
		}
		if w := d.pass.workers[0]; w.bridged > 2000 {
			t.Errorf("%s: the lanes missed %d bits of the last window", sampling, w.bridged)
		}
	}
}
