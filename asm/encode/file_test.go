package encode

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

func TestEncoderWritesCjpegsFile(t *testing.T) {
	e, photo := NewEncoder(2), testkit.Photo(t, 650, 410, 0)
	defer e.Close()
	want := testkit.Cjpeg(t, photo, "-qslots", "0,1,0") // Cr has the table of luma
	var h jfif.Header
	if _, err := h.Parse(want); err != nil {
		t.Fatal(err)
	}
	if got, err := e.Append(nil, &h, photo); err != nil || !bytes.Equal(got, want) {
		t.Errorf("got %d bytes and %v, want %d", len(got), err, len(want))
	}
}

func TestEncoderRefusesHeaders(t *testing.T) {
	e, img := NewEncoder(1), image.NewGray(image.Rect(0, 0, 16, 8))
	for says, spoil := range map[string]func(*jfif.Header){
		"it says 17x8":     func(h *jfif.Header) { h.Width++ },
		"progressive":      func(h *jfif.Header) { h.Progressive = true },
		"sampling factors": func(h *jfif.Header) { h.Components[0].H = 4 },
		"do not share":     func(h *jfif.Header) { h.Components[2].AC = 0 },
		"lack a symbol":    func(h *jfif.Header) { h.DC[0] = jfif.HuffmanTable{Counts: [16]uint8{1}} },
		"table 0 has":      func(h *jfif.Header) { h.Quant[0][5] = 0 },
		"table 1 has":      func(h *jfif.Header) { h.Quant[1][5] = 256 },
	} {
		steps, _ := jfif.QualityTables(100)
		h := jfif.NewHeader(16, 8, jfif.Sampling420, &steps, &steps)
		spoil(&h)
		out, err := e.Append([]byte("kept"), &h, img)
		if string(out) != "kept" || !strings.Contains(fmt.Sprint(err), says) || !errors.Is(err, jfif.ErrMalformed) && !errors.Is(err, jfif.ErrUnsupported) {
			t.Errorf("got %q and %v, want %q", out, err, says)
		}
	}
}
