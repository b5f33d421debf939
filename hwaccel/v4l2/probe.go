//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"fmt"
	"image"
	"slices"
	"unsafe"

	"golang.org/x/sys/unix"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/jfif"
)

var search = driver.Search{Variable: "TILECAST_V4L2_DEVICE", Pattern: "/dev/video*", Group: "video"}

// The two drivers with a trait that no request reveals.
const (
	driverS5P    = "s5p-jpeg"   // its lowest quality setting is the best
	driverHantro = "hantro-vpu" // it takes 4:2:2 pictures, but writes them as 4:2:0
)

// A direction is what a node offers as a decoder, or as an encoder.
type direction struct {
	path        string
	openNode    func(path string) (node, error)
	multiplanar bool
	coded       uint32
	raw         []rawFormat
	capability  hwaccel.Capability

	quality            qualityScale
	maxRestartInterval int
}

func devices() ([]hwaccel.Device, error) {
	return search.Find(func(path string) (*driver.Device, error) { return probe(path, openKernelNode) })
}

func probe(path string, openNode func(string) (node, error)) (*driver.Device, error) {
	p, err := newProber(path, openNode)
	if err != nil {
		return nil, err
	}
	defer p.node.close()
	decode := p.direction(p.output, p.capture, fourccJPEG, fourccMJPEG)
	encode := p.direction(p.capture, p.output, fourccJPEG, fourccMJPEG)

	// An encoder with no quality control, such as the Raspberry Pi's video
	// encoder, goes by a bitrate, and cannot make the frame that is asked for.
	if quality, ok := p.controlRange(controlQuality); ok {
		encode.quality = qualityScale{int(quality.min), int(quality.max), p.driver == driverS5P}
	} else {
		encode.capability = hwaccel.Capability{}
	}
	if restart, ok := p.controlRange(controlRestart); ok {
		encode.maxRestartInterval = int(restart.max)
	}
	if p.driver == driverHantro {
		encode.capability.Samplings = slices.DeleteFunc(encode.capability.Samplings, func(s jfif.Sampling) bool { return s != jfif.Sampling420 })
	}
	if !decode.capability.Supported() && !encode.capability.Supported() {
		return nil, fmt.Errorf("%w in %s", hwaccel.ErrNoJPEG, p.name)
	}
	return &driver.Device{
		Description: hwaccel.Info{Path: path, Driver: p.name, Decode: decode.capability, Encode: encode.capability},
		OpenDecoder: decode.open,
		OpenEncoder: encode.open,
	}, nil
}

// A prober asks an open memory-to-memory node what it can do.
type prober struct {
	path            string
	openNode        func(string) (node, error)
	node            node
	driver, name    string
	output, capture *queue
}

func newProber(path string, openNode func(string) (node, error)) (*prober, error) {
	n, err := openNode(path)
	if err != nil {
		return nil, err
	}
	c, err := identify(n)
	if err != nil {
		n.close()
		return nil, err
	}
	p := &prober{path: path, openNode: openNode, node: n, driver: unix.ByteSliceToString(c.driver[:])}
	p.name = fmt.Sprintf("%s (%s)", p.driver, unix.ByteSliceToString(c.card[:]))
	caps := c.deviceCaps
	if caps&(capM2M|capM2MMultiplanar) == 0 || caps&capStreaming == 0 {
		n.close()
		return nil, fmt.Errorf("%w: %s is not a codec", hwaccel.ErrNoJPEG, p.name)
	}
	p.output, p.capture = newQueues(n, caps&capM2MMultiplanar != 0)
	return p, nil
}

// identify returns a node's names and, in deviceCaps, what it can do.
func identify(n node) (c capability, err error) {
	if err := n.ioctl(vidiocQueryCap, unsafe.Pointer(&c)); err != nil {
		return c, fmt.Errorf("%w: not a V4L2 device (%w)", hwaccel.ErrNoNode, err)
	}
	if c.all&capDeviceCaps == 0 { // an old driver tells only of all its nodes together
		c.deviceCaps = c.all
	}
	return c, nil
}

// direction looks for the first of the fourccs on the coded queue. A decoder
// has it on OUTPUT, an encoder on CAPTURE.
func (p *prober) direction(coded, raw *queue, fourccs ...uint32) *direction {
	dir := &direction{path: p.path, openNode: p.openNode, multiplanar: coded.multiplanar()}
	listed := coded.listFormats()
	i := slices.IndexFunc(fourccs, func(f uint32) bool { return slices.Contains(listed, f) })
	if i < 0 {
		return dir
	}
	dir.coded = fourccs[i]
	least, most := sizeLimits(coded, dir.coded)
	// Where a node has several codecs, the raw formats depend on the one that is set.
	if coded.setCodedFormat(dir.coded, driver.Shape{Width: least.X, Height: least.Y}, 0) != nil {
		return dir
	}
	dir.raw = known(raw.listFormats())
	dir.capability = hwaccel.Capability{Samplings: samplingsOf(dir.raw), Min: least, Max: most}
	return dir
}

// sizeLimits returns the range of sizes for a coded format.
func sizeLimits(q *queue, fourcc uint32) (least, most image.Point) {
	// Frames go to the driver padded to whole MCUs, which must be in range too.
	limit := func(n uint32) int { return int(min(n, driver.MaxSize)) &^ 15 }
	r := sizeRange{fourcc: fourcc}
	if q.node.ioctl(vidiocEnumSizes, unsafe.Pointer(&r)) == nil && r.kind != sizesDiscrete {
		return image.Pt(int(r.minWidth), int(r.minHeight)), image.Pt(limit(r.maxWidth), limit(r.maxHeight))
	}
	// Most JPEG drivers state no range, but clamp a size that is tried.
	// mxc-jpeg does not clamp to its minimum, so none is taken to be lower.
	const floor = 64
	least, most = image.Pt(floor, floor), image.Pt(4096, 4096)
	if f, err := q.exchangeFormat(vidiocTryFormat, fourcc, floor, floor, 0); err == nil {
		least = image.Pt(max(f.width, floor), max(f.height, floor))
	}
	if f, err := q.exchangeFormat(vidiocTryFormat, fourcc, driver.MaxSize, driver.MaxSize, 0); err == nil {
		most = image.Pt(limit(uint32(f.width)), limit(uint32(f.height)))
	}
	return least, most
}

func (p *prober) controlRange(id uint32) (controlRange, bool) {
	r := controlRange{id: id}
	err := p.node.ioctl(vidiocQueryControl, unsafe.Pointer(&r))
	return r, err == nil && r.flags&controlDisabled == 0
}
