package stream

import (
	"errors"
	"fmt"
	"image"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

const tick = rtpjpeg.ClockRate / 30

var yieldingModes = []Adaptation{AdaptBalanced, AdaptFrameRate, AdaptSize}

// An adaptRun feeds a Sender a looping clip, and keeps its reports.
type adaptRun struct {
	t      *testing.T
	sender *Sender
	images []image.Image
	files  [][]byte // sent instead of the images, if there are any

	gaps    []int                 // from frame to frame, in turn; none means a tick
	target  func(now float64) int // if set, gives the bitrate before each frame
	deliver func([]*rtp.Packet)

	now    int // in units of the RTP clock
	frames []timedReport
}

type timedReport struct {
	Report
	at float64 // in seconds
}

func newAdaptRun(t *testing.T, options SenderOptions, images []image.Image) *adaptRun {
	options.Threads, options.Hardware = 1, codec.HardwareNever
	return &adaptRun{t: t, sender: openSender(t, options), images: images}
}

// smallClip needs about 1 Mbit/s at 30 frames a second and quality 30.
func smallClip(t *testing.T) (images []image.Image) {
	for i := range 3 {
		images = append(images, testkit.Photo(t, 256, 192, i))
	}
	return images
}

func cameraFiles(t *testing.T, images []image.Image) (files [][]byte) {
	encoder, err := codec.NewEncoder(codec.EncoderOptions{Quality: 85, Hardware: codec.HardwareNever})
	if err != nil {
		t.Fatal(err)
	}
	defer encoder.Close()
	for _, img := range images {
		file, err := encoder.Append(nil, img)
		if err != nil {
			t.Fatal(err)
		}
		files = append(files, file)
	}
	return files
}

func (r *adaptRun) seconds() float64 { return float64(r.now) / rtpjpeg.ClockRate }

// timestamp wraps after a second.
func (r *adaptRun) timestamp() uint32 { return uint32(r.now - rtpjpeg.ClockRate) }

func (r *adaptRun) setBitrate(bits int) {
	if err := r.sender.SetBitrate(bits); err != nil {
		r.t.Fatal(err)
	}
}

// until sends up to a time in seconds, and returns the last report.
func (r *adaptRun) until(end float64) Report {
	r.t.Helper()
	for r.seconds() < end {
		if r.target != nil {
			r.setBitrate(r.target(r.seconds()))
		}
		var packets []*rtp.Packet
		var err error
		n := len(r.frames)
		if r.files != nil {
			packets, err = r.sender.SendJPEG(r.files[n%len(r.files)], r.timestamp())
		} else {
			packets, err = r.sender.SendImage(r.images[n%len(r.images)], r.timestamp())
		}
		report := r.sender.Report()
		skipped := report.Treatment == Skipped
		if err != nil || skipped != (len(packets) == 0) || skipped != (report.Bytes == 0) ||
			report.Quality > 0 && report.Quality < r.sender.rate.minQuality {
			r.t.Fatalf("at %.2f s: %d packets, %+v, %v", r.seconds(), len(packets), report, err)
		}
		if r.deliver != nil && !skipped {
			r.deliver(packets)
		}
		r.frames = append(r.frames, timedReport{report, r.seconds()})
		if r.gaps == nil {
			r.now += tick
		} else {
			r.now += r.gaps[n%len(r.gaps)]
		}
	}
	return r.sender.Report()
}

// sent returns the bits and the frames that went between two times.
func (r *adaptRun) sent(from, to float64) (bits float64, frames int) {
	const rounding = 1e-6
	for _, f := range r.frames {
		if f.at >= from-rounding && f.at < to-rounding && f.Treatment != Skipped {
			bits, frames = bits+8*float64(f.Bytes), frames+1
		}
	}
	return bits, frames
}

// wantBitrate checks every second that starts at a frame from a time on, and
// returns the largest error.
func (r *adaptRun) wantBitrate(target int, from float64) (worst float64) {
	r.t.Helper()
	windows := 0
	for _, f := range r.frames {
		if f.at >= from && f.at+1 <= r.seconds() {
			bits, _ := r.sent(f.at, f.at+1)
			worst, windows = max(worst, math.Abs(bits/float64(target)-1)), windows+1
		}
	}
	if worst > 0.1 || windows == 0 {
		r.t.Errorf("%d bit/s was missed by %.1f%% in one of %d seconds from %v s on; last, %+v", target, 100*worst, windows, from, r.sender.Report())
	}
	return worst
}

// changes counts how often the size or the frame rate changed after a time.
func (r *adaptRun) changes(from float64) (n int) {
	for i, f := range r.frames[1:] {
		if before := r.frames[i]; f.at >= from && (f.Width != before.Width || max(f.FrameRate/before.FrameRate, before.FrameRate/f.FrameRate) > 1.3) {
			n++
		}
	}
	return n
}

func TestEachAdaptationYieldsWhatItSays(t *testing.T) {
	const target = 150e3
	images := smallClip(t)
	for _, mode := range yieldingModes {
		for _, files := range [][][]byte{nil, cameraFiles(t, images)} {
			r := newAdaptRun(t, SenderOptions{Adapt: mode, Bitrate: target, MinQuality: 40}, images)
			r.files = files
			last := r.until(3.5)
			r.wantBitrate(target, 2)
			_, frames := r.sent(2.5, 3.5)
			if (last.Width < 256) != (mode != AdaptFrameRate) || (frames < 30) != (mode != AdaptSize) ||
				frames != int(math.Round(last.FrameRate)) || last.SourceWidth != 256 || last.SourceHeight != 192 || last.Quality < 40 {
				t.Errorf("%v, %d files: %d frames in a second, and %+v", mode, len(files), frames, last)
			}
		}
	}
}

func TestAdaptHolds720pAtAnyBitrate(t *testing.T) {
	if testing.Short() {
		t.Skip("encodes hundreds of large frames")
	}
	var images []image.Image
	for i := range 7 {
		images = append(images, testkit.Photo(t, 1280, 720, 3*i))
	}
	files := cameraFiles(t, images)
	for _, mode := range yieldingModes {
		for i, target := range []int{200e3, 800e3, 3e6, 12e6, 40e6} {
			r := newAdaptRun(t, SenderOptions{Adapt: mode, Bitrate: target}, images)
			if i%2 == int(mode)%2 && target < 40e6 { // which the files could not fill
				r.files = files
			}
			r.until(3.5)
			r.wantBitrate(target, 2)
			if _, frames := r.sent(2, 3); mode == AdaptBalanced && frames < 10 {
				t.Errorf("%d frames a second at %d bit/s", frames, target)
			}
		}
	}
}

func TestAdaptFallsAtOnceAndComesBack(t *testing.T) {
	const high, low = 2e6, 100e3
	images := smallClip(t)
	for i, mode := range yieldingModes {
		r := newAdaptRun(t, SenderOptions{Adapt: mode, Bitrate: high}, images)
		if i == 0 {
			r.files = cameraFiles(t, images)
		}
		r.until(0.5)
		r.setBitrate(low)
		r.until(2)
		r.wantBitrate(low, 0.5)
		r.setBitrate(high)
		if last := r.until(4); last.Width != 256 || last.FrameRate < 29 || r.changes(2) > 2 {
			t.Errorf("%v: %+v after %d changes", mode, last, r.changes(2))
		}
		r.setBitrate(low)
		r.until(4.2)
		r.setBitrate(0)
		if next := r.until(r.seconds() + 0.01); next.Width != 256 || next.Treatment == Skipped {
			t.Errorf("%v with no target: %+v", mode, next)
		}
	}
}

func TestAdaptClimbsSoonWhereThereIsRoom(t *testing.T) {
	images := smallClip(t)
	least := newAdaptRun(t, SenderOptions{Quality: defaultMinQuality}, images)
	least.until(1)
	need, _ := least.sent(0, 1)

	r := newAdaptRun(t, SenderOptions{Adapt: AdaptBalanced, Bitrate: int(need / 4)}, images)
	r.until(0.5)
	r.setBitrate(int(1.4 * need))
	if last := r.until(2.5); last.Width != 256 || last.FrameRate < 29 {
		t.Errorf("two seconds after there was room: %+v", last)
	}
}

// Some of these targets lie where a step just fits.
func TestAdaptDoesNotFlap(t *testing.T) {
	if testing.Short() {
		t.Skip("encodes thousands of frames")
	}
	images, random := smallClip(t), rand.New(rand.NewPCG(1, 1))
	for name, wander := range map[string]func(now float64) float64{
		"steady":   func(float64) float64 { return 1 },
		"noise":    func(float64) float64 { return 0.85 + 0.3*random.Float64() },
		"sawtooth": func(now float64) float64 { return 0.85 + 0.3*math.Mod(now, 3)/3 },
	} {
		for mean := 150e3; mean < 350e3; mean *= 1.12 {
			r := newAdaptRun(t, SenderOptions{Adapt: AdaptBalanced}, images)
			r.target = func(now float64) int { return int(mean * wander(now)) }
			r.until(18)
			if bits, _ := r.sent(3, 18); r.changes(0) > 1 || math.Abs(bits/15/mean-1) > 0.03 {
				t.Errorf("%s around %.0f: %d changes, %.0f bit/s", name, mean, r.changes(0), bits/15)
			}
		}
	}
}

func TestAdaptTakesAnyFrameRate(t *testing.T) {
	const target = 200e3
	images, random := smallClip(t), rand.New(rand.NewPCG(2, 2))
	jitter := make([]int, 200)
	for i, late := 0, 0; i < len(jitter); i++ {
		next := random.IntN(tick / 2)
		jitter[i], late = tick+next-late, next
	}
	paces := map[string][]int{
		"bursts": {10, 10, 3*tick - 20}, "slowing": slices.Concat(slices.Repeat([]int{tick}, 15), slices.Repeat([]int{6 * tick}, 99)),
	}
	if !testing.Short() {
		paces["120"], paces["25"], paces["29.97"], paces["2"] = []int{750}, []int{3600}, []int{3003}, []int{45000}
		paces["jitter"], paces["drops"] = jitter, []int{tick, tick, 2 * tick, tick, 3 * tick}
	}
	for name, gaps := range paces {
		for _, mode := range yieldingModes {
			r := newAdaptRun(t, SenderOptions{Adapt: mode, Bitrate: target}, images)
			r.gaps = gaps
			r.until(6)
			// With few frames a second, one that is a little late moves to another.
			if bits, _ := r.sent(2, 6); math.Abs(bits/4/target-1) > 0.07 || r.changes(3) > 1 {
				t.Errorf("%s, %v: %.0f bit/s, %d changes", name, mode, bits/4, r.changes(3))
			}
		}
	}
}

func TestAdaptOutlastsOddClocks(t *testing.T) {
	const target = 150e3
	r := newAdaptRun(t, SenderOptions{Adapt: AdaptBalanced, Bitrate: target}, smallClip(t))
	r.until(1)
	r.now += 60 * rtpjpeg.ClockRate
	if first := r.until(61.01); first.Treatment == Skipped {
		t.Error("the frame after a pause was skipped")
	}
	r.until(62.5)
	r.wantBitrate(target, 61)

	bits := 0
	for range 30 { // a clock that has stopped counts as running at the last rate
		if _, err := r.sender.SendImage(r.images[0], 5); err != nil {
			t.Fatal(err)
		}
		bits += 8 * r.sender.Report().Bytes
	}
	if math.Abs(float64(bits)/target-1) > 0.1 {
		t.Errorf("30 frames with one timestamp took %d bits", bits)
	}
}

func TestAdaptHoldsATargetBelowItsLowestStep(t *testing.T) {
	const target = 1000
	for _, mode := range yieldingModes {
		r := newAdaptRun(t, SenderOptions{Adapt: mode, Bitrate: target}, smallClip(t))
		last := r.until(300)
		if bits, _ := r.sent(0, 300); math.Abs(bits/300/target-1) > 0.1 || last.FrameRate >= 1 || last.Quality != defaultMinQuality {
			t.Errorf("%v: %.0f bit/s, %+v", mode, bits/300, last)
		}
		r.setBitrate(2e6)
		if last := r.until(303); last.Width != 256 {
			t.Errorf("%v, once there is room: %+v", mode, last)
		}
	}
}

func TestSkipLeavesItsShareUnused(t *testing.T) {
	for _, mode := range []Adaptation{AdaptQuality, AdaptBalanced} {
		r := newAdaptRun(t, SenderOptions{Adapt: mode, Bitrate: 400e3}, smallClip(t))
		r.until(1)
		bits, frames := r.sent(0.5, 1)
		for range 3 {
			for range 20 {
				r.sender.Skip(r.timestamp())
				r.now += tick
			}
			if report := r.sender.Report(); report.Treatment != Skipped || report.Bytes != 0 {
				t.Errorf("%v, after Skip: %+v", mode, report)
			}
			if next := r.until(r.seconds() + 0.01); math.Abs(8*float64(next.Bytes*frames)/bits-1) > 0.2 {
				t.Errorf("%v: a frame of %d bytes follows ones of %.0f", mode, next.Bytes, bits/8/float64(frames))
			}
		}
	}
}

func TestAdaptGoesOnAfterBadFrames(t *testing.T) {
	r := newAdaptRun(t, SenderOptions{Adapt: AdaptSize, Bitrate: 200e3}, smallClip(t))
	usual, file := r.until(0.2), cameraFiles(t, r.images)[0]
	for _, img := range []image.Image{nil, (*image.RGBA)(nil), new(image.Gray), &image.RGBA{Stride: 1024, Rect: image.Rect(0, 0, 256, 192)}} {
		_, imageErr := r.sender.SendImage(img, r.timestamp())
		_, fileErr := r.sender.SendJPEG(file[:100], r.timestamp())
		if !errors.Is(imageErr, ErrMalformed) || !errors.Is(fileErr, ErrMalformed) {
			t.Errorf("%T: %v; a cut file: %v", img, imageErr, fileErr)
		}
		if next := r.until(r.seconds() + 0.1); next.Width != usual.Width || next.Treatment != Encoded {
			t.Errorf("after %T: %+v", img, next)
		}
	}
}

func TestStepsKeepTheShapeAndFitTheHeader(t *testing.T) {
	for _, source := range []image.Point{{1280, 720}, {720, 1280}, {641, 479}, {4096, 2160}, {65500, 100}, {60, 50}, {1, 1}, {}} {
		for _, mode := range yieldingModes {
			steps := mode.appendSteps(nil, source)
			for i, s := range steps[1:] {
				before := steps[i]
				shape := float64(s.size.X) / float64(s.size.Y) * float64(source.Y) / float64(source.X)
				if s == before || s.size.X > before.size.X || s.size.Y > before.size.Y || s.size != source &&
					(s.size.X%8 != 0 || s.size.Y%8 != 0 || max(s.size.X, s.size.Y) > 2040 || math.Abs(shape-1) > 0.07) {
					t.Errorf("%v, %v: %+v follows %+v", source, mode, s, before)
				}
			}
			if last := steps[len(steps)-1]; last.maxRate != 1 {
				t.Errorf("%v, %v: the steps end with %+v", source, mode, last)
			}
		}
	}
}

// The picture is too wide for the header, so receivers have its size from an SDP.
func TestChangingSizesReachReceivers(t *testing.T) {
	source := image.Pt(2400, 136)
	images := []image.Image{testkit.Photo(t, source.X, source.Y, 0)}
	for _, format := range []rtpjpeg.Format{rtpjpeg.RFC2435, rtpjpeg.RFC2035} {
		t.Run(fmt.Sprint(format), func(t *testing.T) {
			r := newAdaptRun(t, SenderOptions{Adapt: AdaptSize, Packets: rtpjpeg.PacketizerOptions{Format: format}}, images)
			receiver, gstreamer := openReceiverOfSize(t, source), sentStream{}
			var widths []int
			r.deliver = func(packets []*rtp.Packet) {
				report := r.sender.Report()
				size := image.Pt(report.Width, report.Height)
				if got := receiveWhole(t, receiver, packets); got != size {
					t.Errorf("%v arrived as %v", size, got)
				}
				want := images[0]
				if size != source {
					want = r.sender.shrinker.Shrink(want, size)
				}
				rgba := *want.(*image.RGBA)
				rgba.Pix = slices.Clone(rgba.Pix)
				gstreamer.add(t, packets, sentPicture{fmt.Sprint(size), &rgba, report})
				widths = append(widths, size.X)
			}
			for _, target := range []int{500e3, 0, 2e6, 500e3} {
				r.setBitrate(target)
				r.until(r.seconds() + 0.01)
			}
			if widths[0] >= widths[2] || widths[1] != source.X || widths[2] >= source.X || widths[3] >= widths[2] {
				t.Errorf("the widths are %v", widths)
			}
			if format == rtpjpeg.RFC2435 && !testing.Short() { // GStreamer lacks types 4 and 5
				gstreamer.check(t)
			}
		})
	}
}

func TestAdaptDoesNotAllocate(t *testing.T) {
	r := newAdaptRun(t, SenderOptions{Adapt: AdaptBalanced, Bitrate: 150e3}, smallClip(t))
	r.files = cameraFiles(t, r.images)
	if r.until(0.5); testkit.Race {
		t.Skip("the race detector allocates")
	}
	r.frames = slices.Grow(r.frames, 1000)
	if allocations := testing.AllocsPerRun(5, func() { r.until(r.seconds() + 0.2) }); allocations != 0 {
		t.Errorf("%v allocations", allocations)
	}
}
