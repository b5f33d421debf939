package rtpjpeg

import (
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/rtpjpeg/internal/wire"
)

// A SampleDepacketizer is an [rtp.Depacketizer], for pion's samplebuilder:
// each sample is a JPEG file. The zero value has the default options.
//
// Prefer a [Depacketizer], or package stream's Receiver. They add no frame of
// delay, allocate nothing and keep damaged frames. This interface also hides
// the RTP header, which has three results. A sample lacks EOI if the sender
// omits it; package codec accepts that. The ONVIF extension is not read, so
// frames over 2040 pixels need the Width and Height options. And a restart
// interval that no header announces costs one frame whenever it changes.
type SampleDepacketizer struct {
	options DepacketizerOptions
	reader  frameReader
	frame   Frame

	next     int  // the offset that the next payload must have, or 0 outside a frame
	prefix   int  // by how much the second payload's offset may differ
	checking bool // the frame announces no interval, and no marker has come yet
	interval int  // the unannounced interval of the frames so far
	lastErr  error
}

var _ rtp.Depacketizer = (*SampleDepacketizer)(nil)

// NewSampleDepacketizer returns a SampleDepacketizer, or says which option is
// wrong. The options about waiting and memory have no effect, as the sample
// builder holds the packets.
func NewSampleDepacketizer(options DepacketizerOptions) (*SampleDepacketizer, error) {
	d := new(SampleDepacketizer)
	if err := d.init(options); err != nil {
		return nil, err
	}
	return d, nil
}

func (d *SampleDepacketizer) init(options DepacketizerOptions) (err error) {
	d.options, err = options.resolve()
	d.reader.init(&d.options)
	return err
}

// IsPartitionHead reports whether a payload is the first of its frame.
func (*SampleDepacketizer) IsPartitionHead(payload []byte) bool {
	var h wire.MainHeader
	_, err := h.Parse(payload)
	return err == nil && h.Offset == 0
}

// IsPartitionTail reports whether a packet is the last of its frame.
func (*SampleDepacketizer) IsPartitionTail(marker bool, _ []byte) bool { return marker }

// Unmarshal takes a frame's payloads in order, and returns the part of the
// JPEG file that each holds. The result is valid while the payload is, and
// until the first payload of the next frame.
func (d *SampleDepacketizer) Unmarshal(payload []byte) ([]byte, error) {
	part, err := d.unmarshal(payload)
	if err != nil {
		if d.next, d.lastErr = 0, err; d.checking {
			d.interval, d.checking = d.frame.header.RestartInterval, false // the frame has not disproved it
		}
	}
	return part, err
}

// Err returns the error of the latest payload that was refused, or nil. The
// sample builder drops such a frame without a word.
func (d *SampleDepacketizer) Err() error { return d.lastErr }

func (d *SampleDepacketizer) unmarshal(payload []byte) ([]byte, error) {
	if d.reader.options == nil {
		if err := d.init(DepacketizerOptions{}); err != nil {
			return nil, err
		}
	}
	var p fragment
	switch err := p.parsePayload(payload, &d.options); {
	case err != nil || !p.located:
		return nil, err
	case p.end > d.options.MaxFrameBytes:
		return nil, frameBytesError(&d.options)
	case p.start == 0:
		return d.open(&p)
	case d.next == 0 || p.start < d.next || p.start > d.next+maxSlack && p.start != d.next+d.prefix:
		return nil, errOutOfOrder
	}
	d.next, d.prefix = p.end, 0
	return p.data, d.checkInterval(p.data)
}

// open returns the JPEG headers and the first scan bytes.
func (d *SampleDepacketizer) open(p *fragment) ([]byte, error) {
	f, r := &d.frame, &d.reader
	a := &f.assembly
	p.first, p.last = 1, 1
	f.begin(p, 0, 0)
	a.main = p.main
	a.addHead(p)
	d.next, d.prefix, d.checking = p.end, p.prefix, false
	if len(p.data) == 0 {
		return nil, errEmptyHead
	}
	if err := a.scan.add(0, p.data, d.options.MaxFrameBytes); err != nil {
		return nil, err
	}
	r.learnTables(p.main.Q, &a.head.tables, &a.quirks)
	refused := r.describe(f, true)
	if refused == refuseLostHeader {
		return p.data, nil // a file whose headers go on in the next payload
	}
	if refused != nil {
		return nil, refused.err
	}

	h := &f.header
	if h.RestartInterval == 0 && h.CheckBaseline() == nil {
		if h.RestartInterval = r.findInterval(f, f.bytes(0)); h.RestartInterval > 0 {
			d.interval = h.RestartInterval
		} else if asm.FindMarker(f.bytes(0)) < 0 {
			// The header has to go out now, so it rests on the frame before.
			h.RestartInterval, d.interval, d.checking = d.interval, 0, true
		}
	}
	f.scratch = append(f.appendHeader(f.scratch[:0]), f.bytes(0)...)
	return f.scratch, nil
}

// checkInterval collects a frame up to its first marker, and refuses it if
// that shows another interval than its header went out with.
func (d *SampleDepacketizer) checkInterval(data []byte) error {
	if !d.checking {
		return nil
	}
	f := &d.frame
	scan := &f.assembly.scan
	if err := scan.add(scan.received, data, d.options.MaxFrameBytes); err != nil {
		return err
	}
	d.interval = d.reader.findInterval(f, f.bytes(0))
	if d.checking = f.searched == len(f.bytes(0))-1; !d.checking && d.interval != f.header.RestartInterval {
		return errNewInterval
	}
	return nil
}

var (
	errOutOfOrder  = errorf(ErrMalformed, "the fragment does not follow the one before")
	errEmptyHead   = errorf(ErrUnsupported, "the frame's first packet has no scan bytes: use a Depacketizer")
	errNewInterval = errorf(ErrUnsupported, "the restart interval is unannounced and has changed, so this frame's header is wrong: a Depacketizer keeps such frames")
)
