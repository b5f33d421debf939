package turbo

import (
	"github.com/tilecast/tilecast/internal/direct"
	"github.com/tilecast/tilecast/internal/pixels"
)

func init() {
	direct.DecodeTurbo = func(d direct.TurboDecoder, dst pixels.Target, file []byte) error {
		return d.(*Decoder).decodeInto(&dst, file)
	}
}
