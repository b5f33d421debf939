package capture

import (
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/tcpassembly"
)

const (
	maxConnections = 512 // each direction counts, and holds up to 128 KiB
	// Bytes behind a gap wait for it to be filled, in pages of pageSize, for at
	// most gapWait. The gap is then taken to be missing from the capture.
	pageSize        = 1900
	maxPages        = 8192
	maxPagesForEach = 2048
	gapWait         = 2 * time.Second
)

type flows [2]gopacket.Flow

// connections puts TCP segments in order, and finds the RTP packets in them.
type connections struct {
	assembler *tcpassembly.Assembler
	open      map[flows]bool
	flushed   time.Time
	deliver   func(Datagram)
}

func newConnections(deliver func(Datagram)) *connections {
	c := &connections{open: map[flows]bool{}, deliver: deliver}
	c.assembler = tcpassembly.NewAssembler(tcpassembly.NewStreamPool(c))
	c.assembler.MaxBufferedPagesTotal, c.assembler.MaxBufferedPagesPerConnection = maxPages, maxPagesForEach
	return c
}

// New is called by the assembler for each direction of a connection.
func (c *connections) New(hosts, ports gopacket.Flow) tcpassembly.Stream {
	c.open[flows{hosts, ports}] = true
	return &interleaving{
		next: addressed(hosts, ports), deliver: c.deliver,
		onClose: func() { delete(c.open, flows{hosts, ports}) },
	}
}

func (c *connections) add(hosts gopacket.Flow, segment *layers.TCP, at time.Time) {
	if at.Sub(c.flushed).Abs() > gapWait/4 {
		c.assembler.FlushWithOptions(tcpassembly.FlushOptions{T: at.Add(-gapWait)})
		c.flushed = at
	}
	if !c.open[flows{hosts, segment.TransportFlow()}] {
		if !segment.SYN && len(segment.Payload) == 0 {
			return
		}
		c.makeRoom(at)
		if !segment.SYN { // the capture began later, and the assembler would wait for one
			opening := *segment
			opening.SYN, opening.Seq, opening.Payload = true, segment.Seq-1, nil
			c.assembler.AssembleWithTimestamp(hosts, &opening, at)
		}
	}
	// The assembler keeps to its limits only if it gets a page at a time.
	rest := *segment
	for len(rest.Payload) > pageSize && !rest.SYN {
		page := rest
		page.Payload, page.FIN, page.RST = rest.Payload[:pageSize], false, false
		c.assembler.AssembleWithTimestamp(hosts, &page, at)
		rest.Seq, rest.Payload = rest.Seq+pageSize, rest.Payload[pageSize:]
	}
	c.assembler.AssembleWithTimestamp(hosts, &rest, at)
}

// makeRoom forgets the idle connections or, if those are few, all. One that goes
// on is found again, at the cost of a packet.
func (c *connections) makeRoom(now time.Time) {
	if len(c.open) < maxConnections {
		return
	}
	c.assembler.FlushOlderThan(now.Add(-gapWait / 4))
	if len(c.open) > maxConnections*3/4 {
		c.assembler.FlushAll()
	}
}

// finish delivers what still waits behind gaps.
func (c *connections) finish() { c.assembler.FlushAll() }
