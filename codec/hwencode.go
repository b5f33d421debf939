package codec

import (
	"fmt"
	"image"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// appendOnDevice encodes on a device, and makes sure that the result is the
// frame that h describes and that RTP can carry. Unless exact is set, the
// device may choose its quantization tables, and add restart markers of its own.
func appendOnDevice(dst []byte, e hwaccel.Encoder, src *image.YCbCr, h *jfif.Header, exact bool) ([]byte, error) {
	out, err := e.Append(dst, src, h)
	if err == nil {
		err = checkDeviceOutput(out[len(dst):], h, exact)
	}
	if err != nil {
		return dst, err
	}
	return out, nil
}

func checkDeviceOutput(file []byte, want *jfif.Header, exact bool) error {
	var got jfif.Header
	offset, err := got.Parse(file)
	fault := ""
	switch table := func(h *jfif.Header, i int) *jfif.QuantTable { return &h.Quant[h.Components[i].Quant] }; {
	case err != nil || got.CheckBaseline() != nil:
		fault = "no baseline header"
	case got.Width != want.Width || got.Height != want.Height || got.Sampling() != want.Sampling():
		fault = "another size or sampling"
	case want.RestartInterval > 0 && got.RestartInterval != want.RestartInterval || !hasMarkers(file[offset:], got.Intervals()):
		fault = "wrong restart markers, or no EOI at its end"
	case !got.StandardHuffman() || got.NumComponents == 3 && *table(&got, 1) != *table(&got, 2):
		fault = "tables that RTP cannot carry"
	case exact && (*table(&got, 0) != *table(want, 0) || got.NumComponents == 3 && *table(&got, 1) != *table(want, 1)):
		return errOwnTables
	case exact && got.RestartInterval != want.RestartInterval:
		return errOwnMarkers
	default:
		return nil
	}
	return fmt.Errorf("%w: its output has %s", hwaccel.ErrDevice, fault)
}

var (
	errOwnTables  = badOption("the device chooses its own quantization tables")
	errOwnMarkers = badOption("the device always writes restart markers")
)

// hasMarkers reports whether scan is so many intervals, in order, and EOI.
func hasMarkers(scan []byte, intervals int) bool {
	for i := 1; ; i++ {
		at := asm.FindMarker(scan)
		switch {
		case at <= 0:
			return false
		case i == intervals:
			return scan[at+1] == marker.EOI && at+2 == len(scan)
		case scan[at+1] != marker.Restart(i):
			return false
		}
		scan = scan[at+2:]
	}
}
