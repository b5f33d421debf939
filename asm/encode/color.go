package encode

import (
	"encoding/binary"
	"image"

	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// A channelOrder says where a packed pixel has its colours.
type channelOrder struct {
	shuffle          [16]byte // picks green, red, green and blue from each of four pixels
	step             int      // 3 or 4
	red, green, blue int
}

func newChannelOrder(step, red, green, blue int) *channelOrder {
	o := &channelOrder{step: step, red: red, green: green, blue: blue}
	for i := range o.shuffle {
		o.shuffle[i] = byte(i/4*step + [4]int{green, red, green, blue}[i%4])
	}
	return o
}

// channelOrders has an entry for each packed layout.
var channelOrders = [...]*channelOrder{
	pixels.LayoutRGB:   newChannelOrder(3, 0, 1, 2),
	pixels.LayoutRGBA:  newChannelOrder(4, 0, 1, 2),
	pixels.LayoutNRGBA: newChannelOrder(4, 0, 1, 2),
	pixels.LayoutBGR:   newChannelOrder(3, 2, 1, 0),
	pixels.LayoutBGRA:  newChannelOrder(4, 2, 1, 0),
}

// slack returns how many bytes a kernel may read behind the last pixel.
func (o *channelOrder) slack() int { return len(o.shuffle) - 4*o.step }

// rgbRows are the pixels that one row of chroma covers, and where their samples
// go. If that is a single row, both entries name it.
type rgbRows struct {
	pixels, y [2][]byte
	cb, cr    []byte
}

// chromaShift returns how many pixels a chroma sample covers, as powers of two.
func chromaShift(s jfif.Sampling) image.Point {
	if s == jfif.SamplingGray {
		return image.Point{}
	}
	return pixels.ChromaShift(pixels.RatioOf(s))
}

// convertGeneric converts and downsamples as libjpeg does. The number of pixels
// is a multiple of vectorBytes. For grey it may leave cb and cr alone.
func convertGeneric(r *rgbRows, order *channelOrder, s jfif.Sampling, pixels int) {
	shift := chromaShift(s)
	for left := 0; left < pixels; left += vectorBytes {
		var cb, cr [vectorBytes]int32
		for row := range 1 << shift.Y {
			in, luma := r.pixels[row][left*order.step:], (*[vectorBytes]byte)(r.y[row][left:])
			for x := range luma {
				at := x * order.step
				red, green, blue := int32(in[at+order.red]), int32(in[at+order.green]), int32(in[at+order.blue])
				red, blue = red-green, blue-green
				const chromaBias = 128<<16 + 1<<15 - 1
				luma[x] = byte(green + (19595*red+7471*blue+1<<15)>>16)
				cb[x] += (blue<<15 - 11059*red + chromaBias) >> 16
				cr[x] += (red<<15 - 5329*blue + chromaBias) >> 16
			}
		}
		if s != jfif.SamplingGray {
			downsample(r.cb[left>>shift.X:], &cb, shift)
			downsample(r.cr[left>>shift.X:], &cr, shift)
		}
	}
}

// downsample takes samples that are already summed over their rows.
func downsample(dst []byte, sums *[vectorBytes]int32, shift image.Point) {
	if shift.X == 0 {
		for x, sum := range sums {
			dst[x] = byte((sum + int32(shift.Y)) >> (shift.Y & 1))
		}
		return
	}
	for x := range len(sums) / 2 { // ties go down and up in turn
		dst[x] = byte((sums[2*x] + sums[2*x+1] + int32(shift.Y+x&1)) >> (1 + shift.Y&1))
	}
}

// overBlack returns a row of NRGBA pixels as package image/color makes RGBA of
// it: row itself if it is opaque, and else the start of scratch.
func overBlack(row, scratch []byte, width int) []byte {
	if isOpaque(row[:4*width]) {
		return row
	}
	for at := 0; at < 4*width; at += 4 {
		in, out := (*[4]byte)(row[at:at+4]), (*[4]byte)(scratch[at:at+4])
		// image/color divides by 0xFF and by 0x100. This reciprocal is exact for all bytes.
		factor := uint64(in[3]) * (0x101<<32/0xFF + 1)
		out[0], out[1], out[2] = byte(uint64(in[0])*factor>>40), byte(uint64(in[1])*factor>>40), byte(uint64(in[2])*factor>>40)
	}
	return scratch
}

func isOpaque(row []byte) bool {
	all := ^uint64(0)
	for le := binary.LittleEndian; len(row) >= 32; row = row[32:] {
		all &= le.Uint64(row) & le.Uint64(row[8:]) & le.Uint64(row[16:]) & le.Uint64(row[24:])
	}
	alpha := byte(all>>24) & byte(all>>56)
	for at := 3; at < len(row); at += 4 {
		alpha &= row[at]
	}
	return alpha == 0xFF
}
