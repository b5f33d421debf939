package rtpjpeg

import (
	"bytes"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// A parsedFile is a JPEG file taken apart for sending.
type parsedFile struct {
	header  jfif.Header
	scan    []byte // the entropy-coded data, closed by EOI
	markers []int  // the offset in scan of each restart marker

	closed []byte       // holds scan if the file had no EOI in the right place
	walker *jfif.Walker // made for the first such file
}

var endOfImage = []byte{0xFF, marker.EOI}

// tables returns the quantization tables of Y and Cb; a grey frame has its one
// table twice.
func (f *parsedFile) tables() (luma, chroma *jfif.QuantTable) {
	h := &f.header
	return &h.Quant[h.Components[0].Quant], &h.Quant[h.Components[min(1, h.NumComponents-1)].Quant]
}

// index finds the end and the restart markers of the scan that data begins
// with. A packet's header vouches for the place of its intervals, so markers
// that are missing or out of order are refused.
func (f *parsedFile) index(data []byte) error {
	var end int
	f.markers, end = asm.IndexRestarts(f.markers[:0], data)
	want := f.header.Intervals() - 1
	if f.header.RestartInterval > 0 && len(f.markers) == want+1 {
		// Some encoders close the last interval with a marker too.
		f.markers, end = f.markers[:want], f.markers[want]
	}
	if len(f.markers) != want {
		return errorf(jfif.ErrDamaged, "the scan has %d restart markers where its header calls for %d", len(f.markers), want)
	}
	for i, at := range f.markers {
		if number := int(data[at+1] & 7); number != i%8 {
			return errorf(jfif.ErrDamaged, "restart marker %d of the scan is RST%d, not RST%d", i, number, i%8)
		}
	}
	if end+len(endOfImage) > wire.MaxScanBytes-wire.DRISegmentSize {
		return errorf(ErrTooLarge, "a scan of %d bytes, where fragment offsets end at 16 MiB: lower the quality or the size", end)
	}

	// An MCU takes at least two bits, a DC and an AC code.
	if bytes.HasPrefix(data[end:], endOfImage) && 4*end >= f.header.Grid().MCUs() {
		f.scan = data[:end+len(endOfImage)]
		return nil
	}
	if err := f.checkLastInterval(data[:end]); err != nil {
		return err
	}
	f.closed = append(append(f.closed[:0], data[:end]...), endOfImage...)
	f.scan = f.closed
	return nil
}

// checkLastInterval tells a file that merely lacks its EOI from a truncated one.
func (f *parsedFile) checkLastInterval(scan []byte) error {
	if f.walker == nil {
		f.walker = new(jfif.Walker)
	}
	if err := f.walker.Reset(&f.header); err != nil {
		return err
	}
	if n := len(f.markers); n > 0 {
		scan = scan[f.markers[n-1]+2:]
	}
	want := f.header.Grid().MCUs() - len(f.markers)*f.header.RestartInterval
	if got, _ := f.walker.Walk(scan, want); got < want {
		return errorf(jfif.ErrDamaged, "the scan ends %d MCUs before the picture does", want-got)
	}
	return nil
}

// intervalEnd returns the offset in scan behind restart interval i. A marker
// belongs to the interval that it opens (RFC 2435 section 1).
func (f *parsedFile) intervalEnd(i int) int {
	if i < len(f.markers) {
		return f.markers[i]
	}
	return len(f.scan)
}
