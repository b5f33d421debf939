package capture

import (
	"fmt"
	"maps"
	"slices"

	"github.com/gopacket/gopacket/layers"
)

// skipped counts the packets that gave no datagram.
type skipped struct {
	truncated int // by the capture's snapshot length
	tcp       int
	rtpInTCP  bool // and so those were of use
	links     map[layers.LinkType]link
}

type link struct {
	packets int
	hasIP   bool
}

func (s *skipped) countLink(linkType layers.LinkType, isIP bool) {
	if s.links == nil {
		s.links = map[layers.LinkType]link{}
	}
	l := s.links[linkType]
	s.links[linkType] = link{l.packets + 1, l.hasIP || isIP}
}

// Notes explains the packets so far that were skipped, and may have held video.
func (r *Reader) Notes() (notes []string) {
	note := func(format string, args ...any) { notes = append(notes, "skipped "+fmt.Sprintf(format, args...)) }
	s := r.skipped
	for _, linkType := range slices.Sorted(maps.Keys(s.links)) {
		if l := s.links[linkType]; !l.hasIP {
			note("packets of link type %s (%d), in which no IP is found: capture on an Ethernet or loopback interface", linkName(linkType), l.packets)
		}
	}
	if s.truncated > 0 {
		note("packets that were not captured whole (%d): capture with -s 0", s.truncated)
	}
	if n := r.fragments.begun - r.fragments.joined; n > 0 {
		note("packets that lack some of their IP fragments (%d): a filter by port passes only the first, so filter by host", n)
	}
	if s.tcp > 0 && !s.rtpInTCP {
		note("TCP packets (%d) with no RTP in them: HTTP and encrypted RTSP are not read", s.tcp)
	}
	return notes
}

// otherLinks are those that can hold IP, and that gopacket does not know.
var otherLinks = map[layers.LinkType]string{
	149: "PKTAP", 163: "AVS Wi-Fi", 192: "PPI", 197: "ERF", 239: "NFLOG", 252: "exported PDU", 258: "PKTAP", 290: "ETW",
}

func linkName(linkType layers.LinkType) string {
	name := otherLinks[linkType]
	if name == "" && int(linkType) < len(layers.LinkTypeMetadata) && layers.LinkTypeMetadata[linkType].DecodeWith != nil {
		name = linkType.String()
	}
	if name == "" || name == "UnknownLinkType" {
		return fmt.Sprint(int(linkType))
	}
	return fmt.Sprintf("%d, %s", int(linkType), name)
}
