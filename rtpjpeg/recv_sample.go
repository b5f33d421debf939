package rtpjpeg

import (
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/rtpjpeg/internal/scanbuf"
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
	options  DepacketizerOptions
	history  history
	finisher finisher
	assembly assembly
	first    []byte // the result for a frame's first payload
	draft    *draft // that frame's
	scan     []byte // its scan so far, while checking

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
	d.finisher.init(&d.options, &d.history)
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
		d.next, d.lastErr = 0, err
		if d.checking {
			d.interval, d.checking = d.draft.header.RestartInterval, false // the frame has not disproved it
		}
	}
	return part, err
}

// Err returns the error of the latest payload that was refused, or nil. The
// sample builder drops such a frame without a word.
func (d *SampleDepacketizer) Err() error { return d.lastErr }

func (d *SampleDepacketizer) unmarshal(payload []byte) ([]byte, error) {
	if d.finisher.options == nil {
		if err := d.init(DepacketizerOptions{}); err != nil {
			return nil, err
		}
	}
	var p fragment
	switch err := p.parsePayload(payload, &d.options); {
	case err != nil || !p.hasOffsets:
		return nil, err
	case p.end > d.options.MaxFrameBytes:
		return nil, frameBytesError(&d.options)
	case p.start == 0:
		return d.open(&p)
	case d.next == 0 || p.start < d.next || p.start > d.next+maxOvershoot && p.start != d.next+d.prefix:
		return nil, errOutOfOrder
	}
	d.next, d.prefix = p.end, 0
	return p.data, d.checkInterval(p.data)
}

// open returns the JPEG headers and the first scan bytes.
func (d *SampleDepacketizer) open(p *fragment) ([]byte, error) {
	a := &d.assembly
	p.first, p.last = 1, 1
	a.begin(p, 0, 0)
	a.main = p.main
	a.addHead(p)
	d.next, d.prefix, d.checking = p.end, p.prefix, false
	if len(p.data) == 0 {
		return nil, errEmptyHead
	}
	if err := a.buffer.Add(0, p.data, d.options.MaxFrameBytes); err != nil {
		return nil, err
	}
	d.history.now++
	d.history.learnTables(p.main.Q, &a.head.tables, &a.quirks)
	d.draft = d.finisher.newDraft(a, 1)
	d.draft.ownHeader = true
	switch drop := d.finisher.rebuildHeader(d.draft); {
	case drop == errLostHeader:
		return p.data, nil // a file whose headers go on in the next payload
	case drop != nil:
		return nil, drop.err
	}

	h, scan := d.draft.header, d.draft.scan.First()
	if h.RestartInterval == 0 && h.CheckBaseline() == nil {
		d.finisher.findInterval(d.draft, scan)
		if h.RestartInterval > 0 {
			d.interval = h.RestartInterval
		} else if asm.FindMarker(scan) < 0 {
			// The header has to go out now, so it rests on the frame before.
			h.RestartInterval, d.interval, d.checking = d.interval, 0, true
			d.scan = append(d.scan[:0], scan...)
		}
	}
	d.first = append(appendFileHeader(d.first[:0], h, d.draft.segments, false), scan...)
	return d.first, nil
}

// checkInterval collects a frame up to its first marker, and refuses it if
// that shows another interval than its header went out with.
func (d *SampleDepacketizer) checkInterval(data []byte) error {
	if !d.checking {
		return nil
	}
	from := max(len(d.scan)-1, 0) // a marker may straddle two payloads
	d.scan = append(d.scan, data...)
	if asm.FindMarker(d.scan[from:]) < 0 {
		return nil
	}
	scan := scanbuf.Scan{Runs: []scanbuf.Run{{Data: d.scan}}, HasStart: true}
	d.interval, d.checking = d.finisher.prober.MeasureInterval(d.draft.header, scan, 0), false
	if d.interval != d.draft.header.RestartInterval {
		return errNewInterval
	}
	return nil
}

var (
	errOutOfOrder  = errorf(ErrMalformed, "the fragment does not follow the one before")
	errEmptyHead   = errorf(ErrUnsupported, "the frame's first packet has no scan bytes: use a Depacketizer")
	errNewInterval = errorf(ErrUnsupported, "the restart interval is unannounced and has changed, so this frame's header is wrong: a Depacketizer keeps such frames")
)
