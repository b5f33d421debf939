package capture

import (
	"bytes"
	"encoding/binary"
	"errors"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
	"github.com/gopacket/gopacket/pcapgo"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// Packets from port 1 to port 5004 that carry "video".
const (
	udp  = "\x00\x01\x13\x8C\x00\x0D\x00\x00video"
	ipv4 = "\x45\x00\x00\x21\x00\x00\x00\x00\x40\x11\x00\x00\xC0\x00\x02\x01\xC0\x00\x02\x02" + udp
	net6 = "\x20\x01\x0D\xB8\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"
	ipv6 = "\x60\x00\x00\x00\x00\x0D\x11\x40" + net6 + "\x01" + net6 + "\x02" + udp
	macs = "AAAAAABBBBBB"
	to4  = "192.0.2.2:5004"
	to6  = "[2001:db8::2]:5004"
)

var links = []struct {
	name       string
	link       layers.LinkType
	packet, to string
}{
	{"Ethernet with padding", 1, macs + "\x08\x00" + ipv4 + "\x00\x00\x00", to4},
	{"Ethernet, IPv6", 1, macs + "\x86\xDD" + ipv6, to6},
	{"VLAN", 1, macs + "\x81\x00\x00\x07\x08\x00" + ipv4, to4},
	{"two VLAN tags", 1, macs + "\x88\xA8\x00\x07\x81\x00\x00\x08\x86\xDD" + ipv6, to6},
	{"Linux cooked", 113, "\x00\x00\x00\x01\x00\x06AAAAAA\x00\x00\x08\x00" + ipv4, to4},
	{"Linux cooked v2", 276, "\x86\xDD\x00\x00\x00\x00\x00\x01\x03\x04\x00\x06AAAAAA\x00\x00" + ipv6, to6},
	{"BSD loopback", 0, "\x02\x00\x00\x00" + ipv4, to4},
	{"macOS loopback, IPv6", 0, "\x1E\x00\x00\x00" + ipv6, to6},
	{"OpenBSD loopback", 108, "\x00\x00\x00\x02" + ipv4, to4},
	{"raw IP", 101, ipv6, to6},
	{"raw IPv4", 228, ipv4, to4},
}

func pcapOf(tb testing.TB, link layers.LinkType, packets ...string) []byte {
	var file bytes.Buffer
	w := pcapgo.NewWriter(&file)
	err := w.WriteFileHeader(65535, link)
	for _, p := range packets {
		info := gopacket.CaptureInfo{Timestamp: time.Unix(7, 0), CaptureLength: len(p), Length: len(p)}
		err = errors.Join(err, w.WritePacket(info, []byte(p)))
	}
	if err != nil {
		tb.Fatal(err)
	}
	return file.Bytes()
}

func readAll(file []byte) (all []Datagram, notes string, err error) {
	r, err := NewReader(bytes.NewReader(file))
	if err != nil {
		return nil, "", err
	}
	for {
		d, err := r.Next()
		if err == io.EOF {
			return all, strings.Join(r.Notes(), "\n"), nil
		} else if err != nil {
			return all, strings.Join(r.Notes(), "\n"), err
		}
		all = append(all, d)
	}
}

func TestReadsEveryLinkType(t *testing.T) {
	for _, c := range links {
		files := map[string][]byte{"pcap": pcapOf(t, c.link, c.packet)}
		if !testing.Short() {
			files["pcapng"] = testkit.Run(t, files["pcap"], "editcap", "-F", "pcapng", "-", "-")
		}
		for format, file := range files {
			all, _, err := readAll(file)
			if err != nil || len(all) != 1 || string(all[0].Payload) != "video" || all[0].To.String() != c.to || all[0].Time.Unix() != 7 {
				t.Errorf("%s in %s: got %v, %v", c.name, format, all, err)
			}
		}
	}
}

func TestExplainsWhatItSkips(t *testing.T) {
	fragment := ipv4[:6] + "\x20" + ipv4[7:]
	tcp := "\x45\x00\x00\x28" + ipv4[4:9] + "\x06" + ipv4[10:20] + strings.Repeat("\x50", 20)
	for _, c := range []struct {
		link   layers.LinkType
		packet string
		want   string
	}{
		{101, ipv4, ""},
		{101, ipv4[:30], "packets that were not captured whole (1): capture with -s 0"},
		{101, fragment, "packets that lack some of their IP fragments (1)"},
		{101, tcp, "TCP packets (1) with no RTP in them"},
		{239, ipv4, "packets of link type 239, NFLOG (1), in which no IP is found"},
		{1, macs + "\x08\x06", "link type 1, Ethernet (1)"},
		{300, ipv4, "link type 300 (1)"},
	} {
		_, notes, err := readAll(pcapOf(t, c.link, c.packet))
		if !strings.Contains(notes, c.want) || (notes == "") != (c.want == "") || strings.Contains(notes, "\n") || err != nil {
			t.Errorf("got %q, %v, want %q", notes, err, c.want)
		}
	}
}

func TestKeepsThePacketsBeforeACut(t *testing.T) {
	file := pcapOf(t, 101, ipv4, ipv4)
	for cut := 1; cut < 16+len(ipv4); cut++ {
		if all, _, err := readAll(file[:len(file)-cut]); len(all) != 1 || err != ErrCutShort {
			t.Errorf("%d bytes short: got %d datagrams, %v", cut, len(all), err)
		}
	}
}

func TestACorruptLengthCostsBoundedMemory(t *testing.T) {
	header := pcapOf(t, 101)
	copy(header[16:], "\xFF\xFF\xFF\x7F") // the snapshot length
	for _, length := range []string{"\x00\x00\x00\x70", "\xFF\xFF\xFF\xFF"} {
		rest := bytes.NewReader(make([]byte, 2*maxRecord))
		r, err := NewReader(io.MultiReader(strings.NewReader(string(header)+"secsusec"+length+length), rest))
		if err != nil {
			t.Fatal(err)
		}
		if _, err := r.Next(); !errors.Is(err, jfif.ErrMalformed) || err == ErrCutShort || rest.Len() < maxRecord/2 {
			t.Errorf("length %q: got %v with %d bytes left", length, err, rest.Len())
		}
	}
}

func TestEndlessDescriptionsCostBoundedMemory(t *testing.T) {
	for _, order := range []binary.AppendByteOrder{binary.LittleEndian, binary.BigEndian} {
		block := func(kind uint32, body []byte) []byte {
			length := uint32(12 + len(body))
			return order.AppendUint32(append(order.AppendUint32(order.AppendUint32(nil, kind), length), body...), length)
		}
		section := block(blockSection, append(order.AppendUint16(order.AppendUint32(nil, 0x1A2B3C4D), 1), make([]byte, 10)...))
		device := block(blockInterface, append(order.AppendUint16(nil, 101), make([]byte, 6)...))
		size := order.AppendUint32(nil, uint32(len(ipv4)))
		packet := block(blockEnhancedPacket, slices.Concat(make([]byte, 12), size, size, []byte(ipv4), make([]byte, -len(ipv4)&3)))
		hostName := block(4, append(order.AppendUint16(order.AppendUint16(nil, 1), 8), "\x7F\x00\x00\x01cam\x00\x00\x00\x00\x00"...))

		r, err := NewReader(bytes.NewReader(slices.Concat(section, device, bytes.Repeat(hostName, 1000), packet,
			bytes.Repeat(slices.Concat(bytes.Repeat(device, 1000), packet), 1000))))
		packets := 0
		for ; err == nil; packets++ {
			_, err = r.Next()
		}
		if ng := r.src.(*pcapgo.NgReader); packets < 10 || ng.NNames() > 0 || ng.NInterfaces() > 60000 || !strings.Contains(err.Error(), "interfaces") {
			t.Errorf("%v: %d packets, %d names, %d interfaces: %v", order, packets, ng.NNames(), ng.NInterfaces(), err)
		}
	}
}

func FuzzReader(f *testing.F) {
	for _, c := range links {
		f.Add(pcapOf(f, c.link, c.packet))
		var file bytes.Buffer
		w, err := pcapgo.NewNgWriter(&file, c.link)
		if err != nil {
			f.Fatal(err)
		}
		info := gopacket.CaptureInfo{CaptureLength: len(c.packet), Length: len(c.packet)}
		if err := errors.Join(w.WritePacket(info, []byte(c.packet)), w.Flush()); err != nil {
			f.Fatal(err)
		}
		f.Add(file.Bytes())
	}
	f.Add(pcapOf(f, 101, append(fragmentsOf(4, 1, 40, 16), fragmentsOf(6, 1, 40, 16)...)...))
	f.Add(pcapOf(f, 101, segmentsOf(1, playing+interleaved(0, 20)+interleaved(1, 30), 25)...))
	f.Fuzz(func(t *testing.T, file []byte) {
		all, _, err := readAll(file)
		if err != nil && !errors.Is(err, jfif.ErrMalformed) {
			t.Errorf("%v is of no known kind", err)
		}
		for _, d := range all {
			if file[0] != 0x1F && len(d.Payload) > len(file) {
				t.Errorf("payload %q is longer than the file", d.Payload)
			}
		}
	})
}
