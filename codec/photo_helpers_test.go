package codec

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"image"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/testkit"
)

func segmentOf(code byte, body string) []byte {
	return append(binary.BigEndian.AppendUint16([]byte{0xFF, code}, uint16(2+len(body))), body...)
}

// withSegments puts segments behind a file's SOI.
func withSegments(file []byte, segments ...[]byte) []byte {
	return slices.Concat(file[:2], slices.Concat(segments...), file[2:])
}

const thumbnailBytes = "a thumbnail of the whole picture"

// phoneEXIF returns a picture's directory with 300 by 150 pixels an inch, a directory
// with the size, and a thumbnail's. An orientation of 0 is left out.
func phoneEXIF(order binary.AppendByteOrder, orientation int, size image.Point) string {
	const short, long, rational = 3, 4, 5
	const sizeAt, thumbnailAt, valuesAt = 100, 140, 180
	data := []byte("MM\x00*")
	if order == binary.LittleEndian {
		data = []byte("II*\x00")
	}
	data = order.AppendUint32(data, 8)
	directory := func(at, next int, entries ...[3]int) {
		data = order.AppendUint16(append(data, make([]byte, at-len(data))...), uint16(len(entries)))
		for _, e := range entries {
			if data = order.AppendUint32(order.AppendUint16(order.AppendUint16(data, uint16(e[0])), uint16(e[1])), 1); e[1] == short {
				data = order.AppendUint16(order.AppendUint16(data, uint16(e[2])), 0)
			} else {
				data = order.AppendUint32(data, uint32(e[2]))
			}
		}
		data = order.AppendUint32(data, uint32(next))
	}
	first := [][3]int{{0x0112, short, orientation}, {0x011A, rational, valuesAt}, {0x011B, rational, valuesAt + 8}, {0x0128, short, 2}, {0x8769, long, sizeAt}}
	if orientation == 0 {
		first = first[1:]
	}
	directory(8, thumbnailAt, first...)
	directory(sizeAt, 0, [3]int{0xA002, long, size.X}, [3]int{0xA003, long, size.Y})
	directory(thumbnailAt, 0, [3]int{0x0201, long, valuesAt + 16}, [3]int{0x0202, long, len(thumbnailBytes)})
	data = append(data, make([]byte, valuesAt-len(data))...)
	for _, value := range []uint32{600, 2, 150, 1} {
		data = order.AppendUint32(data, value)
	}
	return string(data) + thumbnailBytes
}

func exifSegment(data string) []byte { return segmentOf(marker.APP1, "Exif\x00\x00"+data) }

func withOrientation(file []byte, orientation int) []byte {
	order := []binary.AppendByteOrder{binary.BigEndian, binary.LittleEndian}[orientation%2]
	return withSegments(file, exifSegment(phoneEXIF(order, orientation, image.Point{})))
}

// magick has ImageMagick work on a file, and returns the RGB pixels of the result.
func magick(t *testing.T, file []byte, operations string) *Packed {
	t.Helper()
	folder := t.TempDir()
	if err := os.WriteFile(filepath.Join(folder, "picture.jpg"), file, 0o600); err != nil {
		t.Fatal(err)
	}
	testkit.Run(t, nil, "mogrify", append(strings.Fields(operations+" -strip -depth 8 -format ppm"), filepath.Join(folder, "picture.jpg"))...)
	ppm := testkit.Read(t, filepath.Join(folder, "picture.ppm"))
	var size image.Point
	if _, err := fmt.Fscanf(bytes.NewReader(ppm), "P6\n%d %d", &size.X, &size.Y); err != nil {
		t.Fatal(err)
	}
	return &Packed{Pix: ppm[len(ppm)-3*size.X*size.Y:], Stride: 3 * size.X, Rect: image.Rectangle{Max: size}, Format: FormatRGB}
}

// identify returns what ImageMagick prints for a format, such as "%[EXIF:Orientation]".
func identify(t *testing.T, file []byte, format string) string {
	t.Helper()
	return string(testkit.Run(t, file, "identify", "-format", format, "jpeg:-"))
}

// decibelsApart returns the PSNR of two pictures that have no gaps between their rows.
func decibelsApart(a, b *Packed) float64 {
	if a.Rect != b.Rect || a.Format != b.Format {
		return 0
	}
	sum := 0
	for i := range a.Pix {
		difference := int(a.Pix[i]) - int(b.Pix[i])
		sum += difference * difference
	}
	return 10 * math.Log10(255*255*float64(len(a.Pix))/float64(sum))
}

func decodeView(tb testing.TB, d *Decoder, file []byte, format PixelFormat, v View) *Packed {
	tb.Helper()
	img := &Packed{Format: format}
	if err := d.DecodeView(img, file, v); err != nil {
		tb.Fatalf("%+v: %v", v, err)
	}
	return img
}

// kindsOfFile returns a photograph in each coding, colour space and kind of sampling.
func kindsOfFile(tb testing.TB, width, height int) map[string][]byte {
	tb.Helper()
	script := filepath.Join(tb.TempDir(), "scans")
	if err := os.WriteFile(script, []byte("0; 1; 2;"), 0o600); err != nil {
		tb.Fatal(err)
	}
	files, photo := map[string][]byte{}, testkit.Photo(tb, width, height, 0)
	for _, flags := range []string{
		"-sample 2x2", "-sample 2x1 -restart 3B", "-sample 1x2 -optimize", "-sample 1x1 -quality 95", "-grayscale", "-rgb",
		"-sample 4x1", "-sample 1x3", "-sample 2x2,2x1,1x2", "-progressive", "-progressive -sample 2x1 -restart 1", "-scans SCRIPT",
	} {
		files[flags] = testkit.Cjpeg(tb, photo, strings.Fields(strings.Replace(flags, "SCRIPT", script, 1))...)
	}
	return files
}
