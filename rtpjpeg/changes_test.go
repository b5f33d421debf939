package rtpjpeg

import (
	"bytes"
	"errors"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/jfif"
)

func TestChunksComeAsTheyWent(t *testing.T) {
	// The second ends like a JPEG file, which must not pass for the end of a frame.
	chunks := [][]byte{[]byte("first"), []byte("\xFF\xD9"), []byte("third"), []byte("last")}
	for lost := range 1<<len(chunks) - 1 {
		packets, err := sendPacketizer(t, PacketizerOptions{}).PacketizeChanges(chunks, 2563, 7, jfif.Sampling422, 0)
		if err != nil {
			t.Fatal(err)
		}
		d, err := NewDepacketizer(DepacketizerOptions{Changes: true})
		if err != nil {
			t.Fatal(err)
		}
		var want [][]byte
		for i, packet := range packets {
			if lost>>i&1 == 0 {
				want = append(want, chunks[i])
				_ = d.Push(packet)
			}
		}
		d.Flush()
		var got [][]byte
		for f := d.Pop(); f != nil; f = d.Pop() {
			if h := f.Header(); f.Complete() != (lost == 0) || f.JPEG() != nil || h.Width != 2563 || h.Height != 7 || h.Sampling() != jfif.Sampling422 {
				t.Errorf("lost %04b: complete %v, %dx%d in %v", lost, f.Complete(), h.Width, h.Height, h.Sampling())
			}
			got = append(got, f.Chunks()...)
		}
		if !slices.EqualFunc(got, want, bytes.Equal) {
			t.Errorf("lost %04b: got %q", lost, got)
		}
	}
}

func TestChangesAreDroppedWithTheCause(t *testing.T) {
	for _, c := range []struct {
		options DepacketizerOptions
		at      int // of a byte to set to 1
		kind    error
	}{
		{DepacketizerOptions{}, 5, ErrUnsupported},
		{DepacketizerOptions{Changes: true, MaxPixels: 1 << 20}, 5, ErrTooLarge},
		{DepacketizerOptions{Changes: true}, 0, ErrUnsupported}, // a field
		{DepacketizerOptions{Changes: true}, 8, ErrMalformed},   // the chunk's length
	} {
		packets, err := sendPacketizer(t, PacketizerOptions{}).PacketizeChanges([][]byte{{1}}, 4000, 3000, jfif.Sampling420, 0)
		if err != nil {
			t.Fatal(err)
		}
		d, err := NewDepacketizer(c.options)
		if err != nil {
			t.Fatal(err)
		}
		packets[0].Payload[c.at] = 1
		if err := d.Push(packets[0]); !errors.Is(err, c.kind) || d.Pop() != nil {
			t.Errorf("%+v: %v", c, err)
		}
	}
}

func TestSDPStatesChanges(t *testing.T) {
	text, err := Description{Port: 5004, PayloadType: 96, Changes: true}.MarshalText()
	if err != nil {
		t.Fatal(err)
	}
	for line, want := range map[string]bool{
		"a=fmtp:96 x-tilecast-changes=1":          true,
		"a=fmtp:96 w=1; X-Tilecast-Changes = 1 ;": true,
		"a=fmtp:96 x-tilecast-changes=2":          false,
		"a=fmtp:97 x-tilecast-changes=1":          false,
		"a=fmtp:96 x-tilecast-changes":            false,
	} {
		d, err := ParseSDP([]byte(strings.Replace(string(text), "a=fmtp:96 x-tilecast-changes=1", line, 1)))
		if err != nil || d.Changes != want {
			t.Errorf("%s: %v, %v", line, d.Changes, err)
		}
	}
}
