package hwselect

import (
	"image"
	"math/rand/v2"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/internal/entropy"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/internal/pixels"
	"github.com/tilecast/tilecast/jfif"
)

// How far any sample of the known picture may be off. Inverse DCTs differ by a
// level or two; encoding loses more. A wrong stride, plane order or range is
// off by well over either.
const (
	decodeTolerance = 3
	encodeTolerance = 12
)

// passesSelfTest reports whether a device gets a known picture right, with the
// sampling of like and with restart markers if like has them.
func passesSelfTest(s *session, dir Direction, like *jfif.Header) bool {
	limits := s.capability(dir)
	luma, chroma := jfif.QualityTables(75)
	h := jfif.NewHeader(min(max(640, limits.Min.X), limits.Max.X), min(max(480, limits.Min.Y), limits.Max.Y),
		like.Sampling(), &luma, &chroma)
	if like.RestartInterval > 0 {
		h.RestartInterval = h.Grid().Columns
	}
	software := decode.NewDecoder(1)
	defer software.Close()
	var want, got image.YCbCr
	scan := KnownScan(&h)
	if s.open(dir) != nil || software.DecodeYCbCr(&want, &h, scan) != nil {
		return false
	}
	if dir == Decoding {
		decode.Reshape(&got, &h, 1)
		return s.decoder.Decode(&got, &h, scan) == nil && maxDifference(&got, &want) <= decodeTolerance
	}
	h.Quant[0], h.Quant[1] = jfif.QualityTables(90)
	file, err := appendOnDevice(nil, s.encoder, &want, &h, false)
	if err != nil {
		return false
	}
	offset, err := h.Parse(file)
	return err == nil && software.DecodeYCbCr(&got, &h, file[offset:]) == nil && maxDifference(&got, &want) <= encodeTolerance
}

// KnownScan returns a scan for h, which must have the standard Huffman tables,
// and its EOI. Every block has a level of its own, from near black to near
// white, and a slope. It is made from coefficients, so any build can make it in
// any sampling.
func KnownScan(h *jfif.Header) []byte {
	random := rand.New(rand.NewPCG(2035, 2435))
	var scan []byte
	for interval := range h.Intervals() {
		w := entropy.NewWriter(marker.AppendRestart(scan, interval))
		var levels [3]int
		_, mcus := entropy.IntervalMCUs(h, interval)
		for range mcus {
			for i, c := range h.Components[:h.NumComponents] {
				for range c.H * c.V {
					level := random.IntN(221) - 110
					writeCoefficient(&w, &h.DC[c.DC], 0, level-levels[i])
					writeCoefficient(&w, &h.AC[c.AC], random.IntN(5), 2-4*random.IntN(2))
					writeCoefficient(&w, &h.AC[c.AC], 0, 0) // end of block
					levels[i] = level
				}
			}
		}
		scan = w.Finish()
	}
	return append(scan, 0xFF, marker.EOI)
}

// writeCoefficient codes a value that follows a run of zeros (T.81 F.1.2).
func writeCoefficient(w *entropy.Writer, table *jfif.HuffmanTable, run, value int) {
	magnitude := entropy.Magnitude(value)
	w.Put(entropy.CodeOf(table, uint8(run<<4|magnitude.Length)))
	w.Put(magnitude)
}

// maxDifference compares the samples of two pictures of one shape.
func maxDifference(a, b *image.YCbCr) int {
	worst, others := 0, pixels.PlanesOf(b)
	for i, p := range pixels.PlanesOf(a) {
		for y := range p.Size.Y {
			other := others[i].Row(y)
			for x, sample := range p.Row(y) {
				worst = max(worst, int(max(sample, other[x])-min(sample, other[x])))
			}
		}
	}
	return worst
}
