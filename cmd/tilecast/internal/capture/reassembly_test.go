package capture

import (
	"bytes"
	"encoding/binary"
	"math/rand/v2"
	"runtime"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/gopacket/gopacket"
	"github.com/gopacket/gopacket/layers"
)

func be16(n int) string { return string(binary.BigEndian.AppendUint16(nil, uint16(n))) }
func be32(n int) string { return be16(n>>16) + be16(n) }

// packetOf returns an RTP packet of random bytes, which id chooses.
func packetOf(id, size int) string {
	packet := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{byte(id), byte(id >> 8)}).Read(packet)
	packet[0] = 0x80
	return string(packet)
}

func ipv4Of(protocol string, id, fragment int, payload string) string {
	return "\x45\x00" + be16(20+len(payload)) + be16(id) + be16(fragment) + "\x40" + protocol + ipv4[10:20] + payload
}

// fragmentsOf cuts a datagram with packetOf(id, size) into pieces of room bytes.
func fragmentsOf(version, id, size, room int) (fragments []string) {
	datagram := udp[:4] + be16(8+size) + "\x00\x00" + packetOf(id, size)
	for at := 0; at < len(datagram); at += room {
		piece, more := datagram[at:min(at+room, len(datagram))], min(max(len(datagram)-at-room, 0), 1)
		if version == 4 {
			fragments = append(fragments, ipv4Of("\x11", id, more<<13|at/8, piece))
		} else {
			fragments = append(fragments, ipv6[:4]+be16(8+len(piece))+"\x2C"+ipv6[7:40]+"\x11\x00"+be16(at|more)+be32(id)+piece)
		}
	}
	return fragments
}

const playing = "RTSP/1.0 200 OK\r\nCSeq: 4\r\nSession: $1\r\n\r\n"

func interleaved(id, size int) string { return "$\x00" + be16(size) + packetOf(id, size) }

func segmentOf(port, at int, payload string) string {
	return ipv4Of("\x06", 0, 0, be16(554)+be16(port)+be32(at-5000)+be32(0)+"\x50\x10"+be16(1000)+be32(0)+payload)
}

// segmentsOf cuts a stream into segments, whose sequence numbers wrap.
func segmentsOf(port int, stream string, room int) (segments []string) {
	for at := 0; at < len(stream); at += room {
		segments = append(segments, segmentOf(port, at, stream[at:min(at+room, len(stream))]))
	}
	return segments
}

func wantPackets(t *testing.T, name string, packets []string, size int, ids ...int) {
	t.Helper()
	all, _, err := readAll(pcapOf(t, 101, packets...))
	same := func(d Datagram, id int) bool { return string(d.Payload) == packetOf(id, size) && d.To.Port() == 5004 }
	if err != nil || !slices.EqualFunc(all, ids, same) {
		t.Errorf("%s: got %d packets, %v, want %d", name, len(all), err, len(ids))
	}
}

func TestJoinsFragments(t *testing.T) {
	for _, version := range []int{4, 6} {
		const size = 4433 // leaves one byte for the last fragment
		a, b := fragmentsOf(version, 1, size, 1480), fragmentsOf(version, 2, size, 1480)
		wantPackets(t, "mixed and repeated", []string{a[3], b[0], a[1], a[1], b[2], b[1], b[3], a[0], a[2]}, size, 2, 1)
		wantPackets(t, "one missing", slices.Concat(a[1:], b), size, 2)
	}
	var packets []string
	var ids []int
	for id := range 3 * generationBytes / 60000 {
		packets, ids = append(packets, fragmentsOf(4, id, 60000, 8000)...), append(ids, id)
	}
	wantPackets(t, "across generations", packets, 60000, ids...)
}

func TestFindsPacketsInRTSPOverTCP(t *testing.T) {
	var stream string
	for id := range 8 {
		if id%4 == 0 {
			stream += playing
		}
		stream += interleaved(id, 1000)
	}
	for _, room := range []int{1, 7, 1448, 9000} {
		wantPackets(t, "in order", segmentsOf(5004, stream, room), 1000, 0, 1, 2, 3, 4, 5, 6, 7)
	}
	s := segmentsOf(5004, stream, 700)
	wantPackets(t, "reordered and resent", slices.Concat(s[:2], s[4:7], s[1:]), 1000, 0, 1, 2, 3, 4, 5, 6, 7)
	wantPackets(t, "begun late", s[1:], 1000, 1, 2, 3, 4, 5, 6, 7)
	wantPackets(t, "with a gap", slices.Concat(s[:6], s[7:]), 1000, 0, 1, 2, 3, 5, 6, 7)
	wantPackets(t, "encrypted", segmentsOf(5004, packetOf(0, 2<<20), 1448), 0)
}

func TestUnfinishedPacketsCostBoundedMemory(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	bulk := strings.Repeat("x", 32000)
	for name, packet := range map[string]func(n int) string{
		"first fragments":  func(n int) string { return ipv4Of("\x11", n, 1<<13, bulk) },
		"gaps":             func(n int) string { return segmentOf(n%100, n*40000, bulk[:1+n/3000*31999]) },
		"open connections": func(n int) string { return segmentOf(n, 0, "$\x00\xFF\xFF\x80"+bulk) },
	} {
		r, err := NewReader(bytes.NewReader(pcapOf(t, layers.LinkTypeRaw)))
		if err != nil {
			t.Fatal(err)
		}
		for n := range 6000 {
			r.addPacket([]byte(packet(n)), gopacket.CaptureInfo{Timestamp: time.Unix(7, 0)})
		}
		var memory runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&memory)
		if memory.HeapAlloc > 48<<20 || len(r.Notes()) != 1 {
			t.Errorf("%s: %d MiB, and notes %q", name, memory.HeapAlloc>>20, r.Notes())
		}
	}
}
