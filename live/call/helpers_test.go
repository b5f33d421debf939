package call_test

import (
	"image"
	"net"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
	"github.com/tilecast/tilecast/live/call"
)

const ms = time.Millisecond

// stranger is an address on no simulated link.
var stranger = &net.UDPAddr{IP: net.IPv4(192, 0, 2, 99), Port: 5004}

// onFakeClock runs a subtest in a bubble of its own.
func onFakeClock(t *testing.T, name string, test func(*testing.T)) {
	t.Run(name, func(t *testing.T) { synctest.Test(t, test) })
}

func longOnly(t *testing.T) {
	if testing.Short() {
		t.Skip("takes seconds")
	}
}

func run(t *testing.T, trial simcall.Trial) simcall.Result {
	t.Helper()
	result, err := trial.Run()
	if err != nil {
		t.Fatal(err)
	}
	return result
}

// smallClip returns a camera of 320x176, which is cheap to encode.
func smallClip(t *testing.T) func(n int) image.Image {
	var frames [4]image.Image
	for i := range frames {
		frames[i] = testkit.Photo(t, 320, 176, i)
	}
	return func(n int) image.Image { return frames[n%len(frames)] }
}

func newTransport(t *testing.T, conn net.PacketConn, options call.TransportOptions) *call.Transport {
	t.Helper()
	transport, err := call.NewTransport(t.Context(), conn, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { transport.Close() })
	return transport
}

func start(t *testing.T, conn net.PacketConn, options call.Options) *call.Call {
	t.Helper()
	c, err := call.Start(t.Context(), conn, options)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { c.Close() })
	return c
}

// film calls send at each frame's time, for a while.
func film(t *testing.T, length time.Duration, send func(n int) error) {
	t.Helper()
	for n := range int(length * simcall.FrameRate / time.Second) {
		if err := send(n); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Second / simcall.FrameRate)
	}
}

func filler(transport *call.Transport) func(int) error {
	return func(n int) error { return simcall.SendFiller(transport, n) }
}

// A tap holds what one end of a link has written.
type tap struct {
	mu        sync.Mutex
	datagrams []datagram
}

type datagram struct {
	bytes []byte
	to    string
	at    time.Time
}

func (d datagram) isRTCP() bool { return d.bytes[1] >= 192 && d.bytes[1] <= 223 }

func (d datagram) isVideo() bool { return !d.isRTCP() && len(d.bytes) > 12 }

func newTap(conn *simlink.Conn) *tap {
	w := new(tap)
	conn.Watch(func(to net.Addr, p simlink.Passage) {
		w.mu.Lock()
		defer w.mu.Unlock()
		w.datagrams = append(w.datagrams, datagram{p.Datagram, to.String(), time.Now()})
	})
	return w
}

// take returns what has been written since the last call.
func (w *tap) take() []datagram {
	w.mu.Lock()
	defer w.mu.Unlock()
	taken := w.datagrams
	w.datagrams = nil
	return taken
}

func totalBytes(datagrams []datagram) (bytes int) {
	for _, d := range datagrams {
		bytes += len(d.bytes)
	}
	return bytes
}

// packetsOf returns the RTCP packets of one type.
func packetsOf[P rtcp.Packet](t *testing.T, datagrams []datagram) (found []P) {
	t.Helper()
	for _, d := range datagrams {
		if !d.isRTCP() {
			continue
		}
		var compound rtcp.CompoundPacket // which checks the order that RFC 3550 asks for
		if err := compound.Unmarshal(d.bytes); err != nil {
			t.Fatal(err)
		}
		for _, packet := range compound {
			if p, ok := packet.(P); ok {
				found = append(found, p)
			}
		}
	}
	return found
}

func marshal(t testing.TB, packets ...rtcp.Packet) []byte {
	t.Helper()
	data, err := rtcp.Marshal(packets)
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func rtpDatagram(t testing.TB, ssrc uint32, sequence uint16, timestamp uint32, payloadBytes int) []byte {
	t.Helper()
	data, err := (&rtp.Packet{
		Header:  rtp.Header{Version: 2, PayloadType: 26, SSRC: ssrc, SequenceNumber: sequence, Timestamp: timestamp},
		Payload: make([]byte, payloadBytes),
	}).Marshal()
	if err != nil {
		t.Fatal(err)
	}
	return data
}

func within[T int | float64 | time.Duration | uint32 | uint64](t *testing.T, what string, got, low, high T) {
	t.Helper()
	if got < low || got > high {
		t.Errorf("%s is %v, want %v to %v", what, got, low, high)
	}
}
