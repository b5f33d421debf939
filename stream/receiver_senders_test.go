package stream

import (
	"bytes"
	"fmt"
	"image"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/netsim/lossy"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
)

func TestReceiveCaptures(t *testing.T) {
	for _, path := range wiretest.Captures(t) {
		t.Run(filepath.Base(path), func(t *testing.T) {
			var size rtpjpeg.DepacketizerOptions
			packets, files := wiretest.Capture(t, path)
			size.Width, size.Height = wiretest.CaptureSize(path)
			if testing.Short() && !strings.Contains(path, "422") {
				t.Skip("one capture is enough")
			}
			defer referencePixels.Clear()
			eachBackend(t, func(t *testing.T, options ReceiverOptions) {
				options.Packets = size
				r := openReceiver(t, options)
				wantPictures(t, r, receive(t, r, packets...), files...)
			})

			frameAt := map[uint32]int{}
			for _, p := range packets {
				if _, seen := frameAt[p.Timestamp]; !seen {
					frameAt[p.Timestamp] = len(frameAt)
				}
			}
			var before *image.RGBA
			r := openReceiver(t, ReceiverOptions{Packets: size})
			for _, p := range receiveAll(t, r, lossy.New(lossy.Options{Seed: 1, Loss: 0.05}).Send(packets)...) {
				before = wantTiles(t, p, reference(t, files[frameAt[p.Timestamp]]), before)
			}
			if stats := r.Stats(); stats.Partial == 0 {
				t.Errorf("no damaged frame was shown: %+v", stats)
			}
		})
	}
}

// withTables returns a file whose scan is read with other quantization tables.
func withTables(tb testing.TB, file []byte, edit func(*jfif.Header)) []byte {
	f := new(wiretest.Sender).Send(tb, file)
	edit(&f.Header)
	return append(f.Header.Append(nil), f.Scan...)
}

