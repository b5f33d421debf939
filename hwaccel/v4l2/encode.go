//go:build linux && (amd64 || arm64 || arm)

package v4l2

import (
	"image"
	"time"
	"unsafe"

	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/jfif"
)

// encoderSettings are what an encoder's controls were last set from.
type encoderSettings struct {
	luma, chroma    jfif.QuantTable
	restartInterval int
}

var subsamplings = map[jfif.Sampling]int{
	jfif.Sampling420:  subsampling420,
	jfif.Sampling422:  subsampling422,
	jfif.Sampling444:  subsampling444,
	jfif.SamplingGray: subsamplingGray,
}

// Encode codes whole MCUs, which suits every driver's alignment. The caller
// puts the true size in the file's header.
func (c *conn) Encode(dst []byte, src *image.YCbCr, h *jfif.Header, deadline time.Time) ([]byte, error) {
	shape := driver.ShapeOf(h).Padded()
	settings := encoderSettings{h.Quant[0], h.Quant[1], h.RestartInterval}
	// Drivers read the restart interval when the stream starts.
	starting := shape != c.shape || settings.restartInterval != c.settings.restartInterval
	if starting {
		if err := c.setEncoderFormats(shape); err != nil {
			return nil, err
		}
		// Most drivers lack this control, and go by the raw format.
		_ = c.setControl(controlSubsampling, subsamplings[shape.Sampling])
		if err := c.setRestartInterval(h.RestartInterval); err != nil {
			return nil, err
		}
	}
	if settings != c.settings {
		if err := c.setQuality(&settings); err != nil {
			return nil, err
		}
		c.settings = settings
	}
	if starting {
		if err := c.startEncoder(shape); err != nil {
			return nil, err
		}
	}
	return c.encode(dst, src, deadline)
}

// setEncoderFormats sets the coded format first, as that resets the raw one.
// V4L2 says that its size is ignored, but coda, s5p-jpeg and rcar_jpu go by it.
func (c *conn) setEncoderFormats(shape driver.Shape) error {
	if err := c.reopenIfUsed(); err != nil {
		return err
	}
	if err := c.capture.setCodedFormat(c.coded, shape, shape.CodedSize()); err != nil {
		return err
	}
	if err := c.output.setRawFormat(c.raw, shape); err != nil {
		return err
	}
	if raw := c.output.format; raw.width != shape.Width || raw.height != shape.Height {
		// Selections take the single-planar type in both APIs. If the driver
		// cannot crop, the check of its output finds the wrong size.
		crop := selection{queue: typeOutput, target: targetCrop, width: uint32(shape.Width), height: uint32(shape.Height)}
		_ = c.node.ioctl(vidiocSetSelection, unsafe.Pointer(&crop))
	}
	return c.capture.readFormat() // the raw format may have changed its size
}

func (c *conn) startEncoder(shape driver.Shape) error {
	if err := c.output.allocate(); err != nil {
		return err
	}
	if err := c.startCapture(); err != nil {
		return err
	}
	c.shape, c.outputPending = shape, true
	return nil
}

func (c *conn) encode(dst []byte, src *image.YCbCr, deadline time.Time) ([]byte, error) {
	raw, memory := &c.output.format, c.output.buffers[0].memory
	picture := raw.surface(memory)
	if err := c.copier.Write(&picture, src, c.shape.Width, c.shape.Height); err != nil {
		return nil, err
	}
	var used [maxPlanes]uint32
	for i := range memory {
		used[i] = min(raw.planes[i].size, uint32(len(memory[i])))
	}
	if err := c.capture.enqueueIdle(); err != nil {
		return nil, err
	}
	if err := c.output.enqueue(0, used); err != nil {
		return nil, err
	}
	if c.outputPending { // coda starts no queue that is empty
		if err := c.output.start(); err != nil {
			return nil, err
		}
		c.outputPending = false
	}
	result, _, err := c.await(deadline)
	if err != nil {
		return nil, err
	}
	return append(dst, result.content[0][:result.used]...), nil
}

func (c *conn) setControl(id uint32, value int) error {
	if err := c.node.ioctl(vidiocSetControl, unsafe.Pointer(&control{id: id, value: int32(value)})); err != nil {
		return driver.Failure("setting control %#x to %d: %w", id, value, err)
	}
	return nil
}

func (c *conn) setRestartInterval(mcus int) error {
	switch {
	case mcus > c.maxRestartInterval:
		return driver.Unsupported("restart interval %d; the driver's longest is %d", mcus, c.maxRestartInterval)
	case c.maxRestartInterval > 0:
		return c.setControl(controlRestart, mcus)
	}
	return nil
}

// setQuality finds the figure that gives the tables. V4L2 cannot pass the tables themselves.
func (c *conn) setQuality(s *encoderSettings) error {
	for q := 100; q >= 1; q-- {
		luma, chroma := jfif.QualityTables(q)
		if luma == s.luma && (chroma == s.chroma || s.chroma == jfif.QuantTable{}) {
			return c.setControl(controlQuality, c.quality.value(q))
		}
	}
	return driver.Unsupported("quantization tables that match no quality from 1 to 100")
}

// A qualityScale is the range of a driver's quality control.
type qualityScale struct {
	min, max int
	reversed bool // min is the best
}

// value returns the setting nearest to quality q, from 1 to 100.
func (s qualityScale) value(q int) int {
	if s.max == 100 { // libjpeg's scale, perhaps without its low end
		return max(q, s.min)
	}
	level := (q - 1) * (s.max - s.min + 1) / 100
	if s.reversed {
		return s.max - level
	}
	return s.min + level
}
