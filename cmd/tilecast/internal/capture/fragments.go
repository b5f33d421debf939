package capture

import (
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/ip4defrag"
	"github.com/gopacket/gopacket/ip6defrag"
	"github.com/gopacket/gopacket/layers"
)

const (
	// A fragment is kept for one to two generations, which end after this many
	// bytes or this long.
	generationBytes = 4 << 20
	generationTime  = 15 * time.Second
	// fragmentOverhead is about what a decoded packet takes beyond its bytes.
	fragmentOverhead = 1 << 10
)

// A joiner puts IP fragments together. gopacket's defragmenters have no bound on
// their memory, so two generations of them get every fragment, and the older,
// whose results are used, is dropped at intervals.
type joiner struct {
	old, young generation
	born       time.Time // the young one
	bytes      int       // since then

	begun, joined int // datagrams
}

type generation struct {
	v4 *ip4defrag.IPv4Defragmenter
	v6 *ip6defrag.IPv6Defragmenter
}

func newGeneration() generation {
	return generation{ip4defrag.NewIPv4Defragmenter(), ip6defrag.NewIPv6Defragmenter()}
}

// add returns the payload that a fragment completes, or nil.
func (j *joiner) add(packet gopacket.Packet, at time.Time) (protocol layers.IPProtocol, payload []byte) {
	switch age := at.Sub(j.born).Abs(); {
	case j.old.v4 == nil || age > 2*generationTime:
		j.old, j.young, j.born, j.bytes = newGeneration(), newGeneration(), at, 0
	case j.bytes > generationBytes || age > generationTime:
		j.old, j.young, j.born, j.bytes = j.young, newGeneration(), at, 0
	}
	j.bytes += len(packet.Data()) + fragmentOverhead

	switch ip := packet.NetworkLayer().(type) {
	case *layers.IPv4:
		if ip.FragOffset == 0 {
			j.begun++
		}
		_, _ = j.young.v4.DefragIPv4(ip)
		if whole, _ := j.old.v4.DefragIPv4(ip); whole != nil { // a bad fragment counts as a missing one
			protocol, payload = whole.Protocol, whole.Payload
		}
	case *layers.IPv6:
		fragment, ok := packet.Layer(layers.LayerTypeIPv6Fragment).(*layers.IPv6Fragment)
		if !ok {
			break
		}
		if fragment.FragmentOffset == 0 {
			j.begun++
		}
		j.young.v6.DefragIPv6(ip, fragment)
		if whole := j.old.v6.DefragIPv6(ip, fragment); whole != nil {
			protocol, payload = whole.NextHeader, whole.Payload
		}
	}
	if payload != nil {
		j.joined++
	}
	return protocol, payload
}