// Each sender's frames give djpeg's pixels, and no wrong tile once packets are lost.
func TestReceiveWhatSendersSend(t *testing.T) {
	type sender = wiretest.Sender
	photo := func(flags ...string) []byte { return photoFile(t, 328, 200, 0, append(flags, "-quality", "90")...) }
	plain, marked := photo(), photo("-restart", "1")
	wide := photoFile(t, 2064, 24, 0, "-restart", "43B")
	steps := filepath.Join(t.TempDir(), "steps")
	if err := os.WriteFile(steps, []byte(strings.Repeat("6 ", 64)+strings.Repeat("9 ", 64)+strings.Repeat("23 ", 64)), 0o600); err != nil {
		t.Fatal(err)
	}
	beforeMarkers := func(extra string) (file []byte) {
		file = marked
		for _, code := range []byte("\xD0\xD1\xD2\xD3\xD4\xD5\xD6\xD7\xD9") {
			file = bytes.ReplaceAll(file, []byte{0xFF, code}, append([]byte(extra), 0xFF, code))
		}
		return file
	}
	luma, chroma := jfif.QualityTables(90)
	agreed := rtpjpeg.DepacketizerOptions{Tables: map[uint8]rtpjpeg.Tables{200: {Luma: luma, Chroma: chroma}}}
	size := rtpjpeg.DepacketizerOptions{Width: 2064, Height: 24}
	onvif := func(codes ...byte) func(*wiretest.Frame) {
		return func(f *wiretest.Frame) { wiretest.Extend(t, f.Packets[0], 0xFFD8, wiretest.Segments(f, codes...)) }
	}

	for name, c := range map[string]struct {
		sender
		file, want []byte
		options    rtpjpeg.DepacketizerOptions
		edit       func(*wiretest.Frame)
	}{
		"one table":            {sender: sender{Tables: 1}, file: photo("-qslots", "0")},
		"three tables":         {sender: sender{Type: 64, Q: 128, Tables: 3}, file: photo("-qtables", steps, "-qslots", "0,1,2", "-restart", "1")},
		"16-bit tables":        {file: withTables(t, marked, func(h *jfif.Header) { h.Quant[1][63] = 300 })},
		"the caller's tables":  {sender: sender{Q: 200, Tables: -1}, file: marked, options: agreed},
		"Q changes":            {sender: sender{Q: 128, LaterQ: 94}, file: marked},
		"reserved Q":           {sender: sender{Q: 110}, file: photoFile(t, 160, 96, 0, "-quality", "100")},
		"unannounced markers":  {file: marked},
		"4:2:0 as type 0":      {sender: sender{Mislabel: true, Q: 128, LaterQ: 94}, file: plain},
		"offsets with slack":   {sender: sender{Type: 64, Slack: 12}, file: marked},
		"offsets with tables":  {sender: sender{Type: 64, OtherOffsets: true}, file: marked},
		"frozen timestamp":     {sender: sender{Type: 64, Frozen: true}, file: marked},
		"no EOI":               {file: plain[:len(plain)-2], want: plain},
		"two EOIs":             {file: slices.Concat(plain, []byte{0xFF, 0xD9}), want: plain},
		"padding":              {sender: sender{Type: 64}, file: slices.Concat(marked, marked[:3000]), want: marked},
		"zeros and no EOI":     {sender: sender{Type: 64}, file: slices.Concat(marked[:len(marked)-2], make([]byte, 3000)), want: marked},
		"fill bytes":           {sender: sender{Type: 64, Aligned: true}, file: beforeMarkers("\xFF\xFF\xFF"), want: marked},
		"stray bytes":          {sender: sender{Type: 64}, file: beforeMarkers("\x28\xA2\x8A\x00\x12"), want: marked},
		"stray, unannounced":   {file: beforeMarkers("\x00\x00\xFF\x00"), want: marked},
		"a marker before EOI":  {sender: sender{Type: 64}, file: slices.Concat(marked[:len(marked)-2], []byte{0xFF, 0xD4, 0xFF, 0xD9}), want: marked},
		"surplus rows":         {sender: sender{Type: 64}, file: withTables(t, marked, func(h *jfif.Header) { h.Height = 176 }), want: photoFile(t, 328, 176, 0, "-quality", "90", "-restart", "1")},
		"whole file":           {sender: sender{Q: 12, WholeFile: true}, file: photoFile(t, 331, 197, 0, "-optimize", "-sample", "1x1", "-restart", "1")},
		"whole grey file":      {sender: sender{Q: 128, LaterQ: 96, WholeFile: true}, file: photo("-grayscale", "-restart", "1")},
		"whole file, 4:4:0":    {sender: sender{Q: 12, WholeFile: true}, file: photo("-sample", "1x2")},
		"size of 0":            {sender: sender{Type: 64, NoSize: true}, file: wide, options: size},
		"wrapped size":         {file: wide, options: size},
		"ONVIF size":           {sender: sender{Type: 64, NoSize: true}, file: wide, edit: onvif(0xC0)},
		"ONVIF, every segment": {sender: sender{Q: 10}, file: photo("-optimize", "-sample", "1x1", "-restart", "1"), edit: onvif(0xC0, 0xC4, 0xDB, 0xDD)},
	} {
		t.Run(name, func(t *testing.T) {
			if testing.Short() && !strings.Contains(name, "ONVIF") {
				t.Skip("the Depacketizer's tests have these framings too")
			}
			if c.want == nil {
				c.want = c.file
			}
			eachBackend(t, func(t *testing.T, options ReceiverOptions) {
				options.Packets = c.options
				r := openReceiver(t, options)
				send := func(lost ...int) []*rtp.Packet {
					f := c.Send(t, c.file)
					if c.edit != nil {
						c.edit(f)
					}
					return wiretest.Without(f.Packets, lost...)
				}
				wantPictures(t, r, receive(t, r, append(send(), send()...)...), c.want, c.want)

				want, markers := reference(t, c.want), bytes.Contains(c.want, []byte{0xFF, 0xD0})
				for _, lost := range []int{3, 0} {
					if lost == 0 && !markers {
						break
					}
					p := receiveOne(t, r, send(lost)...)
					wantTiles(t, p, want, want)
					if p.Complete() || p.Err != nil || markers && p.FreshShare() < 0.6 {
						t.Errorf("without packet %d: share %v, error %v", lost, p.FreshShare(), p.Err)
					}
				}
			})
		})
	}
}

func TestReceiveProgressiveFiles(t *testing.T) {
	file := photoFile(t, 160, 96, 0, "-progressive")
	r := openReceiver(t, ReceiverOptions{})
	p := receiveOne(t, r, (&wiretest.Sender{Q: 1, WholeFile: true}).Send(t, file).Packets...)
	// image/jpeg has an inverse DCT of its own.
	if difference := testkit.MaxDifference(pixelsOf(p.Image), reference(t, file)); difference > 0 {
		t.Errorf("%s is %d levels from djpeg", p.Backend, difference)
	}
}

func TestReceiveChangingStream(t *testing.T) {
	r, s := openReceiver(t, ReceiverOptions{Backend: codec.BackendSIMD}), wiretest.Sender{}
	for i, change := range []func(){
		func() {},
		func() { s = wiretest.Sender{} }, // a restart with the same numbers
		func() { s.SSRC++ },
		func() { s.Type, s.Q = 4, 53 },
		func() { s.Sequence += 30000 },
	} {
		change()
		file := photoFile(t, 320+i/2*8, 200, i, "-quality", fmt.Sprint(max(s.Q, 53)), "-restart", "1", "-sample", []string{"2x2", "2x1"}[i/3])
		wantPictures(t, r, receive(t, r, s.Send(t, file).Packets...), file)
	}
}
