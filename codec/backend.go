package codec

import (
	"fmt"
	"strings"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec/internal/hwselect"
	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/jfif"
)

// A Backend names what does the work. The zero value picks, for each frame, the
// fastest that can do the job. A named backend never falls back: it works or
// says why not.
type Backend string

// The backends.
const (
	BackendSIMD  Backend = "simd"  // tilecast's own decoder and encoder
	BackendTurbo Backend = "turbo" // libjpeg-turbo; needs cgo and the library
	BackendVAAPI Backend = "vaapi" // VA-API, on Linux; needs cgo
	BackendV4L2  Backend = "v4l2"  // V4L2 memory-to-memory devices, on Linux
)

func (b Backend) isHardware() bool { return b == BackendVAAPI || b == BackendV4L2 }

func (b Backend) check() error {
	switch b {
	case "", BackendSIMD, BackendVAAPI, BackendV4L2:
		return nil
	case BackendTurbo:
		return turbo.Unavailable()
	}
	return badOption("no backend is called %q; there are simd, turbo, vaapi and v4l2", string(b))
}

// whyNotSIMD returns the error for a frame that our own decoder does not take.
func whyNotSIMD(h *jfif.Header) error {
	if h.Precision != 8 {
		return fmt.Errorf("%w JPEG: %d-bit samples", ErrUnsupported, h.Precision)
	}
	return fmt.Errorf("%w JPEG: arithmetic coding; %s", ErrUnsupported, fallbackHint())
}

// fallbackHint says how to get what only libjpeg-turbo does.
func fallbackHint() string {
	if turbo.Available {
		return "use the default backend"
	}
	return "that takes the backend turbo, but " + strings.TrimPrefix(turbo.Unavailable().Error(), ErrUnsupported.Error()+": ")
}

// HardwareUse says when the default backend may use a hardware codec. It does
// so only after the device has got a known picture right, and goes to software
// with any frame that the device refuses or fails on.
type HardwareUse uint8

// The choices for hardware.
const (
	HardwareIfFaster  HardwareUse = iota // once it has beaten software on frames of that sampling and size
	HardwarePreferred                    // even if it is slower; measure whether that saves CPU time
	HardwareNever                        // devices are not even looked for
)

func (u HardwareUse) check(b Backend) error {
	switch {
	case u > HardwareNever:
		return badOption("Hardware is %d", u)
	case u == HardwareNever && b.isHardware():
		return badOption("HardwareNever forbids the backend %s", b)
	}
	return nil
}

// selector returns what decides between the default backend's software and the devices.
func (u HardwareUse) selector(dir hwselect.Direction) hwselect.Selector {
	switch u {
	case HardwareIfFaster:
		return hwselect.IfFaster(dir)
	case HardwarePreferred:
		return hwselect.Preferred(dir)
	}
	return hwselect.Selector{}
}

// BackendInfo describes a backend, or one device of a hardware backend.
type BackendInfo struct {
	Backend Backend
	// Device is the device node, for hardware.
	Device string
	// Detail names the CPU tier, the library's version or the driver.
	Detail string
	// Decodes and Encodes say in a few words which frames it takes, or are
	// empty if it takes none.
	Decodes, Encodes string
	// Err says why the backend is unavailable, or is nil.
	Err error
}

// Backends lists every backend, available or not. The first call looks for
// devices. The result is the caller's.
func Backends() []BackendInfo {
	const samplings = "4:2:0, 4:2:2, 4:4:4, 4:4:0, grey"
	list := []BackendInfo{{Backend: BackendSIMD, Detail: asm.ActiveTier().String(), Decodes: "any 8-bit JPEG with Huffman coding", Encodes: samplings}}
	if turbo.Available {
		list = append(list, BackendInfo{Backend: BackendTurbo, Detail: "libjpeg-turbo " + turbo.Version(),
			Decodes: "any 8-bit JPEG", Encodes: samplings})
	} else {
		list = append(list, BackendInfo{Backend: BackendTurbo, Err: turbo.Unavailable()})
	}
	for _, f := range hwselect.Families {
		devices, err := f.Devices()
		if len(devices) == 0 {
			list = append(list, BackendInfo{Backend: Backend(f.Name), Err: err})
		}
		for _, d := range devices {
			list = append(list, BackendInfo{Backend: Backend(f.Name), Device: d.Path, Detail: d.Driver,
				Decodes: summary(d.Decode), Encodes: summary(d.Encode)})
		}
	}
	return list
}

func summary(c hwaccel.Capability) string {
	if !c.Supported() {
		return ""
	}
	return c.String()
}
