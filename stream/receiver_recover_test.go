package stream

import (
	"bytes"
	"fmt"
	"image"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/netsim/lossy"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/scenes"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

func planesOf(tb testing.TB, file []byte) *image.YCbCr {
	tb.Helper()
	d, err := codec.NewDecoder(codec.DecoderOptions{Hardware: codec.HardwareNever, Threads: 1})
	if err != nil {
		tb.Fatal(err)
	}
	defer d.Close()
	img := new(image.YCbCr)
	if err := d.DecodeYCbCr(img, file); err != nil {
		tb.Fatal(err)
	}
	return img
}

// wantEstimates checks the shares of a picture's tiles that are right and that are wrong.
func wantEstimates(t *testing.T, p *Picture, want *image.YCbCr, leastRight, mostWrong float64) {
	t.Helper()
	var grades scenes.Grades
	grades.Add(p, p.Image, want, p.grid)
	if grades.Right() < leastRight || grades.Wrong() > mostWrong {
		t.Errorf("%.3f of the tiles are right, %.3f fresh and %.3f wrong", grades.Right(), p.FreshShare(), grades.Wrong())
	}
}

// takeLevels adds to each plane of dst what from has more in its middle sample.
func takeLevels(dst, from *image.YCbCr) {
	others := pixels.PlanesOf(from)
	for c, plane := range pixels.PlanesOf(dst) {
		middle := plane.Size.Div(2)
		level := int(others[c].Row(middle.Y)[middle.X]) - int(plane.Row(middle.Y)[middle.X])
		for i, sample := range plane.Pix {
			plane.Pix[i] = byte(min(max(int(sample)+level, 0), 255))
		}
	}
}

func TestRecoverPaintsBehindGaps(t *testing.T) {
	senders := []struct {
		name string
		wiretest.Sender
		flags []string
	}{
		{"4:2:0", wiretest.Sender{Q: 75}, nil},
		{"4:2:2 with tables", wiretest.Sender{Q: 255}, []string{"-sample", "2x1", "-quality", "88,60"}},
		{"a marker a row", wiretest.Sender{Type: 64, Q: 75}, []string{"-restart", "1"}},
		{"too many markers to count", wiretest.Sender{Type: 64, Q: 75}, []string{"-restart", "2B"}},
		{"few markers", wiretest.Sender{Type: 2, Q: 75}, []string{"-restart", "7"}},
		{"whole 4:4:4 files", wiretest.Sender{WholeFile: true}, []string{"-sample", "1x1", "-optimize"}},
		{"whole grey files", wiretest.Sender{WholeFile: true}, []string{"-grayscale"}},
	}
	losses := map[string][]int{"scattered": {5, 17, 30}, "first": {0, 20}, "last": {12, -1}, "first and last": {0, 22, -1}, "burst": {9, 10, 11, 12}}
	if testing.Short() {
		senders = senders[:1]
	}
	for _, s := range senders {
		for name, lost := range losses {
			t.Run(s.name+"/"+name, func(t *testing.T) {
				on, off := openReceiver(t, ReceiverOptions{}), openReceiver(t, ReceiverOptions{ExactOnly: true})
				file, sender := photoFile(t, 488, 360, 1, s.flags...), s.Sender
				sender.Size = len(file)/48 + 1
				// Where the header is lost too, an earlier frame must have brought it.
				var before *image.RGBA
				if lost[0] == 0 && (s.Q == 255 || s.WholeFile) {
					packets := sender.Send(t, file).Packets
					before = pixelsOf(receiveOne(t, on, packets...).Image)
					receiveOne(t, off, packets...)
				}
				packets := wiretest.Without(sender.Send(t, file).Packets, lost...)
				p := receiveOne(t, on, packets...)
				wantTiles(t, p, reference(t, file), before)
				want := planesOf(t, file)
				if lost[0] == 0 && before == nil && p.FreshShare() == 0 { // nothing tells the levels
					takeLevels(want, p.Image)
				}
				wantEstimates(t, p, want, 0.96-0.03*float64(len(lost)), 0.003)

				var fresh []image.Rectangle
				for _, exact := range receiveAll(t, off, packets...) {
					fresh = exact.AppendFresh(nil)
					if exact.EstimatedShare() != 0 {
						t.Error("tiles are estimated with ExactOnly")
					}
				}
				if got := p.AppendFresh(nil); !slices.Equal(got, fresh) {
					t.Errorf("the fresh tiles are %v, and with ExactOnly %v", got, fresh)
				}
			})
		}
	}
}

// On a still picture, estimates come out as the exact pixels, colour included.
func TestRecoverIsExactOnAStillPicture(t *testing.T) {
	for _, flags := range [][]string{nil, {"-sample", "2x1", "-quality", "92"}, {"-restart", "1"}} {
		r, sender, file := openReceiver(t, ReceiverOptions{}), wiretest.Sender{Type: 64, Q: 255, Size: 500}, photoFile(t, 488, 360, 1, flags...)
		receiveOne(t, r, sender.Send(t, file).Packets...)
		for _, lost := range [][]int{{3, 11, 19}, {0, 7}, {4, 9, 14, -1}} {
			p := receiveOne(t, r, wiretest.Without(sender.Send(t, file).Packets, lost...)...)
			if p.EstimatedShare() == 0 || !bytes.Equal(pixelsOf(p.Image).Pix, reference(t, file).Pix) {
				t.Errorf("%v without packets %v: %v is estimated, and the picture must be the frame's", flags, lost, p.EstimatedShare())
			}
		}
	}
}

// A previous picture that is a row too low and too bright matches best at the
// wrong place, and no whole frame ever comes to correct it.
func TestRecoverDoesNotFollowAMistake(t *testing.T) {
	r, sender, file := openReceiver(t, ReceiverOptions{}), wiretest.Sender{Q: 75, Size: 500}, photoFile(t, 488, 360, 1)
	want := planesOf(t, file)
	mistaken := receiveOne(t, r, sender.Send(t, file).Packets...).Image
	for i := 100 * want.YStride; i < len(mistaken.Y); i++ {
		mistaken.Y[i] = byte(min(int(want.Y[i-16*want.YStride])+12, 255))
	}
	var last scenes.Error
	for n := range 4 {
		p := receiveOne(t, r, wiretest.Without(sender.Send(t, file).Packets, 2+n, 14+2*n, 24+3*n)...)
		wantEstimates(t, p, want, 0.8, 0.003)
		last = scenes.Error{}
		last.Add(p.Image, want)
	}
	if last.PSNR() < 45 {
		t.Errorf("four frames later the picture has %.1f dB", last.PSNR())
	}
}

// A dark band ends just where a packet is lost, so going on smoothly would
// turn all that follows dark. The tiles there may be stale in the previous picture.
func TestRecoverKeepsLevelsAcrossAHiddenEdge(t *testing.T) {
	want := planesOf(t, photoFile(t, 488, 360, 1))
	for i := range want.Y {
		switch row := i / want.YStride; {
		case row >= 128 && row < 160:
			want.Y[i] = 20
		case row >= 160 && row < 176:
			want.Y[i] = byte(i * i >> 3) // enough bytes to fill some packets
		case row >= 176 && row < 208:
			want.Y[i] = 230
		}
	}
	var file bytes.Buffer
	if err := codec.Encode(&file, want, nil); err != nil {
		t.Fatal(err)
	}
	want = planesOf(t, file.Bytes())
	const packetBytes = 200
	var h jfif.Header
	scan, err := h.Parse(file.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	mcuBytes, columns := scenes.MCUBytes(&h, file.Bytes()[scan:]), h.Grid().Columns
	packetsOfRows := func(first, last int) (packets []int) {
		for i := mcuBytes[first*columns][0] / packetBytes; i <= mcuBytes[(last+1)*columns-1][1]/packetBytes; i++ {
			packets = append(packets, i)
		}
		return packets
	}
	r, sender := openReceiver(t, ReceiverOptions{}), wiretest.Sender{Q: 75, Size: packetBytes}
	receiveOne(t, r, sender.Send(t, file.Bytes()).Packets...)
	for _, lost := range [][]int{packetsOfRows(7, 13), packetsOfRows(10, 10)} {
		p := receiveOne(t, r, wiretest.Without(sender.Send(t, file.Bytes()).Packets, lost...)...)
		var miss scenes.Error
		miss.Add(p.Image, want)
		if p.EstimatedShare() < 0.3 || miss.PSNR() < 40 {
			t.Errorf("without packets %v: %.2f is estimated, with %.1f dB", lost, p.EstimatedShare(), miss.PSNR())
		}
	}
}

// One band of detail lies between two blank areas, and the packets on both sides
// of it are lost with more detail in them. Nothing says in which row it belongs.
func TestRecoverDeclinesARunThatFitsAnywhere(t *testing.T) {
	want := planesOf(t, photoFile(t, 480, 352, 1))
	random := rand.New(rand.NewPCG(1, 1))
	for i := range want.Y {
		if row := i / want.YStride / 16; row == 3 || row == 7 || row == 18 {
			want.Y[i] = byte(random.Uint32())
		} else {
			want.Y[i] = 128
		}
	}
	for i := range want.Cb {
		want.Cb[i], want.Cr[i] = 128, 128
	}
	var file bytes.Buffer
	if err := codec.Encode(&file, want, nil); err != nil {
		t.Fatal(err)
	}
	r, sender := openReceiver(t, ReceiverOptions{}), wiretest.Sender{Q: 75, Size: file.Len() / 30}
	packets := sender.Send(t, file.Bytes()).Packets
	p := receiveOne(t, r, slices.Concat(packets[:3], packets[12:17], packets[len(packets)-2:])...)
	wantEstimates(t, p, planesOf(t, file.Bytes()), 0.25, 0)
}

// After a cut, nothing tells the levels of a frame that has lost its start.
func TestRecoverKeepsThePictureIfAllIsInDoubt(t *testing.T) {
	r, sender := openReceiver(t, ReceiverOptions{}), wiretest.Sender{Q: 75, Size: 500}
	var shots [2]bytes.Buffer
	for i, name := range []string{"indoor-room-q90-422-rst.jpg", "dandelions-q75-420.jpg"} {
		if err := codec.Encode(&shots[i], scenes.Pan(image.Pt(960, 544), planesOf(t, testkit.Testdata(t, name))).Frame(0), nil); err != nil {
			t.Fatal(err)
		}
	}
	before := pixelsOf(receiveOne(t, r, sender.Send(t, shots[0].Bytes()).Packets...).Image)
	p := receiveOne(t, r, sender.Send(t, shots[1].Bytes()).Packets[1:]...)
	if p.FreshShare()+p.EstimatedShare() != 0 || !bytes.Equal(pixelsOf(p.Image).Pix, before.Pix) {
		t.Errorf("%v is fresh and %v estimated; want the picture before", p.FreshShare(), p.EstimatedShare())
	}
}

// Tables that change from frame to frame cannot be assumed, so nothing is fresh.
func TestRecoverGuessesLostTables(t *testing.T) {
	r, sender := openReceiver(t, ReceiverOptions{}), wiretest.Sender{Type: 64, Q: 255, Size: 500}
	var file []byte
	for _, quality := range []string{"70", "75"} {
		file = photoFile(t, 488, 360, 1, "-quality", quality, "-restart", "1")
		receiveOne(t, r, sender.Send(t, file).Packets...)
	}
	p := receiveOne(t, r, sender.Send(t, file).Packets[1:]...)
	if p.FreshShare() != 0 || !p.Assumed {
		t.Errorf("%v of a frame with guessed tables is fresh; Assumed is %v", p.FreshShare(), p.Assumed)
	}
	wantEstimates(t, p, planesOf(t, file), 0.9, 0)
}

func TestRecoverFindsTheScansEnd(t *testing.T) {
	file := photoFile(t, 488, 360, 1)
	scan := bytes.TrimSuffix(file, []byte{0xFF, 0xD9})
	for name, c := range map[string]struct {
		file   []byte
		height int
	}{
		"no EOI":          {scan, 360},
		"zeros":           {slices.Concat(scan, make([]byte, 1500)), 360},
		"EOI and padding": {slices.Concat(file, file[2000:4000]), 360},
		"surplus rows":    {file, 328},
	} {
		t.Run(name, func(t *testing.T) {
			r, sender := openReceiver(t, ReceiverOptions{}), wiretest.Sender{Q: 75, Size: 500}
			send := func() []*rtp.Packet {
				packets := sender.Send(t, c.file).Packets
				for _, p := range packets {
					p.Payload[7] = byte(c.height / 8)
				}
				return packets
			}
			want := receiveOne(t, r, send()...).Image
			wantEstimates(t, receiveOne(t, r, wiretest.Without(send(), 4, 15)...), want, 0.88, 0)
		})
	}
}

func TestRecoverWeavesEstimatedFields(t *testing.T) {
	r, sender, file := openReceiver(t, ReceiverOptions{}), wiretest.Sender{Q: 75, Size: 500}, photoFile(t, 488, 352, 1)
	var packets []*rtp.Packet
	for i, field := range []rtpjpeg.Field{rtpjpeg.FieldOdd, rtpjpeg.FieldEven} {
		sender.Specific = uint8(field)
		packets = append(packets, wiretest.Without(sender.Send(t, file).Packets, 5+10*i)...)
	}
	p := receiveOne(t, r, packets...)
	img := pixelsOf(p.Image)
	wantTiles(t, p, img, img) // the rectangles cover it once
	if len(p.AppendEstimated(nil)) == 0 || p.FreshShare()+p.EstimatedShare() < 0.9 {
		t.Errorf("%v is fresh, and %v estimated", p.FreshShare(), p.EstimatedShare())
	}
}

func TestRecoverOnTheHardKinds(t *testing.T) {
	if testing.Short() {
		t.Skip("the scenes are slow to draw")
	}
	size := image.Pt(960, 544)
	photos := []*image.YCbCr{planesOf(t, testkit.Testdata(t, "indoor-room-q90-422-rst.jpg")), planesOf(t, testkit.Testdata(t, "dandelions-q75-420.jpg"))}
	for _, scene := range append(scenes.Hard(size, photos), scenes.Pan(size, photos[1])) {
		t.Run(scene.Name, func(t *testing.T) {
			wantRecovered(t, scene, jfif.Sampling420, 16)
		})
	}
}

func TestRecoverOnPages(t *testing.T) {
	if testing.Short() {
		t.Skip("it takes seconds")
	}
	for _, scene := range scenes.Pages(image.Pt(1280, 720)) {
		for _, sampling := range []jfif.Sampling{jfif.Sampling420, jfif.Sampling422} {
			t.Run(fmt.Sprint(scene.Name, " in ", sampling), func(t *testing.T) { wantRecovered(t, scene, sampling, 24) })
		}
	}
}

// wantRecovered sends a scene without restart markers, and loses 5% of the packets behind its first frame.
func wantRecovered(t *testing.T, scene scenes.Scene, sampling jfif.Sampling, frames int) {
	on, off := openReceiver(t, ReceiverOptions{}), openReceiver(t, ReceiverOptions{ExactOnly: true})
	encoder, err := codec.NewEncoder(codec.EncoderOptions{Hardware: codec.HardwareNever, Threads: 1, Sampling: sampling})
	if err != nil {
		t.Fatal(err)
	}
	defer encoder.Close()
	sender, link := wiretest.Sender{Q: 75, Size: 1380}, lossy.New(lossy.Options{Seed: 1, Loss: 0.05})
	var grades scenes.Grades
	var with, without scenes.Error
	var exact *Picture
	for n := range frames {
		file, err := encoder.Append(nil, scene.Frame(n))
		if err != nil {
			t.Fatal(err)
		}
		want, packets := planesOf(t, file), sender.Send(t, file).Packets
		if n > 0 {
			packets = link.Send(packets)
		}
		p := receiveOne(t, on, packets...)
		for _, next := range receiveAll(t, off, packets...) {
			exact = next
		}
		grades.Add(p, p.Image, want, p.grid)
		with.Add(p.Image, want)
		without.Add(exact.Image, want)
	}
	t.Logf("%.3f right, %.4f wrong and %.3f at worst; %.1f dB, and %.1f without", grades.Right(), grades.Wrong(), grades.Worst(), with.PSNR(), without.PSNR())
	if grades.Right() < 0.8 || grades.Wrong() > 0.01 || grades.Worst() > 0.1 || with.PSNR() < without.PSNR() {
		t.Fail()
	}
}

func TestRecoverDoesNotAllocate(t *testing.T) {
	if testkit.Race {
		t.Skip("the race detector allocates")
	}
	var page bytes.Buffer
	if err := codec.Encode(&page, scenes.Pages(image.Pt(640, 240))[1].Frame(0), nil); err != nil {
		t.Fatal(err)
	}
	wantNoAllocations(t, photoFile(t, 320, 240, 1))
	wantNoAllocations(t, page.Bytes())
}

func wantNoAllocations(t *testing.T, file []byte) {
	r := openReceiver(t, ReceiverOptions{Hardware: codec.HardwareNever})
	loop := wiretest.NewLoop((&wiretest.Sender{Q: 75, Size: 300}).Send(t, file).Packets)
	var came []*rtp.Packet
	var estimated float64
	round := func() {
		for n := range 4 {
			came = slices.Delete(append(came[:0], loop.Next()...), 3*n, 3*n+1)
			came = slices.Delete(came, 11, 12+n)
			drain(r, came, func(p *Picture) { estimated += p.EstimatedShare() })
		}
	}
	for range 6 {
		round()
	}
	if allocations := testing.AllocsPerRun(2, round); allocations != 0 || estimated == 0 {
		t.Errorf("%v allocations; %v pictures' worth was estimated", allocations, estimated)
	}
}

// BenchmarkRecover sets patterns of loss beside whole frames. None should cost
// more than a few of those.
func BenchmarkRecover(b *testing.B) {
	file := testkit.Testdata(b, "dandelions-q75-420.jpg")
	for _, size := range []int{1380, 200, 48} {
		for _, percent := range []int{0, 5, 20, 50, 90} {
			b.Run(fmt.Sprintf("%dB/%d%%", size, percent), func(b *testing.B) {
				r := openReceiver(b, ReceiverOptions{Hardware: codec.HardwareNever, Threads: 1})
				loop, random := wiretest.NewLoop((&wiretest.Sender{Q: 75, Size: size}).Send(b, file).Packets), rand.New(rand.NewPCG(1, 1))
				var came []*rtp.Packet
				var painted float64
				drain(r, loop.Next(), func(*Picture) {})
				for b.Loop() {
					came = slices.DeleteFunc(append(came[:0], loop.Next()...), func(*rtp.Packet) bool { return random.IntN(100) < percent })
					drain(r, came, func(p *Picture) { painted += p.FreshShare() + p.EstimatedShare() })
				}
				b.ReportMetric(100*painted/float64(b.N), "%painted")
			})
		}
	}
}
