package hwselect

import (
	"fmt"
	"image"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/internal/marker"
	"github.com/tilecast/tilecast/jfif"
)

// Append appends the frame h to dst, from a device or else from inSoftware. It
// returns the family of the device, or "". planes gives the picture, and is
// called only if a device is tried. Unless exact is set, a device may choose its
// quantization tables, and add restart markers of its own.
func (s *Selector) Append(dst []byte, h *jfif.Header, exact bool, planes func() *image.YCbCr,
	inSoftware func() ([]byte, error)) (out []byte, family string, err error) {
	out = dst
	family, err = s.run(h, task{
		inSoftware: func() (err error) {
			out, err = inSoftware()
			return err
		},
		onDevice: func(session *session, onlyToTime bool) (err error) {
			if onlyToTime {
				s.trialFile, err = appendOnDevice(s.trialFile[:0], session.encoder, planes(), h, exact)
			} else {
				out, err = appendOnDevice(dst, session.encoder, planes(), h, exact)
			}
			return err
		},
	})
	return out, family, err
}

// appendOnDevice encodes on a device, and makes sure that the result is the
// frame that h describes and that RTP can carry.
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
	table := func(h *jfif.Header, i int) *jfif.QuantTable { return &h.Quant[h.Components[i].Quant] }
	switch {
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
	errOwnTables  = fmt.Errorf("%w option: the device chooses its own quantization tables", jfif.ErrUnsupported)
	errOwnMarkers = fmt.Errorf("%w option: the device always writes restart markers", jfif.ErrUnsupported)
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
