package stream

import (
	"bytes"
	"errors"
	"image"
	"io/fs"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/netsim/lossy"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/rtpjpeg"
)

// tiledFile has an odd number of 8-pixel columns, intervals that span rows, and a short last one.
func tiledFile(tb testing.TB, frame int) []byte {
	return photoFile(tb, 168, 104, frame, "-restart", "4B")
}

func tiledSender() *wiretest.Sender {
	return &wiretest.Sender{Type: 64, Q: 75, Aligned: true, Size: 300}
}

func TestReceiverCarriesTilesOver(t *testing.T) {
	eachBackend(t, func(t *testing.T, options ReceiverOptions) {
		r, s := openReceiver(t, options), tiledSender()
		var before *image.RGBA
		var held []*Picture
		var shown []*image.RGBA
		for _, step := range []struct {
			file []byte
			lost []int
			grey bool
		}{
			{tiledFile(t, 0), []int{0, 5}, true},
			{tiledFile(t, 1), []int{0, 3}, false},
			{tiledFile(t, 2), nil, false},
			{tiledFile(t, 0), []int{2}, false},
			{photoFile(t, 160, 104, 1, "-restart", "4B"), []int{1}, true},
			{photoFile(t, 160, 104, 1, "-restart", "4B", "-sample", "2x1"), []int{4}, true},
			{tiledFile(t, 1), []int{1}, true},
		} {
			p := receiveOne(t, r, wiretest.Without(s.Send(t, step.file).Packets, step.lost...)...)
			if p.Complete() != (step.lost == nil) || p.FreshShare() < 0.7 || p.Err != nil || p.Assumed {
				t.Fatalf("picture %d: share %v, error %v", len(held), p.FreshShare(), p.Err)
			}
			if step.grey {
				before = nil
			}
			before = wantTiles(t, p, reference(t, step.file), before)
			held, shown = append(held, p), append(shown, before)
		}
		r.Close()
		for i, p := range held {
			if !bytes.Equal(pixelsOf(p.Image).Pix, shown[i].Pix) {
				t.Errorf("picture %d changed while it was held", i)
			}
		}
	})
}

func TestFreshRectanglesAreTheRFCsTiles(t *testing.T) {
	sent := (&wiretest.Sender{Type: 4, Q: 75, Size: 1400}).Send(t, tiledFile(t, 0))
	p := receiveOne(t, openReceiver(t, ReceiverOptions{}), sent.Packets[2], sent.Packets[3], sent.Packets[19])
	// The frame is 21 columns wide, which counts as 22 (RFC 2035 section 4.4).
	want := []image.Rectangle{image.Rect(128, 0, 168, 16), image.Rect(0, 16, 80, 32), image.Rect(160, 96, 168, 104)}
	if got := p.AppendFresh(nil); !slices.Equal(got, want) || p.FreshShare() != 9.0/77 {
		t.Errorf("share %v in %v, want 9/77 in %v", p.FreshShare(), got, want)
	}
}

func TestDamagedFrameIsAValidFile(t *testing.T) {
	for _, s := range []wiretest.Sender{{Type: 4, Q: 75}, {Type: 64, Aligned: true, MarkerCloses: true}, {Type: 64}, {}} {
		s.Size = 150
		p := receiveOne(t, openReceiver(t, ReceiverOptions{}), wiretest.Without(s.Send(t, tiledFile(t, 0)).Packets, 4, 11)...)
		// With no picture before it, both are grey where nothing came.
		if !bytes.Equal(reference(t, p.Frame.JPEG()).Pix, pixelsOf(p.Image).Pix) || p.Complete() {
			t.Errorf("%+v: djpeg finds another picture in the file", s)
		}
	}
}

func TestReceiverFlagsAssumedTables(t *testing.T) {
	r, s := openReceiver(t, ReceiverOptions{ExactOnly: true}), wiretest.Sender{Type: 64, Size: 300}
	for range 2 {
		if pictures := receiveAll(t, r, s.Send(t, tiledFile(t, 1)).Packets[1:]...); len(pictures) > 0 {
			t.Fatal("a picture came before the tables were steady")
		}
		wantPictures(t, r, receive(t, r, s.Send(t, tiledFile(t, 0)).Packets...), tiledFile(t, 0))
	}
	p := receiveOne(t, r, s.Send(t, tiledFile(t, 1)).Packets[1:]...)
	wantTiles(t, p, reference(t, tiledFile(t, 1)), reference(t, tiledFile(t, 0)))
	if !p.Assumed {
		t.Error("the picture is not flagged")
	}
}

func TestReceiverWaitsUntilExpire(t *testing.T) {
	r, s := openReceiver(t, ReceiverOptions{}), tiledSender()
	first, second := s.Send(t, tiledFile(t, 0)), s.Send(t, tiledFile(t, 1))
	early := receive(t, r, slices.Concat(wiretest.Without(first.Packets, 2), second.Packets[:3])...)
	if timestamp, ok := r.Waiting(); len(early) > 0 || !ok || timestamp != first.Timestamp {
		t.Fatalf("%d pictures, and Waiting = %d, %t", len(early), timestamp, ok)
	}
	r.Expire()
	wantTiles(t, r.Pop(), reference(t, first.File), nil)
	wantPictures(t, r, receive(t, r, second.Packets[3:]...), second.File)
}

