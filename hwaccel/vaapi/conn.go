//go:build linux && cgo

package vaapi

import (
	"strings"
	"time"
	"unsafe"

	"github.com/tilecast/tilecast/hwaccel/internal/driver"
	"github.com/tilecast/tilecast/jfif"
)

// A conn is a display with the objects for one shape of frame.
type conn struct {
	*display
	*direction
	traits
	readable []imageFormat // what to try on vaGetImage

	shape, padded            driver.Shape
	config, surface, context id
	coded                    id      // the encoder's output
	staging                  vaImage // for a surface that cannot be mapped
	buffers                  []id    // the current picture's parameters and data
	err                      error   // the first failure to make one of them

	copier driver.Copier
	header []byte
}

// traits are the faults of a driver that no query reveals.
type traits struct {
	// Mesa 22.3 derives an image, but maps it for writing only. On AMD that is
	// often scratch memory, which holds no picture and ends with the luma.
	derivesScratch bool
	// i965 is slow to read through a derived image, so it gets vaGetImage where that will do.
	derivedReadsSlowly bool
	// i965 ends a coded file at the first FF D9, even one inside a table.
	searchesForEOI bool
}

func traitsOf(vendor string) traits {
	i965 := strings.Contains(vendor, "Intel i965")
	return traits{derivesScratch: strings.Contains(vendor, "Mesa"), derivedReadsSlowly: i965, searchesForEOI: i965}
}

func (dir *direction) open() (driver.Conn, error) {
	d, err := openDisplay(dir.path)
	if err != nil {
		return nil, err
	}
	return &conn{
		display: d, direction: dir, traits: traitsOf(d.vendor()), readable: soundFormats(d.vendor(), d.imageFormats()),
		config: invalidID, surface: invalidID, context: invalidID, coded: invalidID, staging: vaImage{id: invalidID},
	}, nil
}

func (c *conn) Close() {
	c.release()
	c.close()
}

// release destroys the objects, each before those that it refers to.
func (c *conn) release() {
	c.destroyBuffers()
	destroy := func(object *id, with func(id)) {
		if *object != invalidID {
			with(*object)
			*object = invalidID
		}
	}
	destroy(&c.staging.id, c.destroyImage)
	destroy(&c.coded, c.destroyBuffer)
	destroy(&c.context, c.destroyContext)
	destroy(&c.surface, c.destroySurface)
	destroy(&c.config, c.destroyConfig)
	c.shape = driver.Shape{}
}

// prepare makes the objects for h's shape, unless they are there. The surface
// covers whole MCUs, which also keeps odd sizes away from vaGetImage.
func (c *conn) prepare(h *jfif.Header) (err error) {
	shape := driver.ShapeOf(h)
	if shape == c.shape {
		return nil
	}
	c.release()
	c.padded = shape.Padded()
	format := c.formats[shape.Sampling]
	if c.config, err = c.createConfig(c.entrypoint, format.rtFormat); err != nil {
		return err
	}
	if c.surface, err = c.createSurface(format.rtFormat, format.fourcc, c.padded.Width, c.padded.Height); err != nil {
		return err
	}
	if c.context, err = c.createContext(c.config, c.surface, c.padded.Width, c.padded.Height); err != nil {
		return err
	}
	if c.entrypoint == entrypointEncode {
		if c.coded, err = c.createBuffer(c.context, bufferCoded, nil, shape.CodedSize()); err != nil {
			return err
		}
	}
	c.shape = shape
	return nil
}

// addParameters adds a copy of *p to the current picture.
func addParameters[T any](c *conn, kind int, p *T) {
	c.addData(kind, unsafe.Slice((*byte)(unsafe.Pointer(p)), unsafe.Sizeof(*p)))
}

// addData adds a copy of data to the current picture. run reports a failure.
func (c *conn) addData(kind int, data []byte) {
	if c.err != nil {
		return
	}
	var buffer id
	if buffer, c.err = c.createBuffer(c.context, kind, unsafe.Pointer(&data[0]), len(data)); c.err == nil {
		c.buffers = append(c.buffers, buffer)
	}
}

// run has the device work on the current picture, and waits for it.
func (c *conn) run(deadline time.Time) error {
	err := c.err
	if err == nil {
		err = c.render(c.context, c.surface, c.buffers)
	}
	if err == nil {
		err = c.sync(c.surface, deadline)
	}
	if err != nil {
		// The device may still read the buffers. They go with everything
		// else, on Close or before the next frame.
		c.shape = driver.Shape{}
		return err
	}
	c.destroyBuffers()
	return nil
}

// destroyBuffers is needed because libva 2 leaves rendered buffers to the client.
func (c *conn) destroyBuffers() {
	for _, buffer := range c.buffers {
		c.destroyBuffer(buffer)
	}
	c.buffers, c.err = c.buffers[:0], nil
}

// addHuffman adds h's tables. Grey frames get the chroma pair too, as drivers
// keep whatever an earlier picture loaded.
func (c *conn) addHuffman(h *jfif.Header) {
	tables := huffmanTables{load: [2]uint8{1, 1}}
	for i := range tables.pairs {
		pair := &tables.pairs[i]
		pair.dcCounts, pair.acCounts = h.DC[i].Counts, h.AC[i].Counts
		copy(pair.dcSymbols[:], h.DC[i].Symbols[:])
		copy(pair.acSymbols[:], h.AC[i].Symbols[:])
	}
	addParameters(c, bufferHuffman, &tables)
}

// narrow returns a table of 8-bit steps as bytes, still in zigzag order.
func narrow(table *jfif.QuantTable) (steps [64]uint8) {
	for i, step := range table {
		steps[i] = uint8(step)
	}
	return steps
}

func scanComponents(h *jfif.Header) (list [4]scanComponent) {
	for i, c := range h.Components[:h.NumComponents] {
		list[i] = scanComponent{id: c.ID, dc: c.DC, ac: c.AC}
	}
	return list
}
