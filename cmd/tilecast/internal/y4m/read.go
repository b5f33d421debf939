// Package y4m reads and writes YUV4MPEG2, the raw video format of FFmpeg's
// yuv4mpegpipe. Its images are full-range, as JPEG is.
package y4m

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"image"
	"io"
	"strconv"
	"strings"

	"github.com/tilecast/tilecast/asm/dsp"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// Magic opens every stream.
const Magic = "YUV4MPEG2"

const (
	frameMagic = "FRAME"
	maxSide    = 1<<16 - 1 // JPEG's
	maxPixels  = 1 << 27   // four 8K pictures
)

// A layout is a value of the header's C field: how many luma samples share a
// chroma sample in each direction.
type layout struct {
	name   string
	ratio  image.YCbCrSubsampleRatio
	dx, dy int // 0 without chroma
}

// The first layout is the default, and the first of each ratio gets written.
var layouts = []layout{
	{"420jpeg", image.YCbCrSubsampleRatio420, 2, 2},
	{"420mpeg2", image.YCbCrSubsampleRatio420, 2, 2},
	{"420paldv", image.YCbCrSubsampleRatio420, 2, 2},
	{"420", image.YCbCrSubsampleRatio420, 2, 2},
	{"422", image.YCbCrSubsampleRatio422, 2, 1},
	{"444", image.YCbCrSubsampleRatio444, 1, 1},
	{"411", image.YCbCrSubsampleRatio411, 4, 1},
	{name: "mono"},
}

func (l layout) chromaSize(width, height int) (w, h int) {
	if l.dx == 0 {
		return 0, 0
	}
	return (width + l.dx - 1) / l.dx, (height + l.dy - 1) / l.dy
}

// A Reader reads a stream's pictures.
type Reader struct {
	// Rate is in frames a second; 0 if the stream does not say.
	Rate float64

	src           *bufio.Reader
	width, height int
	layout        layout
	fullRange     bool
	frames        int
	samples       bytes.Buffer
}

// NewReader reads the stream's header.
func NewReader(src io.Reader) (*Reader, error) {
	r := &Reader{src: bufio.NewReader(src), layout: layouts[0]}
	if start, _ := r.src.Peek(len(Magic)); string(start) != Magic {
		return nil, errorf(jfif.ErrMalformed, "it does not begin with %s", Magic)
	}
	line, err := r.line()
	if err != nil {
		return nil, err
	}
	for _, field := range strings.Fields(string(line))[1:] {
		if err := r.setField(field[0], field[1:]); err != nil {
			return nil, err
		}
	}
	switch {
	case r.width == 0 || r.height == 0:
		return nil, errorf(jfif.ErrMalformed, "the header has no width or no height")
	case r.width > maxSide || r.height > maxSide || r.width > maxPixels/r.height:
		return nil, errorf(jfif.ErrTooLarge, "%dx%d is over %d pixels a side or %d in all", r.width, r.height, maxSide, maxPixels)
	}
	return r, nil
}

func (r *Reader) setField(tag byte, value string) error {
	switch tag {
	case 'W', 'H':
		n, err := strconv.Atoi(value)
		if err != nil || n <= 0 {
			return errorf(jfif.ErrMalformed, "%c is %q, not a number of pixels", tag, value)
		}
		if tag == 'W' {
			r.width = n
		} else {
			r.height = n
		}
	case 'F':
		var num, den uint32
		if _, err := fmt.Sscanf(value, "%d:%d", &num, &den); err != nil {
			return errorf(jfif.ErrMalformed, "the frame rate is %q, not a ratio such as 30:1", value)
		}
		if den != 0 {
			r.Rate = float64(num) / float64(den)
		}
	case 'C':
		for _, r.layout = range layouts {
			if r.layout.name == value {
				return nil
			}
		}
		return errorf(jfif.ErrUnsupported, "colour format %q: give ffmpeg -vf scale=out_color_matrix=bt601 -pix_fmt yuv420p", value)
	case 'X':
		r.fullRange = r.fullRange || value == "COLORRANGE=FULL"
	}
	return nil
}

// line reads a stream or frame header.
func (r *Reader) line() ([]byte, error) {
	line, err := r.src.ReadSlice('\n')
	switch {
	case errors.Is(err, bufio.ErrBufferFull):
		return nil, errorf(jfif.ErrMalformed, "a header line is over %d bytes long", len(line))
	case err == io.EOF && len(line) > 0:
		return nil, errorf(jfif.ErrMalformed, "it ends inside a header line")
	}
	return line, err
}

// Next returns the next picture, an *image.YCbCr or *image.Gray that is valid
// until the next call, or io.EOF. Samples are expanded from limited range
// unless the header has XCOLORRANGE=FULL.
func (r *Reader) Next() (image.Image, error) {
	line, err := r.line()
	if err != nil {
		return nil, err
	}
	r.frames++
	if !bytes.HasPrefix(line, []byte(frameMagic)) {
		return nil, errorf(jfif.ErrMalformed, "frame %d does not begin with %s", r.frames, frameMagic)
	}
	cw, ch := r.layout.chromaSize(r.width, r.height)
	lumaSize, chromaSize := r.width*r.height, cw*ch

	// The buffer grows with the data, so a header alone buys no memory.
	r.samples.Reset()
	if _, err := io.CopyN(&r.samples, r.src, int64(lumaSize+2*chromaSize)); err == io.EOF {
		return nil, errorf(jfif.ErrMalformed, "it ends inside frame %d", r.frames)
	} else if err != nil {
		return nil, err
	}
	luma, chroma := r.samples.Bytes()[:lumaSize], r.samples.Bytes()[lumaSize:]
	bounds := image.Rect(0, 0, r.width, r.height)
	if chromaSize == 0 {
		gray := &image.Gray{Pix: luma, Stride: r.width, Rect: bounds}
		r.expand([3]pixels.Plane{pixels.PlaneOfGray(gray)})
		return gray, nil
	}
	img := &image.YCbCr{
		Y: luma, Cb: chroma[:chromaSize], Cr: chroma[chromaSize:],
		YStride: r.width, CStride: cw, SubsampleRatio: r.layout.ratio, Rect: bounds,
	}
	r.expand(pixels.PlanesOf(img))
	return img, nil
}

func (r *Reader) expand(planes [3]pixels.Plane) {
	if !r.fullRange {
		dsp.ToFullRange.Apply(planes)
	}
}

func errorf(kind error, format string, args ...any) error {
	return fmt.Errorf("%w Y4M: %s", kind, fmt.Sprintf(format, args...))
}