// corrupt returns the file with invalid codes in the middle of a restart interval.
func corrupt(tb testing.TB, file []byte, interval int) []byte {
	f := new(wiretest.Sender).Send(tb, file)
	at := len(file) - len(f.Scan) + f.Starts[interval] + 100
	return slices.Concat(file[:at], bytes.Repeat([]byte{0, 0xFF}, 5), []byte{0}, file[at:])
}

func TestReceiverKeepsWhatCorruptionSpares(t *testing.T) {
	marked, plain := photoFile(t, 160, 96, 0, "-restart", "1"), photoFile(t, 320, 200, 0)
	for name, c := range map[string]struct {
		sent, file  []byte
		least, most float64
	}{
		"a fault in one interval": {corrupt(t, marked, 2), marked, 5.0 / 6, 5.0 / 6},
		"a marker missing":        {bytes.Replace(marked, []byte{0xFF, 0xD2}, nil, 1), marked, 2.0 / 6, 3.0 / 6},
		"cut short by the sender": {plain[:len(plain)-1000], plain, 0.3, 0.9},
		"a fault and no markers":  {corrupt(t, plain, 0), plain, 0, 0},
	} {
		t.Run(name, func(t *testing.T) {
			eachBackend(t, func(t *testing.T, options ReceiverOptions) {
				if c.most == 0 && options.Backend != codec.BackendSIMD {
					t.Skip("libjpeg-turbo passes over an invalid code without a warning")
				}
				r, s := openReceiver(t, options), wiretest.Sender{Type: 64}
				pictures := receive(t, r, s.Send(t, c.sent).Packets...)
				share, err := 0.0, r.Stats().LastDrop
				for _, p := range pictures {
					wantTiles(t, p, reference(t, c.file), nil)
					share, err = p.FreshShare(), p.Err
				}
				if share < c.least || share > c.most || !errors.Is(err, codec.ErrDamaged) {
					t.Errorf("share %v, error %v", share, err)
				}
				wantPictures(t, r, receive(t, r, s.Send(t, c.file).Packets...), c.file)
			})
		})
	}
}

func TestReceiverTakesCompleteFramesOnly(t *testing.T) {
	r, s := openReceiver(t, ReceiverOptions{Packets: rtpjpeg.DepacketizerOptions{CompleteOnly: true}}), tiledSender()
	wantPictures(t, r, receiveAll(t, r, slices.Concat(
		wiretest.Without(s.Send(t, tiledFile(t, 0)).Packets, 3),
		s.Send(t, corrupt(t, tiledFile(t, 1), 3)).Packets,
		s.Send(t, tiledFile(t, 2)).Packets,
	)...), tiledFile(t, 2))
	stats := r.Stats()
	if stats.Complete != 1 || stats.Partial != 0 || stats.Dropped != 2 || stats.Lost != 1 || !errors.Is(stats.LastDrop, codec.ErrDamaged) ||
		stats.Drops[rtpjpeg.DropIncomplete] != 1 || stats.Drops[rtpjpeg.DropMalformed] != 1 {
		t.Errorf("%+v", stats)
	}
}

func TestReceiverCountsWhatItCannotDecode(t *testing.T) {
	r, s := openReceiver(t, ReceiverOptions{Backend: codec.BackendSIMD}), wiretest.Sender{Q: 1, WholeFile: true}
	wantPictures(t, r, receive(t, r, s.Send(t, photoFile(t, 160, 96, 0, "-arithmetic")).Packets...))
	if stats := r.Stats(); stats.Complete != 0 || stats.Drops[rtpjpeg.DropUnsupported] != 1 || !strings.Contains(stats.LastDrop.Error(), "rithmetic") {
		t.Errorf("%+v", stats)
	}
}

// Most of a frame is decoded before its last packet, also in a frame without
// markers and in one whose markers come unannounced.
func TestReceiverDecodesAsPacketsArrive(t *testing.T) {
	for _, flags := range [][]string{{"-quality", "95"}, {"-quality", "95", "-restart", "9"}} {
		r, s := openReceiver(t, ReceiverOptions{Backend: codec.BackendSIMD}), wiretest.Sender{}
		for frame := range 2 {
			sent := s.Send(t, photoFile(t, 640, 368, frame, flags...))
			last := len(sent.Packets) - 1
			receive(t, r, sent.Packets[:last]...)
			if done, all := r.painter.spans[0].MCUs, sent.Header.Grid().MCUs(); done < all*3/4 {
				t.Errorf("%v, frame %d: %d of %d MCUs are done", flags, frame, done, all)
			}
			wantPictures(t, r, receive(t, r, sent.Packets[last]), sent.File)
		}
	}
}

