package codec

import (
	"errors"
	"image"
	"runtime"
	"testing"
	"time"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/malloc"
)

// slack is what malloc's own bookkeeping may come to. Ten thousand leaks of the
// smallest block that it hands out are several times that.
const slack = 64 << 10

func cHeap(t *testing.T) int {
	t.Helper()
	used, ok := malloc.InUse()
	if !ok {
		t.Skip("this needs cgo and glibc's mallinfo2")
	}
	return used
}

func TestTenThousandFramesLeaveCMemoryFlat(t *testing.T) {
	cHeap(t)
	photo := testkit.Photo(t, 48, 32, 0)
	plain, progressive := testkit.Cjpeg(t, photo, "-restart", "1"), testkit.Cjpeg(t, photo, "-progressive")
	files := [][]byte{
		plain, progressive, testkit.Cjpeg(t, photo, "-arithmetic"), testkit.Cjpeg(t, photo, "-optimize"),
		// These fail, each at another depth of libjpeg.
		plain[:len(plain)-50], progressive[:testkit.Scans(progressive)[3]-9],
		testkit.WithoutSegments(plain, 0xDB), withSize(plain, 65501, 1),
	}
	images := []image.Image{photo, toYUYV(photoPlanes(t, 47, 31, "2x1")), (*image.NRGBA)(photo), &NV12{Width: 2, Height: 2}}
	d, r := newDecoder(t, DecoderOptions{Backend: BackendTurbo}), newRecoder(t, RecoderOptions{})
	encoders := []*Encoder{newEncoder(t, EncoderOptions{Backend: BackendTurbo, RestartInterval: 1}), newEncoder(t, EncoderOptions{OptimizeHuffman: true})}
	var planes image.YCbCr
	var pixels image.RGBA
	run := func(rounds int) (failures int) {
		for i := range rounds {
			file := files[i%len(files)]
			_, recodeErr := r.Append(nil, file, i%3)
			_, encodeErr := encoders[i/4%2].Append(nil, images[i%len(images)])
			for _, err := range []error{d.DecodeYCbCr(&planes, file), d.DecodeRGBA(&pixels, file), recodeErr, encodeErr} {
				if err != nil {
					failures++
				}
			}
		}
		return failures
	}
	rounds := 10_000
	if testing.Short() {
		rounds = 1000
	}
	run(100)
	before := cHeap(t)
	failures := run(rounds)
	grown := cHeap(t) - before
	t.Logf("the C heap grew by %d bytes", grown)
	if grown > slack || failures != rounds*7/4 {
		t.Errorf("%d failures, want %d; the C heap grew by %d bytes", failures, rounds*7/4, grown)
	}
}

// collectUntil runs the garbage collector until done, and reports whether that came.
func collectUntil(done func() bool) bool {
	for deadline := time.Now().Add(time.Minute); !done(); runtime.GC() {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

func TestCloseOrTheCollectorReleasesEverything(t *testing.T) {
	planes := photoPlanes(t, 512, 256, "2x2")
	for _, closed := range []bool{true, false} {
		var codecs []interface{ Close() error }
		goroutines := runtime.NumGoroutine()
		heap, measurable := malloc.InUse()
		for range 8 {
			e, encoderErr := NewEncoder(EncoderOptions{Backend: BackendSIMD, Threads: 2, RestartInterval: 32, Quality: 100})
			d, decoderErr := NewDecoder(DecoderOptions{Threads: 2})
			if err := errors.Join(encoderErr, decoderErr); err != nil {
				t.Fatal(err)
			}
			file := mustEncode(t, e, planes)
			decodeYCbCr(t, d, file)
			codecs = append(codecs, e, d)
			if r, err := NewRecoder(RecoderOptions{}); err == nil {
				_, _ = r.Append(nil, file, 0) // only to make it hold memory
				codecs = append(codecs, r)
			}
		}
		held := func() (goroutinesHeld, memoryHeld bool) {
			used, _ := malloc.InUse()
			return runtime.NumGoroutine() > goroutines, used > heap+slack
		}
		if g, m := held(); !g || measurable && !m {
			t.Fatalf("there is nothing to release: goroutines %v, C memory %v", g, m)
		}
		for i, c := range codecs {
			if !closed {
				codecs[i] = nil
			} else if err := c.Close(); err != nil {
				t.Error(err)
			}
		}
		if !collectUntil(func() bool { g, m := held(); return !g && !m }) {
			t.Errorf("goroutines or C memory remain; closed: %v", closed)
		}
		runtime.KeepAlive(codecs)
	}
}
