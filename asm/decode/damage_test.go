package decode

import (
	"bytes"
	"errors"
	"image"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// rowFrame returns a frame of 20 MCU rows, each one restart interval.
func rowFrame(t *testing.T) *frame {
	return parse(t, testkit.Cjpeg(t, testkit.Photo(t, 320, 320, 0), "-restart", "1"))
}

func (f *frame) withScan(parts ...[]byte) *frame {
	return &frame{Header: f.Header, scan: slices.Concat(parts...)}
}

func TestUntidyScansAreNoError(t *testing.T) {
	f := rowFrame(t)
	want, restart, body := wantPlanes(t, f), f.intervalStarts()[5]-2, f.scan[:len(f.scan)-2]
	before := func(extra string) *frame { return f.withScan(f.scan[:restart], []byte(extra), f.scan[restart:]) }
	for name, untidy := range map[string]*frame{
		"no EOI":                      f.withScan(body),
		"half an EOI":                 f.withScan(body, []byte{0xFF}),
		"two EOIs":                    f.withScan(f.scan, []byte{0xFF, 0xD9}),
		"bytes behind EOI":            f.withScan(f.scan, f.scan),
		"zeros for EOI":               f.withScan(body, make([]byte, 100_000)),
		"a marker behind the last":    f.withScan(body, []byte{0xFF, marker.Restart(19 + 1), 1, 2, 3}),
		"fill before a marker":        before("\xFF\xFF\xFF"),
		"stray bytes before a marker": before("\x00\x12\x34"),
		"FF 00 before a marker":       before("\xFF\x00"),
		"much before a marker":        before(string(bytes.Repeat([]byte{0xFF, 0, 0xFF, 0, 0xFF, 0, 0x31}, 9000))),
		"fill before stuffing":        f.withScan(bytes.ReplaceAll(f.scan, []byte{0xFF, 0}, []byte{0xFF, 0xFF, 0})),
		"a marker's number is wrong":  f.withScan(f.scan[:restart], []byte{0xFF, marker.Restart(7 + 1)}, f.scan[restart+2:]),
	} {
		t.Run(name, func(t *testing.T) { checkPlanes(t, untidy, want) })
	}
}

func TestDecodingPicksUpBehindDamage(t *testing.T) {
	f := rowFrame(t)
	want, grey, starts := wantPlanes(t, f), plain(f, pixels.MidGrey), f.intervalStarts()
	middle := (starts[5] + starts[6]) / 2
	inserting := func(extra string) *frame { return f.withScan(f.scan[:middle], []byte(extra), f.scan[middle:]) }
	for name, c := range map[string]struct {
		damaged            *frame
		grey, good         int // the MCU rows from grey on are grey, and from good on right again
		firstMCUsSurviving bool
	}{
		"truncated":            {f.withScan(f.scan[:middle]), 6, 20, true},
		"an early EOI":         {f.withScan(f.scan[:middle], []byte{0xFF, 0xD9}), 6, 20, true},
		"half an interval":     {f.withScan(f.scan[:middle], f.scan[starts[6]-2:]), 6, 6, true},
		"three intervals lost": {f.withScan(f.scan[:starts[5]-2], f.scan[starts[8]-2:]), 5, 8, false},
		"an invalid code":      {inserting("\xFF\x00\xFF\x00\xFF\x00\xFF\x00"), 6, 6, true},
		"a false EOI":          {inserting("\xFF\xD9"), 6, 6, true},
		"a false restart":      {inserting("\xFF\xD1"), 6, 6, true},
		"an unknown marker":    {inserting("\xFF\x23"), 6, 6, true},
	} {
		for _, v := range variants() {
			got := plain(f, 1)
			if err := v.DecodeYCbCr(got, &f.Header, c.damaged.scan); !errors.Is(err, jfif.ErrDamaged) {
				t.Errorf("%s, %s: error %v", name, v.name, err)
			}
			rows := func(from, to int) image.Rectangle { return image.Rect(0, 16*from, 320, 16*to) }
			diff := firstDifference(got, want, rows(0, 5)) + firstDifference(got, grey, rows(c.grey, c.good)) + firstDifference(got, want, rows(c.good, 20))
			if c.firstMCUsSurviving {
				diff += firstDifference(got, want, image.Rect(0, 80, 64, 96))
			}
			if diff != "" {
				t.Errorf("%s, %s: %s", name, v.name, diff)
			}
		}
	}
	checkPlanes(t, f, want)
}

func TestEmptyScanGivesGrey(t *testing.T) {
	f := rowFrame(t)
	for _, v := range variants() {
		var got image.RGBA
		if err := v.decodeRGBA(&got, &f.Header, nil); !errors.Is(err, jfif.ErrDamaged) {
			t.Errorf("%s: error %v", v.name, err)
		}
		if !bytes.Equal(got.Pix, bytes.Repeat([]byte{pixels.MidGrey, pixels.MidGrey, pixels.MidGrey, 255}, 320*320)) {
			t.Errorf("%s: the picture is not grey", v.name)
		}
	}
}

func TestOtherFramesAreRefused(t *testing.T) {
	f := parse(t, testkit.Cjpeg(t, testkit.Photo(t, 16, 16, 0), "-arithmetic"))
	d := NewDecoder(1)
	if err := d.DecodeYCbCr(new(image.YCbCr), &f.Header, f.scan); !errors.Is(err, jfif.ErrUnsupported) {
		t.Errorf("arithmetic coding: %v", err)
	}
	f = parse(t, testkit.Cjpeg(t, testkit.Photo(t, 16, 16, 0), "-progressive"))
	if err := d.DecodeSpans(plain(f, 0), &f.Header, []Span{{Data: f.scan}}); !errors.Is(err, jfif.ErrUnsupported) {
		t.Errorf("spans of a progressive frame: %v", err)
	}
	if err := d.decodeRGBA(new(image.RGBA), new(jfif.Header), f.scan); err == nil {
		t.Error("a zero header gives no error")
	}
}
