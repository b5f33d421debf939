//go:build linux && cgo

package vaapi

import (
	"cmp"
	"fmt"
	"image"
	"slices"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/jfif"
)

var search = driver.Search{Variable: "TILECAST_VAAPI_DEVICE", Pattern: "/dev/dri/renderD*", Group: "render"}

// A mode is how a device holds frames of one sampling.
type mode struct {
	sampling jfif.Sampling
	rtFormat uint32
	fourccs  []string // the surface formats to ask for, best first
	// optional lets the driver pick a format if it lists none of these. An old
	// Mesa lists NV12 alone, and reallocates the surface when it sees the frame.
	optional bool
}

var decodeModes = []mode{
	{jfif.Sampling420, rtFormat420, []string{"NV12", "IMC3"}, true},
	{jfif.Sampling422, rtFormat422, []string{"422H", "YUY2"}, true},
	{jfif.Sampling444, rtFormat444, []string{"444P"}, true},
	{jfif.Sampling440, rtFormat422, []string{"422V"}, false},
	{jfif.SamplingGray, rtFormat400, []string{"Y800"}, true},
}

// There is no 4:4:4 here: Intel's encoders treat a 444P surface as RGB.
var encodeModes = []mode{
	{jfif.Sampling420, rtFormat420, []string{"NV12"}, false},
	{jfif.Sampling422, rtFormat422, []string{"YUY2", "UYVY"}, false},
	{jfif.SamplingGray, rtFormat400, []string{"Y800"}, false},
}

// A surfaceFormat is a mode as one device offers it.
type surfaceFormat struct{ rtFormat, fourcc uint32 }

// A direction is what a device offers at one entry point.
type direction struct {
	path       string
	entrypoint int
	capability hwaccel.Capability
	formats    map[jfif.Sampling]surfaceFormat
}

// The size limits that apply where a driver states none.
const defaultMinSize, defaultMaxSize = 16, 4096

func devices() ([]hwaccel.Device, error) {
	return search.Find(probe)
}

func probe(path string) (*driver.Device, error) {
	if err := loadLibva(); err != nil {
		return nil, err
	}
	d, err := openDisplay(path)
	if err != nil {
		return nil, err
	}
	defer d.close()
	decode := probeDirection(d, path, entrypointDecode, decodeModes)
	encode := probeDirection(d, path, entrypointEncode, encodeModes)
	if !decode.capability.Supported() && !encode.capability.Supported() {
		return nil, fmt.Errorf("%w in %s", hwaccel.ErrNoJPEG, d.vendor())
	}
	return &driver.Device{
		Description: hwaccel.Info{Path: path, Driver: d.vendor(), Decode: decode.capability, Encode: encode.capability},
		OpenDecoder: decode.open,
		OpenEncoder: encode.open,
	}, nil
}

func probeDirection(d *display, path string, entrypoint int, modes []mode) *direction {
	dir := &direction{path: path, entrypoint: entrypoint, formats: map[jfif.Sampling]surfaceFormat{}}
	if !d.hasEntrypoint(entrypoint) {
		return dir
	}
	if entrypoint == entrypointEncode && d.configAttribute(entrypoint, configPackedHeaders)&packedHeadersRaw == 0 {
		return dir // the file's header could not be set
	}
	rtFormats := d.configAttribute(entrypoint, configRTFormat)
	limits := map[uint32]uint32{
		surfaceMaxWidth:  d.configAttribute(entrypoint, configMaxWidth),
		surfaceMaxHeight: d.configAttribute(entrypoint, configMaxHeight),
	}
	for _, m := range modes {
		if rtFormats&m.rtFormat == 0 {
			continue
		}
		config, err := d.createConfig(entrypoint, m.rtFormat)
		if err != nil {
			continue
		}
		var listed []uint32
		for _, a := range d.surfaceAttributes(config) {
			value := *a.integer()
			switch a.kind {
			case surfacePixelFormat:
				listed = append(listed, value)
			case surfaceMinWidth, surfaceMinHeight:
				limits[a.kind] = max(limits[a.kind], value)
			case surfaceMaxWidth, surfaceMaxHeight:
				limits[a.kind] = min(cmp.Or(limits[a.kind], value), cmp.Or(value, limits[a.kind]))
			}
		}
		d.destroyConfig(config)
		if fourcc := firstListed(m.fourccs, listed); fourcc != 0 || m.optional {
			dir.formats[m.sampling] = surfaceFormat{m.rtFormat, fourcc}
			dir.capability.Samplings = append(dir.capability.Samplings, m.sampling)
		}
	}
	if dir.capability.Supported() {
		limit := func(kind, fallback uint32) int { return int(min(cmp.Or(limits[kind], fallback), driver.MaxSize)) }
		dir.capability.Min = image.Pt(limit(surfaceMinWidth, defaultMinSize), limit(surfaceMinHeight, defaultMinSize))
		dir.capability.Max = image.Pt(limit(surfaceMaxWidth, defaultMaxSize), limit(surfaceMaxHeight, defaultMaxSize))
	}
	return dir
}

func firstListed(names []string, listed []uint32) uint32 {
	for _, name := range names {
		if fourcc := driver.FourCC(name); slices.Contains(listed, fourcc) {
			return fourcc
		}
	}
	return 0
}
