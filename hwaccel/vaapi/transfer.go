//go:build linux && cgo

package vaapi

import (
	"image"
	"slices"
	"strings"
	"unsafe"

	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/internal/pixels"
)

// layouts lists the image formats that can be read and written, in the order
// in which to try them on vaGetImage.
var layouts = []struct {
	name   string
	layout *driver.Layout
}{
	{"Y800", driver.Gray},
	{"400P", driver.Gray}, // what iHD calls an image derived from a Y800 surface
	{"NV12", driver.NV12},
	{"I420", driver.I420},
	{"IMC3", driver.I420}, // va.h likens it to YV12, but both of Intel's drivers put Cb first
	{"YV12", driver.YV12},
	{"YUY2", driver.YUYV},
	{"UYVY", driver.UYVY},
	{"422H", driver.I422},
	{"422V", driver.I440},
	{"444P", driver.I444},
}

func layoutOf(fourcc uint32) *driver.Layout {
	for _, l := range layouts {
		if driver.FourCC(l.name) == fourcc {
			return l.layout
		}
	}
	return nil
}

// soundFormats returns those of a driver's image formats that vaGetImage can
// be trusted with, best first. Like Chromium, it avoids 422H on both of Intel's
// drivers and Y800 on iHD.
func soundFormats(vendor string, offered []imageFormat) (sound []imageFormat) {
	for _, l := range layouts {
		if l.name == "422H" && strings.Contains(vendor, "Intel") || l.layout == driver.Gray && strings.Contains(vendor, "Intel iHD") {
			continue
		}
		if i := slices.IndexFunc(offered, func(f imageFormat) bool { return f.fourcc == driver.FourCC(l.name) }); i >= 0 {
			sound = append(sound, offered[i])
		}
	}
	return sound
}

// download copies the decoded surface to dst. Only now is its format known:
// the driver may have changed it to suit the frame.
func (c *conn) download(dst *image.YCbCr) error {
	read := func(s driver.Surface) error { return c.copier.Read(dst, &s, c.shape.Sampling) }
	if c.staging.id != invalidID {
		if err := c.getImage(c.surface, c.staging.id, c.padded.Width, c.padded.Height); err != nil {
			return err
		}
		return c.access(&c.staging, read)
	}
	if c.derivedReadsSlowly && c.stage() {
		return c.access(&c.staging, read)
	}
	if derived, ok := c.derive(); ok {
		if c.holdsFrame(derived.format) {
			defer c.destroyImage(derived.id) // a surface with an image on it is busy
			return c.access(&derived, read)
		}
		c.destroyImage(derived.id)
	}
	if !c.derivedReadsSlowly && c.stage() {
		return c.access(&c.staging, read)
	}
	return driver.Failure("the driver cannot hand back a %v picture with all its chroma", c.shape.Sampling)
}

// stage looks for an image that vaGetImage can copy the whole frame to, and keeps it.
func (c *conn) stage() bool {
	for _, format := range c.readable {
		if !c.holdsFrame(format) {
			continue
		}
		staging, err := c.createImage(format, c.padded.Width, c.padded.Height)
		if err != nil {
			continue
		}
		if c.getImage(c.surface, staging.id, c.padded.Width, c.padded.Height) == nil {
			c.staging = staging
			return true
		}
		c.destroyImage(staging.id)
	}
	return false
}

// derive returns the surface's own memory as an image, if that is to be had.
func (c *conn) derive() (vaImage, bool) {
	if c.derivesScratch {
		return vaImage{}, false
	}
	return c.deriveImage(c.surface)
}

func (c *conn) holdsFrame(format imageFormat) bool {
	l := layoutOf(format.fourcc)
	return l != nil && l.Holds(c.shape.Sampling)
}

// upload copies src to the surface.
func (c *conn) upload(src *image.YCbCr) error {
	write := func(s driver.Surface) error { return c.copier.Write(&s, src, c.padded.Width, c.padded.Height) }
	if c.staging.id == invalidID {
		fourcc := c.formats[c.shape.Sampling].fourcc
		if derived, ok := c.derive(); ok {
			if layoutOf(derived.format.fourcc) == layoutOf(fourcc) {
				defer c.destroyImage(derived.id)
				return c.access(&derived, write)
			}
			c.destroyImage(derived.id)
		}
		offered := c.imageFormats()
		i := slices.IndexFunc(offered, func(f imageFormat) bool { return f.fourcc == fourcc })
		if i < 0 {
			return driver.Failure("the driver has no %s image to fill its surface from", driver.FourCCName(fourcc))
		}
		staging, err := c.createImage(offered[i], c.padded.Width, c.padded.Height)
		if err != nil {
			return err
		}
		c.staging = staging
	}
	if err := c.access(&c.staging, write); err != nil {
		return err
	}
	return c.putImage(c.surface, c.staging.id, c.padded.Width, c.padded.Height)
}

// access maps an image for use, by the image's own format, pitches and offsets.
func (c *conn) access(img *vaImage, use func(driver.Surface) error) error {
	s := driver.Surface{Layout: layoutOf(img.format.fourcc)}
	if s.Layout == nil || int(img.planes) < s.Layout.Planes() {
		return driver.Failure("the driver made a %s image of %d planes", driver.FourCCName(img.format.fourcc), img.planes)
	}
	address, err := c.mapBuffer(img.buffer)
	if err != nil {
		return err
	}
	memory := unsafe.Slice((*byte)(address), img.size)
	for i := range s.Layout.Planes() {
		s.Planes[i] = pixels.Plane{Pix: memory[min(img.offsets[i], img.size):], Stride: int(img.pitches[i])}
	}
	err = use(s)
	if err := c.unmapBuffer(img.buffer); err != nil {
		return err
	}
	return err
}
