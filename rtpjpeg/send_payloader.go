package rtpjpeg

// A Payloader is an rtp.Payloader, for pion's rtp.NewPacketizer and
// webrtc.WithPayloader. The zero value sends RFC 2435.
//
// A payloader cannot write RTP header extensions, so a frame over 2040 pixels
// says 0x0 and its receiver must learn the size from the SDP or its caller.
type Payloader struct {
	cutter cutter
	err    error
}

// NewPayloader returns a Payloader with the given options. It ignores MTU,
// PayloadType, SSRC and FirstSequence, which are pion's to choose.
func NewPayloader(options PacketizerOptions) (*Payloader, error) {
	p := new(Payloader)
	if err := p.cutter.configure(options); err != nil {
		return nil, err
	}
	return p, nil
}

// Payload cuts a JPEG file into payloads of at most mtu bytes. They are newly
// allocated and belong to the caller, as pion expects. For a frame that
// [Packetizer.Check] would refuse there are none, and Err says why.
func (p *Payloader) Payload(mtu uint16, jpeg []byte) [][]byte {
	c := &p.cutter
	defer c.unload()
	if p.err = c.load(jpeg, FieldNone); p.err == nil {
		p.err = c.cut(int(mtu), 0)
	}
	if p.err != nil {
		return nil
	}
	payloads, buffer := make([][]byte, len(c.cuts)), make([]byte, 0, c.payloadBytes())
	for i := range payloads {
		payloads[i], buffer = c.writePayload(buffer, i)
	}
	c.commit()
	return payloads
}

// Err returns why the last call of Payload refused its frame, or nil if it did
// not. Call it on the goroutine that wrote the frame.
func (p *Payloader) Err() error { return p.err }
