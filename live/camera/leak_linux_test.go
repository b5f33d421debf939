package camera

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"runtime"
	"sync/atomic"
	"testing"
	"time"
)

// inUse counts goroutines and open files.
func inUse() [2]int { return [2]int{runtime.NumGoroutine(), len(must(os.ReadDir("/proc/self/fd")))} }

// fail ends the video on a connection in one of three ways, by turns.
func fail(conn net.Conn, turn int) (frozen bool) {
	switch turn % 3 {
	case 0: // killed
		conn.(*net.TCPConn).SetLinger(0)
		conn.Close()
	case 1: // restarted
		conn.Close()
	}
	return turn%3 == 2
}

func TestFailingCamerasLeakNothing(t *testing.T) {
	failures, timeout := int32(100), 50*time.Millisecond
	if testing.Short() {
		failures, timeout = 4, 300*time.Millisecond
	}
	var turns atomic.Int32
	m := newMock(t, habits{beforeFrame: func(s *mockSession, n int) bool {
		if n == 2 {
			fail(s.conn, int(turns.Add(1)))
		}
		return n < 2
	}})
	web := serve(t, func(conn net.Conn) {
		http.ReadRequest(bufio.NewReader(conn))
		io.WriteString(conn, multipartHead+usualParts(0)+usualParts(1)[:900])
		time.Sleep(frameGap)
		if fail(conn, int(turns.Add(1))) {
			io.Copy(io.Discard, conn)
		}
	})
	for name, c := range map[string]struct {
		address   string
		transport Transport
	}{"UDP": {m.url(), TransportUDP}, "TCP": {m.url(), TransportTCP}, "HTTP": {"http://" + web, TransportAuto}} {
		before, most := inUse(), [2]int{}
		turns.Store(0)
		ctx, cancel := context.WithTimeout(t.Context(), testTimeout)
		w := watch(t, c.address, Options{Transport: c.transport, Timeout: timeout, Retry: true})
		for _, err := range w.Frames(ctx) {
			now := inUse()
			if most = [2]int{max(most[0], now[0]), max(most[1], now[1])}; err != nil || turns.Load() >= failures {
				break
			}
		}
		// The mock's own ends of the connections close a moment later.
		for now := inUse(); now[0] > before[0] || now[1] > before[1]; now = inUse() {
			if !sleep(ctx, frameGap) {
				t.Fatalf("%s: goroutines and files went from %v to %v", name, before, now)
			}
		}
		cancel()
		const oneConnection = 30
		if turns.Load() < failures || most[0] > before[0]+oneConnection || most[1] > before[1]+oneConnection {
			t.Errorf("%s: in %d failures, goroutines and files rose from %v to %v", name, turns.Load(), before, most)
		}
	}
}
