package hwselect

import (
	"fmt"
	"sync"
	"sync/atomic"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/v4l2"
	"github.com/tilecast/tilecast/hwaccel/vaapi"
	"github.com/tilecast/tilecast/jfif"
)

// Families lists the hardware backends in the order they are tried. Only tests change it.
var Families = []Family{NewFamily("vaapi", vaapi.Devices), NewFamily("v4l2", v4l2.Devices)}

// A Family is a hardware backend. It looks for devices once, when first asked.
type Family struct {
	Name    string // as codec.Backend spells it
	devices func() ([]*device, error)
}

// NewFamily returns the family whose devices find returns.
func NewFamily(name string, find func() ([]hwaccel.Device, error)) Family {
	return Family{name, sync.OnceValues(func() ([]*device, error) {
		found, err := find()
		devices := make([]*device, len(found))
		for i, d := range found {
			devices[i] = &device{Device: d, family: name, info: d.Info()}
		}
		return devices, err
	})}
}

// Devices describes the family's devices, or says why there are none.
func (f Family) Devices() (infos []hwaccel.Info, err error) {
	devices, err := f.devices()
	for _, d := range devices {
		infos = append(infos, d.info)
	}
	return infos, err
}

// A Direction is decoding or encoding, in which a device is judged separately.
type Direction uint8

// The directions.
const (
	Decoding Direction = iota
	Encoding
)

// A device is a hardware codec and what the process has learnt about it.
type device struct {
	hwaccel.Device
	family  string
	info    hwaccel.Info
	records [2]record // by direction
}

func (d *device) capability(dir Direction) hwaccel.Capability {
	if dir == Encoding {
		return d.info.Encode
	}
	return d.info.Decode
}

// A record says how far a device can be trusted in one direction.
type record struct {
	// Drivers have their own code for each sampling and for restart markers, so
	// each combination gets its own known picture.
	selfTests [jfif.SamplingGray + 1][2]selfTest
	penalty   atomic.Int32
}

type selfTest struct {
	once   sync.Once
	passed bool
}

// A failure costs as much as a hundred good frames earn. So a device is retired
// at its third failure in close succession, or if over 1% of its frames fail.
const (
	failurePenalty = 100
	maxPenalty     = 2 * failurePenalty
)

func (r *record) retired() bool { return r.penalty.Load() > maxPenalty }

func (r *record) noteFailure() {
	if !r.retired() {
		r.penalty.Add(failurePenalty)
	}
}

func (r *record) noteSuccess() {
	if p := r.penalty.Load(); p > 0 && p <= maxPenalty {
		r.penalty.CompareAndSwap(p, p-1)
	}
}

// A session is one Decoder's or Encoder's use of a device, which it opens when
// first needed.
type session struct {
	*device
	decoder hwaccel.Decoder
	encoder hwaccel.Encoder
	trials  speedTrials
}

func (s *session) open(dir Direction) error {
	if s.decoder != nil || s.encoder != nil {
		return nil
	}
	var err error
	if dir == Encoding {
		s.encoder, err = s.NewEncoder(hwaccel.Options{})
	} else {
		s.decoder, err = s.NewDecoder(hwaccel.Options{})
	}
	if err != nil {
		s.decoder, s.encoder = nil, nil
		return fmt.Errorf("%w: opening %s: %w", hwaccel.ErrDevice, s.info.Path, err)
	}
	return nil
}

func (s *session) close() (err error) {
	if s.decoder != nil {
		err = s.decoder.Close()
	}
	if s.encoder != nil {
		err = s.encoder.Close()
	}
	s.decoder, s.encoder = nil, nil
	return err
}
