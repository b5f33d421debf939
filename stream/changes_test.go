package stream

import (
	"errors"
	"fmt"
	"image"
	"image/color"
	"image/draw"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/scenes"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// A leg is a Sender and a Receiver, with no delay between them.
type leg struct {
	tb       testing.TB
	sender   *Sender
	receiver *Receiver
	oneWay   bool   // there is no feedback
	gap      uint32 // between timestamps

	timestamp uint32
	bytes     int
	picture   *Picture // the newest
	message   []byte
}

func newLeg(tb testing.TB, options SenderOptions) *leg {
	options.Threads, options.Hardware = 1, codec.HardwareNever
	return &leg{tb: tb, sender: openSender(tb, options), receiver: openReceiver(tb, ReceiverOptions{Threads: 1, Hardware: codec.HardwareNever}), gap: 3000}
}

// send sends a picture, of which some packets may be lost.
func (l *leg) send(img image.Image, lost ...int) Report {
	packets, err := l.sender.SendImage(img, l.timestamp)
	if len(lost) > 0 {
		packets = wiretest.Without(packets, lost...)
	}
	return l.deliver(packets, err)
}

func (l *leg) deliver(packets []*rtp.Packet, err error) Report {
	for _, packet := range packets {
		err = errors.Join(err, l.receiver.Push(packet))
	}
	l.receiver.Flush()
	for p := l.receiver.Pop(); p != nil; p = l.receiver.Pop() {
		if l.picture != nil {
			l.picture.Release()
		}
		l.picture = p
	}
	if l.message = l.receiver.AppendFeedback(l.message[:0]); len(l.message) > 0 && !l.oneWay {
		err = errors.Join(err, l.sender.Feedback(l.message))
	}
	if err != nil {
		l.tb.Fatal(err)
	}
	l.timestamp, l.bytes = l.timestamp+l.gap, l.bytes+l.sender.Report().Bytes
	return l.sender.Report()
}

// settle sends a picture until it has settled, and returns the frames that took.
func (l *leg) settle(img image.Image) (frames int) {
	l.tb.Helper()
	for frames = 1; !l.send(img).Settled; frames++ {
		if frames == 300 {
			l.tb.Fatalf("the picture does not settle: %+v", l.sender.Report())
		}
	}
	return frames
}

func (l *leg) psnr(want *image.YCbCr) float64 {
	var e scenes.Error
	e.Add(l.picture.Image, want)
	return e.PSNR()
}

func panning(tb testing.TB, size image.Point) scenes.Scene {
	return scenes.Pan(size, planesOf(tb, testkit.Testdata(tb, "dandelions-q75-420.jpg")))
}

// framesOf returns a function that plays a scene's first frames to and fro.
func framesOf(scene scenes.Scene, count int) func(int) *image.YCbCr {
	var frames []*image.YCbCr
	for n := range count {
		frames = append(frames, scene.Frame(n))
	}
	return func(n int) *image.YCbCr {
		n %= 2*count - 2
		return frames[min(n, 2*count-2-n)]
	}
}

func TestChangesOfAnySizeAndKind(t *testing.T) {
	l := newLeg(t, SenderOptions{Changes: true, Quality: 95})
	for _, size := range []image.Point{{1, 1}, {17, 9}, {203, 117}, {2600, 20}, {3, 2100}} {
		img := testkit.Photo(t, size.X, size.Y, 0)
		for flags, ratio := range map[string]image.YCbCrSubsampleRatio{
			"": image.YCbCrSubsampleRatio420, "2x2": image.YCbCrSubsampleRatio420, "2x1": image.YCbCrSubsampleRatio422,
		} {
			var report Report
			if flags == "" {
				report = l.send(img)
			} else {
				report = l.deliver(l.sender.SendJPEG(testkit.Cjpeg(t, img, "-quality", "95", "-sample", flags), l.timestamp))
			}
			got := l.picture.Image
			if !report.Changes || !l.picture.Complete() || got.Rect != img.Rect || got.SubsampleRatio != ratio || testkit.MeanDifference(got, img) > 4 {
				t.Errorf("%v %s: %v in %v, off by %.1f; %+v", size, flags, got.Rect, got.SubsampleRatio, testkit.MeanDifference(got, img), report)
			}
			file, err := l.picture.JPEG()
			if err != nil || testkit.MeanDifference(testkit.Djpeg(t, file), got) > 4 {
				t.Errorf("%v %s: the picture's file differs: %v", size, flags, err)
			}
		}
	}
}

func TestChangesCarryNoiseThroughTheSmallestPackets(t *testing.T) {
	l := newLeg(t, SenderOptions{Changes: true, Quality: 100, Packets: rtpjpeg.PacketizerOptions{MTU: 154}})
	img := image.NewGray(image.Rect(0, 0, 48, 32))
	for i := range img.Pix {
		img.Pix[i] = byte(i * i * 31 >> 3 & 1 * 255)
	}
	packets, err := l.sender.SendImage(img, 0)
	if slices.ContainsFunc(packets, func(p *rtp.Packet) bool { return p.MarshalSize() > 154 }) {
		t.Error("a packet is over the MTU")
	}
	if l.deliver(packets, err); !l.picture.Complete() {
		t.Errorf("%.2f of the tiles are fresh: %v", l.picture.FreshShare(), l.picture.Err)
	}
	for _, o := range []rtpjpeg.PacketizerOptions{{MTU: 153}, {Format: rtpjpeg.RFC2035}} {
		if _, err := NewSender(SenderOptions{Changes: true, Packets: o}); !errors.Is(err, ErrUnsupported) {
			t.Errorf("%+v: %v", o, err)
		}
	}
}

func TestChangesGoOnAfterBadFrames(t *testing.T) {
	l, img := newLeg(t, SenderOptions{Changes: true}), testkit.Photo(t, 64, 48, 0)
	l.send(img)
	for _, bad := range []image.Image{nil, (*image.RGBA)(nil), new(image.Gray), &image.RGBA{Rect: img.Rect}, &codec.NV12{Width: 8, Height: 8}} {
		if _, err := l.sender.SendImage(bad, 0); !errors.Is(err, ErrMalformed) {
			t.Errorf("%T: %v", bad, err)
		}
	}
	if _, err := l.sender.SendJPEG(sendPhoto(t)[:900], 0); err == nil {
		t.Error("half a file is taken")
	}
	if report := l.send(img); report.Tiles > 0 || !l.picture.Complete() {
		t.Errorf("%+v, with %.2f fresh", report, l.picture.FreshShare())
	}
}

func TestAStillPageSharpensAndThenCostsNothing(t *testing.T) {
	l, page := newLeg(t, SenderOptions{Changes: true, Bitrate: 300e3}), scenes.Pages(image.Pt(640, 360))[0].Frame(0)
	l.send(page, 2)
	first, frames := l.psnr(page), l.settle(page)
	if rate := 8 * 30 * l.bytes / frames; l.psnr(page) < 42 || first > 30 || rate > 360e3 || l.picture.Image.Rect != page.Rect {
		t.Errorf("from %.1f to %.1f dB in %d frames at %d bit/s", first, l.psnr(page), frames, rate)
	}
	for range 90 {
		if report := l.send(page); report.Bytes != 44 || !report.Settled || len(l.picture.AppendSent(nil)) > 0 {
			t.Fatalf("a still frame: %+v", report)
		}
	}
}

func TestFeedbackBringsJustWhatIsLacking(t *testing.T) {
	l, img := newLeg(t, SenderOptions{Changes: true}), testkit.Photo(t, 320, 240, 0)
	l.send(img, 1)
	stale := l.picture.AppendStale(nil)
	if l.send(img); len(stale) == 0 || !slices.Equal(l.picture.AppendSent(nil), stale) || !l.picture.Complete() {
		t.Errorf("%v were stale, and %v came again", stale, l.picture.AppendSent(nil))
	}

	l.receiver, l.picture = openReceiver(t, ReceiverOptions{}), nil
	if l.send(img); l.picture != nil {
		t.Error("a new receiver shows a picture of which no tile has come")
	}
	if report := l.send(img); report.Tiles != 20*15 || !l.picture.Complete() {
		t.Errorf("a new receiver gets %d tiles", report.Tiles)
	}
}

func TestEveryTileIsRefreshedWithinTwoSeconds(t *testing.T) {
	img := testkit.Photo(t, 160, 96, 0)
	for _, bitrate := range []int{0, 60e3, 1e6} {
		for _, gap := range []uint32{1500, 3000, 18000, 72000, 90000} {
			l := newLeg(t, SenderOptions{Changes: true, Bitrate: bitrate})
			l.oneWay, l.gap = true, gap
			var sentAt [10 * 6]uint32
			for l.timestamp < 6*rtpjpeg.ClockRate {
				l.send(img)
				sent := l.picture.AppendSent(nil)
				for tile := range sentAt {
					if l.picture.Timestamp-sentAt[tile] > 2*rtpjpeg.ClockRate {
						t.Fatalf("%d bit/s, gap %d: tile %d went at %d, and it is %d", bitrate, gap, tile, sentAt[tile], l.picture.Timestamp)
					}
					if slices.ContainsFunc(sent, image.Pt(tile%10*16, tile/10*16).In) {
						sentAt[tile] = l.picture.Timestamp
					}
				}
			}
			if bitrate > 0 && 8*l.bytes/6 > bitrate*11/10 {
				t.Errorf("gap %d: %d bit/s of %d", gap, 8*l.bytes/6, bitrate)
			}
		}
	}
}

func TestCompleteOnlyWaitsForLostChanges(t *testing.T) {
	l, img := newLeg(t, SenderOptions{Changes: true}), testkit.Photo(t, 320, 240, 0)
	l.receiver, l.oneWay = openReceiver(t, ReceiverOptions{Packets: rtpjpeg.DepacketizerOptions{CompleteOnly: true}}), true
	l.send(img, 1)
	l.oneWay = false
	if l.send(img); l.picture != nil || l.receiver.Stats().Drops[rtpjpeg.DropIncomplete] != 2 {
		t.Errorf("a picture with stale tiles: %+v", l.receiver.Stats())
	}
	if l.send(img); l.picture == nil {
		t.Error("the repaired picture is not shown")
	}
}

func TestChangesThatAreLostKeepTheWholeFrameBefore(t *testing.T) {
	l := newLeg(t, SenderOptions{Changes: true})
	l.send(testkit.Photo(t, 320, 240, 40))
	img := testkit.Photo(t, 320, 240, 0)
	var before *image.YCbCr
	for _, on := range []bool{false, true} {
		before = clonePlanes(l.picture.Image)
		if err := l.sender.SetChanges(on); err != nil {
			t.Fatal(err)
		}
		if l.send(img, map[bool][]int{true: {1, 2}}[on]...); l.picture.Frame.HasChanges() != on || l.picture.Complete() == on {
			t.Fatalf("changes %v: %.2f fresh", on, l.picture.FreshShare())
		}
	}
	for _, r := range l.picture.AppendStale(nil) {
		if !samePlanes(l.picture.Image, before, r) {
			t.Errorf("%v is not as it was", r)
		}
	}
}

func TestChangesThatAreLostShowNothingFromBeforeInterlacedFrames(t *testing.T) {
	l := newLeg(t, SenderOptions{Changes: true})
	l.send(image.NewGray(image.Rect(0, 0, 320, 240)))
	l.deliver(l.sender.packetizer.PacketizeField(photoFile(t, 320, 120, 0), l.timestamp, rtpjpeg.FieldSingle))
	if err := errors.Join(l.sender.SetChanges(false), l.sender.SetChanges(true)); err != nil {
		t.Fatal(err)
	}
	l.send(testkit.Photo(t, 320, 240, 0), 1)
	if at := l.picture.AppendStale(nil)[0].Inset(4).Min; l.picture.Image.YCbCrAt(at.X, at.Y).Y != pixels.MidGrey {
		t.Errorf("a stale tile has %v", l.picture.Image.At(at.X, at.Y))
	}
}

func TestChangesTakeVideoRange(t *testing.T) {
	l, img := newLeg(t, SenderOptions{Changes: true, Range: codec.RangeVideo}), image.NewYCbCr(image.Rect(0, 0, 32, 16), image.YCbCrSubsampleRatio422)
	pixels.Fill(img.Y, 235)
	if l.send(img); l.picture.Image.Y[0] < 254 || l.picture.Image.SubsampleRatio != img.SubsampleRatio {
		t.Errorf("white is %d, in %v", l.picture.Image.Y[0], l.picture.Image.SubsampleRatio)
	}
}

func TestChangesGoOnAsSoonAsTheBitrateIsBack(t *testing.T) {
	l := newLeg(t, SenderOptions{Changes: true, Bitrate: 1000})
	l.send(testkit.Photo(t, 320, 240, 0))
	if err := l.sender.SetBitrate(1e6); err != nil {
		t.Fatal(err)
	}
	if report := l.send(testkit.Photo(t, 320, 240, 40)); report.Treatment == Skipped {
		t.Errorf("frames are skipped for another %.0f s", l.sender.changes.debt)
	}
}

// At a low quality, a plain part changes by less than would be worth its bits amid detail.
func TestChangesLeaveNoGhost(t *testing.T) {
	l, plain := newLeg(t, SenderOptions{Changes: true, Quality: 12}), image.Rect(0, 0, 320, 64)
	for n, level := range []byte{40, 220, 131, 128} {
		img := testkit.Photo(t, 320, 240, n)
		draw.Draw(img, plain, image.NewUniform(color.Gray{level}), image.Point{}, draw.Src)
		l.send(img)
		if difference := testkit.MaxDifference(l.picture.Image.SubImage(plain.Inset(8)), img.SubImage(plain.Inset(8))); difference > 2 {
			t.Errorf("frame %d has a ghost of %d levels, at quality %d", n, difference, l.sender.Report().Quality)
		}
	}
}

func TestOnlyMotionShrinksChanges(t *testing.T) {
	size := image.Pt(480, 272)
	scrolling := framesOf(scenes.Pages(size)[2], 8)
	l := newLeg(t, SenderOptions{Changes: true, Bitrate: 100e3})
	for n := range 120 {
		if report := l.send(scrolling(n)); n < 30 && report.Width != size.X || n == 119 && report.Width == size.X {
			t.Fatalf("frame %d of scrolling is %d wide", n, report.Width)
		}
	}
	if l.settle(scrolling(0)); l.picture.Image.Rect.Size() != size {
		t.Errorf("the page has settled at %v", l.picture.Image.Rect)
	}

	for n := range 120 {
		img, window := clonePlanes(scrolling(0)), image.Rect(0, 0, size.X, 160)
		to, from := pixels.PlanesOf(img), pixels.PlanesOf(scrolling(n))
		to[0].CopyRect(&from[0], window)
		if report := l.send(img); report.Width != size.X {
			t.Fatalf("frame %d of a window that scrolls is %d wide", n, report.Width)
		}
	}
}

// Where every tile changes, they must still keep up with whole frames at their leanest.
func TestChangesHoldTheBitrateWhereAllMoves(t *testing.T) {
	size := image.Pt(320, 176)
	photo := planesOf(t, testkit.Testdata(t, "dandelions-q75-420.jpg"))
	hard := scenes.Hard(size, []*image.YCbCr{photo, photo})
	for _, scene := range []scenes.Scene{scenes.Pan(size, photo), hard[0], hard[1], hard[2]} {
		frame := framesOf(scene, 8)
		for _, bitrate := range []int{1e6, 3e6} {
			var errs [2]scenes.Error
			for i, options := range []SenderOptions{{Packets: rtpjpeg.PacketizerOptions{Format: rtpjpeg.RFC2035}, RestartInterval: RestartNone}, {Changes: true}} {
				options.Bitrate = bitrate
				l := newLeg(t, options)
				for n := range 90 {
					if l.send(frame(n)); n < 30 {
						l.bytes = 0
					} else {
						errs[i].Add(l.picture.Image, frame(n))
					}
				}
				if rate := 4 * l.bytes; i == 1 && (rate > bitrate*106/100 || rate < bitrate*90/100) {
					t.Errorf("%s: %d bit/s of %d", scene.Name, rate, bitrate)
				}
			}
			if errs[1].PSNR() < errs[0].PSNR()-0.2 {
				t.Errorf("%s at %d bit/s: %.2f dB, and whole frames %.2f", scene.Name, bitrate, errs[1].PSNR(), errs[0].PSNR())
			}
		}
	}
}

func TestChangesDoNotAllocate(t *testing.T) {
	if testkit.Race {
		t.Skip("the race detector allocates")
	}
	frame, file := framesOf(panning(t, image.Pt(320, 176)), 4), photoFile(t, 320, 176, 0)
	for _, options := range []SenderOptions{{Changes: true}, {Changes: true, Bitrate: 1e6}, {Changes: true, Bitrate: 1e5}, {Bitrate: 1e6}} {
		l := newLeg(t, options)
		round := func() {
			for n := range 24 {
				packets, err := l.sender.SendImage(frame(min(n, 18)), l.timestamp)
				l.deliver(packets[:max(len(packets)-n%8/7, 0)], err)
			}
			l.deliver(l.sender.SendJPEG(file, l.timestamp))
		}
		for range 12 {
			round()
		}
		if allocations := testing.AllocsPerRun(4, round); allocations > 0 {
			t.Errorf("%+v: %v allocations", options, allocations)
		}
	}
}

// BenchmarkChangesLeg times a 720p frame from picture to picture.
func BenchmarkChangesLeg(b *testing.B) {
	size := image.Pt(1280, 720)
	photo := planesOf(b, testkit.Testdata(b, "dandelions-q75-420.jpg"))
	moving := framesOf(scenes.Pan(size, photo), 8)
	for name, frame := range map[string]func(int) *image.YCbCr{"panning": moving, "still": func(int) *image.YCbCr { return moving(0) }} {
		for _, options := range []SenderOptions{{}, {Changes: true}, {Changes: true, Bitrate: 4e6}} {
			b.Run(fmt.Sprintf("%s/changes=%v/bitrate=%d", name, options.Changes, options.Bitrate), func(b *testing.B) {
				l, n := newLeg(b, options), 0
				for ; n < 120; n++ {
					l.send(frame(n))
				}
				b.ReportAllocs()
				for ; b.Loop(); n++ {
					l.send(frame(n))
				}
				b.ReportMetric(float64(l.bytes/n), "bytes/frame")
			})
		}
	}
}
