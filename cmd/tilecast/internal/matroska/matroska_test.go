package matroska

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/tilecast/tilecast/jfif"
)

// element states its size in eight bytes.
func element(id uint32, body ...string) string {
	text := strings.Join(body, "")
	return string(bytes.TrimLeft(binary.BigEndian.AppendUint32(nil, id), "\x00")) + string(binary.BigEndian.AppendUint64(nil, 1<<56|uint64(len(text)))) + text
}

func open(id uint32) string { return string(binary.BigEndian.AppendUint32(nil, id)) + "\xFF" }

func entry(number, codec string, more ...string) string {
	return element(idTrackEntry, element(idCodecID, codec), element(idTrackNumber, number), strings.Join(more, ""))
}

func head(entries ...string) string {
	return element(idEBML) + open(idSegment) + element(idTracks, entries...)
}

// cluster has one frame of track 1, at the given millisecond.
func cluster(at byte, frame string) string {
	return element(idCluster, element(idTimestamp, string([]byte{at})), element(idSimpleBlock, "\x81\x00\x00\x80", frame))
}

// readAll lists the frames with their gaps, and the errors by their kinds.
func readAll(src io.Reader) string {
	var all []string
	for r := NewReader(src); ; {
		switch frame, err := r.Next(); {
		case err == nil:
			all = append(all, fmt.Sprintf("%s+%v", frame.JPEG, frame.Gap))
		case err == ErrCutShort:
			all = append(all, "cut")
		case errors.Is(err, jfif.ErrMalformed) || errors.Is(err, jfif.ErrTooLarge):
			all = append(all, "damage")
		case err == io.EOF:
			return strings.Join(all, " ")
		default:
			return strings.Join(append(all, err.Error()), " ")
		}
	}
}

var (
	plain    = head(entry("\x01", "V_MJPEG"))
	encoding = func(algorithm string) string {
		return element(idContentEncodings, element(idContentEncoding, element(idContentCompression, element(idContentCompAlgo, algorithm), element(idContentCompSettings, "pre"))))
	}
	files = map[string]struct{ file, want string }{
		"plain":          {plain + cluster(5, "a") + cluster(45, "b"), "a+0s b+40ms"},
		"two in a row":   {plain + cluster(0, "a") + cluster(9, "b") + plain + cluster(0, "c"), "a+0s b+9ms c+0s"},
		"time goes back": {plain + cluster(9, "a") + cluster(0, "b") + cluster(5, "c"), "a+0s b+100µs c+5ms"},
		"another scale":  {plain + element(idInfo, element(idTimestampScale, "\x03\xE8")) + cluster(0, "a") + cluster(200, "b"), "a+0s b+200µs"},
		"live, with audio first": {
			head(entry("\x01", "A_OPUS"), entry("\x02", "V_MJPEG\x00"), entry("\x03", "V_MJPEG")) + open(idCluster) + element(idTimestamp, "\x0A") +
				element(idSimpleBlock, "\x81\x00\x00\x86sound") + element(idBlockGroup, element(idBlock, "\x82\xFF\xFE\x00a"), element(0x9B, "\x01")) +
				element(idSimpleBlock, "\x83\x00\x00\x80other") + element(idSimpleBlock, "\x82\x00\x05\x80b"),
			"a+0s b+7ms",
		},
		"from AVI":            {head(entry("\x01", "V_MS/VFW/FOURCC", element(idCodecPrivate, strings.Repeat("\x00", 16), "MJPG"))) + cluster(0, "a"), "a+0s"},
		"stripped headers":    {head(entry("\x01", "V_MJPEG", encoding("\x03"))) + cluster(0, "fix"), "prefix+0s"},
		"zlib":                {head(entry("\x01", "V_MJPEG", encoding("\x00"))) + cluster(0, "a"), ErrNoJPEG.Error()},
		"H.264":               {head(entry("\x01", "V_MPEG4/ISO/AVC")) + cluster(0, "a"), ErrNoJPEG.Error()},
		"torn":                {plain + cluster(0, "a") + cluster(9, "bbb")[:35], "a+0s cut"},
		"zeros at the end":    {plain + cluster(0, "a") + strings.Repeat("\x00", 99), "a+0s cut"},
		"zeros in the middle": {plain + cluster(0, "a") + strings.Repeat("\x00", 99) + cluster(9, "b"), "a+0s damage b+9ms"},
		"noise in the middle": {plain + cluster(0, "a") + "\x9F\x2F\xFF\xFE" + cluster(9, "b"), "a+0s damage b+9ms"},
		"an index between":    {plain + cluster(0, "a") + element(0x1C53BB6B, "cues") + element(0xEC) + cluster(9, "b"), "a+0s b+9ms"},
		"a block too long":    {plain + strings.Replace(cluster(0, "a"), "\xA3\x01\x00", "\xA3\x01\x70", 1) + cluster(9, "b"), "damage b+0s"},
	}
)

func TestReader(t *testing.T) {
	for name, c := range files {
		if got := readAll(iotest.OneByteReader(strings.NewReader(c.file))); got != c.want {
			t.Errorf("%s: got %q, want %q", name, got, c.want)
		}
	}
}

func TestAFrameDoesNotWaitForTheNext(t *testing.T) {
	r := NewReader(io.MultiReader(strings.NewReader(plain+cluster(0, "a")), iotest.ErrReader(errors.New("a pipe would block"))))
	if frame, err := r.Next(); err != nil || string(frame.JPEG) != "a" {
		t.Errorf("got %q, %v", frame.JPEG, err)
	}
}

func FuzzReader(f *testing.F) {
	for _, c := range files {
		f.Add([]byte(c.file))
	}
	f.Fuzz(func(t *testing.T, file []byte) {
		r := NewReader(bytes.NewReader(file))
		for range len(file) + 2 {
			frame, err := r.Next()
			if err == io.EOF || err == ErrNoJPEG {
				return
			}
			if err != nil && !errors.Is(err, jfif.ErrMalformed) && !errors.Is(err, jfif.ErrTooLarge) || frame.Gap < 0 || len(frame.JPEG) > len(file) {
				t.Fatalf("%d bytes after %v: %v", len(frame.JPEG), frame.Gap, err)
			}
		}
		t.Error("it does not end")
	})
}
