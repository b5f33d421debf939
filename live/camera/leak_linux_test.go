package camera

import (
	"bufio"
	"context"
	"io"
	"net"
	"net/http"
	"os"
	"runtime"
	"sync"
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
	var udpTurns, tcpTurns, httpTurns atomic.Int32
	rtsp := func(turns *atomic.Int32) string {
		return newMock(t, habits{beforeFrame: func(s *mockSession, n int) bool {
			if n == 2 {
				fail(s.conn, int(turns.Add(1)))
			}
			return n < 2
		}}).url()
	}
	web := serve(t, func(conn net.Conn) {
		http.ReadRequest(bufio.NewReader(conn))
		io.WriteString(conn, multipartHead+usualParts(0)+usualParts(1)[:900])
		time.Sleep(frameGap)
		if fail(conn, int(httpTurns.Add(1))) {
			io.Copy(io.Discard, conn)
		}
	})
	cameras := map[string]struct {
		address   string
		transport Transport
		turns     *atomic.Int32
	}{
		"UDP":  {rtsp(&udpTurns), TransportUDP, &udpTurns},
		"TCP":  {rtsp(&tcpTurns), TransportTCP, &tcpTurns},
		"HTTP": {"http://" + web, TransportAuto, &httpTurns},
	}
	ctx, cancel := context.WithTimeout(t.Context(), testTimeout)
	defer cancel()
	before := inUse()
	var watchers sync.WaitGroup
	for name, c := range cameras {
		watchers.Go(func() {
			var most [2]int
			for _, err := range watch(t, c.address, Options{Transport: c.transport, Timeout: timeout, Retry: true}).Frames(ctx) {
				now := inUse()
				most = [2]int{max(most[0], now[0]), max(most[1], now[1])}
				if err != nil || c.turns.Load() >= failures {
					break
				}
			}
			const threeConnections = 70
			if c.turns.Load() < failures || most[0] > before[0]+threeConnections || most[1] > before[1]+threeConnections {
				t.Errorf("%s: in %d failures, goroutines and files rose from %v to %v", name, c.turns.Load(), before, most)
			}
		})
	}
	watchers.Wait()
	// The mocks' own ends of the connections close a moment later.
	for now := inUse(); now[0] > before[0] || now[1] > before[1]; now = inUse() {
		if !sleep(ctx, frameGap) {
			t.Fatalf("goroutines and files went from %v to %v", before, now)
		}
	}
}
