package decode

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"image"
	"math/rand/v2"
	"strings"
	"sync"
	"testing"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/encode"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// A recoder joins a decoder to an encoder, as package codec does.
type recoder struct {
	decoder *Decoder
	writer  *encode.Writer
}

func (r recoder) Append(dst []byte, h *jfif.Header, scan []byte, interval int) ([]byte, error) {
	if err := r.writer.Begin(dst, h, interval); err != nil {
		return dst, err
	}
	damage := r.decoder.DecodeMCUs(r.writer, h, scan)
	file, err := r.writer.Finish()
	return file, cmp.Or(err, damage)
}

// recoders has one for each tier. They are shared, as the variants are.
var recoders = sync.OnceValue(func() (all []recoder) {
	for _, tier := range asm.SupportedTiers() {
		all = append(all, recoder{newDecoder(2, tier), encode.NewWriter(tier)})
	}
	return all
})

// checkRecoding holds that all tiers agree, that their file is sound and shows
// what f does, and that it is libjpeg-turbo's wherever that has no complaint.
func checkRecoding(t *testing.T, f *frame, interval int) error {
	t.Helper()
	file, err := recoders()[0].Append(nil, &f.Header, f.scan, interval)
	for _, r := range recoders()[1:] {
		if got, gotErr := r.Append(nil, &f.Header, f.scan, interval); !bytes.Equal(got, file) || fmt.Sprint(gotErr) != fmt.Sprint(err) {
			t.Fatalf("the tiers disagree: %d bytes and %v, or %d and %v", len(got), gotErr, len(file), err)
		}
	}
	if err == nil || errors.Is(err, jfif.ErrDamaged) {
		var got, want image.YCbCr
		d, out := variants()[0], parse(t, file)
		if err := d.DecodeYCbCr(&got, &out.Header, out.scan); err != nil || !out.StandardHuffman() || out.RestartInterval != interval {
			t.Fatalf("the file has other tables or the interval %d, or gives %v", out.RestartInterval, err)
		}
		wantErr := d.DecodeYCbCr(&want, &f.Header, f.scan)
		if diff := firstDifference(&got, &want, want.Rect); diff != "" || fmt.Sprint(err) != fmt.Sprint(wantErr) {
			t.Fatalf("%s; error %v, want %v", diff, err, wantErr)
		}
	}
	if err == nil && turbo.Available {
		compareWithTurboRecoder(t, f.file, parse(t, file))
	}
	return err
}

func compareWithTurboRecoder(t *testing.T, file []byte, got *frame) {
	t.Helper()
	peer, err := turbo.NewRecoder()
	if err != nil {
		t.Fatal(err)
	}
	defer peer.Close()
	if file, err = peer.Append(nil, file, got.RestartInterval); err != nil {
		return
	}
	if want := parse(t, file); got.Header != want.Header || !bytes.Equal(got.scan, want.scan) {
		t.Fatalf("a scan of %d bytes, and libjpeg-turbo's has %d; the headers agree: %v", len(got.scan), len(want.scan), got.Header == want.Header)
	}
}

func TestRecodingGivesLibjpegTurbosBytes(t *testing.T) {
	random, rounds := rand.New(rand.NewPCG(14, 14)), 60
	if testing.Short() {
		rounds = 6
	}
	var frames []*frame
	for range rounds {
		frames = append(frames, randomSyntheticFrame(t, random, 200))
	}
	for i, sampling := range samplings {
		frames = append(frames, parse(t, testkit.Cjpeg(t, testkit.Photo(t, 130+i, 50, i), append([]string{"-optimize"}, sampling...)...)))
	}
	if !testing.Short() {
		frames = append(frames, parse(t, testkit.Testdata(t, "forest-stream-q75-420.jpg")))
	}
	for i, f := range frames {
		if err := checkRecoding(t, f, random.IntN(2)*random.IntN(40)); err != nil {
			t.Errorf("frame %d: %v", i, err)
		}
	}
}

func TestRecodingADamagedFrameKeepsWhatIsThere(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 330, 100, 0), "-restart", "1")
	second, third := bytes.Index(file, []byte{0xFF, 0xD1}), bytes.Index(file, []byte{0xFF, 0xD2})
	for _, damaged := range [][]byte{file[:len(file)/2], append(bytes.Clone(file[:second]), file[third:]...)} {
		if err := checkRecoding(t, parse(t, damaged), 5); !errors.Is(err, jfif.ErrDamaged) {
			t.Errorf("got %v, want ErrDamaged", err)
		}
	}
}

// extremeFrame has blocks whose DC swings between two values, and whose only
// other coefficient is the last.
func extremeFrame(tb testing.TB, lowDC, highDC, ac int) *frame {
	h, random := unitHeader(48, 16, jfif.Sampling420), rand.New(rand.NewPCG(1, 1))
	for i := range 2 {
		h.DC[i], h.AC[i] = randomTable(random, 16), randomTable(random, 256)
	}
	return synthesize(tb, h, -1, func(w *scanWriter, dcTable, acTable *jfif.HuffmanTable, predictor *int) {
		dc := lowDC
		if *predictor == lowDC {
			dc = highDC
		}
		w.coefficient(dcTable, 0, dc-*predictor)
		*predictor = dc
		for range 3 {
			w.coefficient(acTable, 15, 0)
		}
		w.coefficient(acTable, 14, ac)
	})
}

func TestRecoderRefusesWhatTheStandardTablesLack(t *testing.T) {
	for _, c := range []struct {
		lowDC, highDC, ac int
		codable           bool
	}{
		{-1024, 1023, 1023, true}, {-1025, 0, 1, false}, {0, 1024, 1, false}, {0, 0, 1024, false},
		{0, 0, -1024, false}, {0, 0, 4096, false}, {0, 0, -32767, false}, {-1024, 1023, -1023, true},
	} {
		err := checkRecoding(t, extremeFrame(t, c.lowDC, c.highDC, c.ac), 2)
		if refused := errors.Is(err, jfif.ErrMalformed) && strings.Contains(err.Error(), "beyond the range"); refused == c.codable || c.codable && err != nil {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func FuzzRecode(f *testing.F) {
	random := rand.New(rand.NewPCG(5, 5))
	for i, sampling := range samplings {
		f.Add(testkit.Cjpeg(f, testkit.Photo(f, 35+i, 20, i), append([]string{"-optimize", "-restart", fmt.Sprint(i%3, "B")}, sampling...)...), uint8(i))
		f.Add(randomSyntheticFrame(f, random, 32).file, uint8(i))
	}
	f.Add(extremeFrame(f, -1024, 1023, 1023).file, uint8(0))
	f.Fuzz(func(t *testing.T, file []byte, interval uint8) {
		in := &frame{file: file}
		offset, err := in.Parse(file)
		if err != nil || !IsBaseline(&in.Header) || in.Grid().MCUs() > fuzzPixels/256 {
			return
		}
		in.scan = file[offset:]
		if err := checkRecoding(t, in, int(interval)); err != nil && !errors.Is(err, jfif.ErrMalformed) {
			t.Fatal(err)
		}
	})
}
