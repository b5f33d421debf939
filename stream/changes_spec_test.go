package stream

import (
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/draw"
	"math"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// This file receives changed tiles a second time, by docs/wire.md and with djpeg.

// specifiedHeader returns the JPEG header of a slice.
func specifiedHeader(t *testing.T, q, tiles, tileHeight int) []byte {
	segment := func(file []byte, code byte, body ...byte) []byte {
		return append(binary.BigEndian.AppendUint16(append(file, 0xFF, code), uint16(2+len(body))), body...)
	}
	steps := []byte{0}
	for k := range 64 {
		u, v := jfif.Zigzag(k)%8, jfif.Zigzag(k)/8
		step := math.Exp2(float64(q)/8-2) * (1 + 0.4*math.Hypot(float64(u), float64(v)))
		steps = append(steps, byte(min(max(math.Round(step), 1), 255)))
	}
	steps[1] = min(steps[1], 8+steps[1]/3)
	file := segment([]byte{0xFF, 0xD8}, 0xDB, steps...)
	file = segment(file, 0xC0, 8, 0, byte(tileHeight), byte(tiles>>4), byte(tiles<<4), 3, 1, 0x20+byte(tileHeight/8), 0, 2, 0x11, 0, 3, 0x11, 0)

	page := string(testkit.Read(t, filepath.Join(testkit.Root(), "docs", "wire.md")))
	for i, m := range specifiedCodes.FindAllStringSubmatch(page, -1) {
		from, _ := strconv.Atoi(m[1])
		if to, _ := strconv.Atoi(m[2]); q < from || q > to {
			continue
		}
		var digits [2][256]byte
		copy(digits[0][:], m[3])
		digits[1][0], digits[1][0xF0] = m[4][0], m[5][0]
		for run, word := range strings.Fields(m[6]) {
			copy(digits[1][16*run+1:], word)
		}
		for class := range digits {
			table := append([]byte{byte(class<<4 | i%2)}, make([]byte, 16)...)
			for length, digit := range []byte("123456789abcdefg") {
				for symbol := range 256 {
					if digits[class][symbol] == digit {
						table = append(table, byte(symbol))
						table[1+length]++
					}
				}
			}
			file = segment(file, 0xC4, table...)
		}
	}
	return segment(file, 0xDA, 3, 1, 0x00, 2, 0x11, 3, 0x11, 0, 63, 0)
}

var specifiedCodes = regexp.MustCompile(`Q (\d+)-(\d+), \w+: DC (\w+) EOB (\w) ZRL (\w)((?:\s+\w{10}){16})`)

// paintAsSpecified paints one packet's tiles, and gives them their labels.
func paintAsSpecified(t *testing.T, canvas *image.RGBA, labels, payload []byte) {
	be, tileHeight, chunk := binary.BigEndian, 8<<(payload[4]-212), payload[8:]
	if size := image.Pt(int(be.Uint16(chunk[2:])), int(be.Uint16(chunk[4:]))); int(be.Uint16(chunk)) != len(chunk) || size != canvas.Rect.Max {
		t.Fatalf("a chunk of %d bytes opens with % X", len(chunk), chunk[:6])
	}
	columns := (canvas.Rect.Dx() + 15) / 16
	for rest := chunk[24:]; len(rest) > 0; {
		q, at, tiles := int(rest[0]), int(be.Uint32(chunk[18:])>>8), []int(nil)
		for rest = rest[1:]; rest[0] != 0; rest = rest[1:] {
			if at += int(rest[0] >> 4); rest[0]&15 == 0 {
				at += 15 * int(rest[0]>>4)
			}
			for range rest[0] & 15 {
				tiles, at = append(tiles, at), at+1
			}
		}
		end := 3 + int(be.Uint16(rest[1:]))
		row := testkit.Djpeg(t, append(append(specifiedHeader(t, q, len(tiles), tileHeight), rest[3:end]...), 0xFF, 0xD9), "-nosmooth")
		for i, tile := range tiles {
			draw.Draw(canvas, image.Rect(0, 0, 16, tileHeight).Add(image.Pt(tile%columns*16, tile/columns*tileHeight)), row, image.Pt(16*i, 0), draw.Src)
			be.PutUint32(labels[4*tile:], crc32.ChecksumIEEE(chunk[18:]))
		}
		rest = rest[end:]
	}
}

func TestChangesFollowTheSpecification(t *testing.T) {
	const width, height = 107, 70
	// The qualities lie on both sides of each change of codes.
	for i, quality := range []int{1, 40, 72, 74, 93, 94, 100} {
		sampling, tiles := jfif.Sampling420, 7*5
		if i%2 == 1 {
			sampling, tiles = jfif.Sampling422, 7*9
		}
		s, r := openSender(t, SenderOptions{Changes: true, Quality: quality, Sampling: sampling}), openReceiver(t, ReceiverOptions{})
		img, canvas, labels := testkit.Photo(t, width, height, 0), image.NewRGBA(image.Rect(0, 0, width, height)), make([]byte, 4*tiles)
		for n := range 3 {
			packets, err := s.SendImage(img, uint32(3000*n))
			if err != nil {
				t.Fatal(err)
			}
			before := crc32.ChecksumIEEE(labels)
			for _, p := range packets {
				paintAsSpecified(t, canvas, labels, p.Payload)
			}
			if got, want := binary.BigEndian.Uint64(packets[0].Payload[18:]), uint64(before)<<32|uint64(crc32.ChecksumIEEE(labels)); got != want {
				t.Errorf("quality %d, frame %d: the checksums are %X, want %X", quality, n, got, want)
			}
			if receiveOne(t, r, packets...); !sameWithin(pixelsOf(&r.painter.changes.Canvas), canvas, canvas.Rect) {
				t.Fatalf("quality %d, frame %d: the pixels differ from djpeg's", quality, n)
			}
			draw.Draw(img, image.Rect(20, 50-30*n, 50, 70-30*n), image.White, image.Point{}, draw.Src)
		}
	}
}
