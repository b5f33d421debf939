package rtpjpeg

import "github.com/tilecast/tilecast/jfif"

// An UnfitError reports a sound JPEG file that the payload format cannot carry
// as it is. It matches [ErrUnsupported].
type UnfitError struct {
	// Reason names what the file has, such as "custom Huffman tables".
	Reason string
	// Lossless is true if recoding the same coefficients makes the file fit,
	// and false if its pixels must be encoded anew.
	Lossless bool
}

// Error names the reason and the way out.
func (e UnfitError) Error() string {
	remedy := "re-encode it"
	if e.Lossless {
		remedy = "recode it losslessly"
	}
	return "rtpjpeg: unsupported: the format cannot carry a JPEG with " + e.Reason + "; stream.Sender can " + remedy
}

// Unwrap returns ErrUnsupported.
func (UnfitError) Unwrap() error { return ErrUnsupported }

// These are made once, as a camera's every frame may need converting.
var (
	errProgressive   error = UnfitError{"progressive coding", true}
	errArithmetic    error = UnfitError{"arithmetic coding", true}
	errSeparateScans error = UnfitError{"components in separate scans", true}
	errCustomHuffman error = UnfitError{"custom Huffman tables", true}
	errChromaTables  error = UnfitError{"different quantization tables for Cb and Cr", false}
	errUnnamedTables error = UnfitError{"quantization tables that no Q of RFC 2035 names", false}
	errOtherLayout   error = UnfitError{"a layout other than the first frame's, whose type RFC 2035 keeps", false}
	errOtherRestarts error = UnfitError{"restart markers unlike the first frame's, whose type RFC 2035 keeps", true}

	errUnfitColor = [...]error{
		jfif.ColorGray: UnfitError{"one grey component", false},
		jfif.ColorRGB:  UnfitError{"RGB components", false},
		jfif.ColorCMYK: UnfitError{"CMYK components", false},
		jfif.ColorYCCK: UnfitError{"YCCK components", false},
	}
	errUnfitSampling = [...]error{
		jfif.SamplingOther: UnfitError{"sampling factors other than 2x2,1x1,1x1 or 2x1,1x1,1x1", false},
		jfif.Sampling444:   UnfitError{"4:4:4 sampling", false},
		jfif.Sampling440:   UnfitError{"4:4:0 sampling", false},
	}
)

// checkLayout returns nil if the RFCs' types can hold h's components (RFC 2435
// section 4.1).
func checkLayout(h *jfif.Header) error {
	if h.Color != jfif.ColorYCbCr {
		return errUnfitColor[h.Color]
	}
	return errUnfitSampling[h.Sampling()]
}

// checkCoding returns nil if h's entropy coding is that of the RFCs' types.
func checkCoding(h *jfif.Header) error {
	switch {
	case h.Progressive:
		return errProgressive
	case h.Arithmetic:
		return errArithmetic
	case h.SeparateScans:
		return errSeparateScans
	case !h.StandardHuffman():
		return errCustomHuffman
	}
	return nil
}

// carries reports whether a frame of this type can have h's layout and coding.
func (t *CustomType) carries(h *jfif.Header) bool {
	if h.Sampling() != t.Sampling || h.RestartInterval != t.RestartInterval || h.CheckBaseline() != nil {
		return false
	}
	want := t.header(h.Width, h.Height, nil, nil)
	for i, c := range h.Components[:h.NumComponents] {
		if h.DC[c.DC] != want.DC[min(i, 1)] || h.AC[c.AC] != want.AC[min(i, 1)] {
			return false
		}
	}
	return true
}