// The default backend decodes frames as they arrive, unless libjpeg-turbo is or may be faster.
func TestDefaultBackendDecodesAsPacketsArrive(t *testing.T) {
	r, s := openReceiver(t, ReceiverOptions{Hardware: codec.HardwareNever}), tiledSender()
	sent := s.Send(t, photoFile(t, 480, 320, 0, "-restart", "1"))
	last := len(sent.Packets) - 1
	receive(t, r, sent.Packets[:last]...)
	if early := len(r.painter.spans) > 0 && r.painter.spans[0].MCUs > 0; early != r.painter.decoder.PrefersSpans() {
		t.Errorf("decoded before the last packet: %t", early)
	}
	wantPictures(t, r, receive(t, r, sent.Packets[last]), sent.File)
}

// Cameras cut their packets anywhere, and mostly have one interval a row.
func TestUnalignedRowsStayFresh(t *testing.T) {
	if testing.Short() {
		t.Skip("the frames are large")
	}
	const frames = 40
	r, link := openReceiver(t, ReceiverOptions{}), lossy.New(lossy.Options{Seed: 1, Loss: 0.05})
	s, file := wiretest.Sender{Type: 64, Q: 75, Size: 1376}, photoFile(t, 1280, 720, 0, "-restart", "1")
	shown, fresh := 0, 0.0
	see := func(p *Picture) { shown, fresh = shown+1, fresh+p.FreshShare()/frames }
	for range frames {
		drain(r, link.Send(s.Send(t, file).Packets), see)
	}
	for _, p := range receiveAll(t, r) {
		see(p)
	}
	if shown != frames || fresh < 0.78 {
		t.Errorf("%d of %d frames shown, %.3f fresh", shown, frames, fresh)
	}
}

func TestPicturesCanBeReleasedElsewhere(t *testing.T) {
	r, s := openReceiver(t, ReceiverOptions{}), tiledSender()
	pictures := make(chan *Picture, 2)
	want := []*image.RGBA{reference(t, tiledFile(t, 0)), reference(t, tiledFile(t, 1))}
	var consumer sync.WaitGroup
	consumer.Go(func() {
		for p := range pictures {
			got := pixelsOf(p.Image)
			for _, fresh := range p.AppendFresh(nil) {
				if !sameWithin(got, want[p.Timestamp/3000%2], fresh) {
					t.Errorf("timestamp %d: %v was painted over", p.Timestamp, fresh)
				}
			}
			p.Release()
		}
	})
	for i := range 20 {
		pictures <- receiveOne(t, r, wiretest.Without(s.Send(t, tiledFile(t, i%2)).Packets, i)...)
	}
	close(pictures)
	consumer.Wait()
}

func TestReceiverDoesNotAllocate(t *testing.T) {
	if testkit.Race || testing.Short() {
		t.Skip("the race detector allocates, and the frames are large")
	}
	eachBackend(t, func(t *testing.T, options ReceiverOptions) {
		for _, c := range []struct {
			wiretest.Sender
			lost []int
		}{
			{}, {Sender: wiretest.Sender{Type: 4, Q: 75}, lost: []int{0, 4}}, {Sender: wiretest.Sender{Type: 64}, lost: []int{20}},
			{Sender: wiretest.Sender{Specific: uint8(rtpjpeg.FieldSingle)}},
		} {
			r := openReceiver(t, options)
			loop := wiretest.NewLoop(c.Send(t, photoFile(t, 640, 368, 0, "-restart", "1")).Packets)
			var rectangles []image.Rectangle
			run := func() {
				for i, packet := range loop.Next() {
					if !slices.Contains(c.lost, i) {
						_ = r.Push(packet)
					}
					for p := r.Pop(); p != nil; p = r.Pop() {
						rectangles = p.AppendStale(p.AppendFresh(rectangles[:0]))
						p.Release()
					}
				}
			}
			for range 12 {
				run()
			}
			if allocs := testing.AllocsPerRun(8, run); allocs > 0 || len(rectangles) == 0 {
				t.Errorf("%+v: %v allocations a frame, %d rectangles", c, allocs, len(rectangles))
			}
		}
	})
}

func TestReceiverRefusals(t *testing.T) {
	for _, options := range []ReceiverOptions{{Backend: "quick"}, {Threads: -1}, {Packets: rtpjpeg.DepacketizerOptions{Width: 640}}} {
		if _, err := NewReceiver(options); err == nil {
			t.Errorf("%+v: no error", options)
		}
	}
	r := openReceiver(t, ReceiverOptions{})
	if err := r.Push(nil); !errors.Is(err, ErrMalformed) {
		t.Errorf("Push(nil) = %v", err)
	}
	packets := tiledSender().Send(t, tiledFile(t, 0)).Packets
	receive(t, r, packets[1:]...)
	if err := errors.Join(r.Close(), r.Close()); err != nil {
		t.Fatal(err)
	}
	r.Flush()
	if r.Pop() != nil || !errors.Is(r.Push(packets[0]), fs.ErrClosed) {
		t.Error("a closed Receiver goes on")
	}
}
