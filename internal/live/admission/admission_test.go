package admission

import (
	"net"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"
)

// A lobby names each connection by its host's letter and a number.
type lobby struct {
	Gate
	namesMu sync.Mutex
	hungUp  []string
}

func (l *lobby) enter(name string) *Ticket {
	return l.Enter(&net.TCPAddr{IP: net.IPv4(127, 0, 0, name[0])}, func() {
		l.namesMu.Lock()
		defer l.namesMu.Unlock()
		l.hungUp = append(l.hungUp, name)
	})
}

func (l *lobby) wantHungUp(t *testing.T, want string) {
	t.Helper()
	synctest.Wait()
	l.namesMu.Lock()
	defer l.namesMu.Unlock()
	if got := strings.Join(l.hungUp, " "); got != want {
		t.Errorf("hung up on %q, want %q", got, want)
	}
	l.hungUp = nil
}

func TestOnlyALoginEndsTheDeadline(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := lobby{Gate: Gate{Limits: DefaultLimits}}
		l.enter("a1")
		l.enter("a2").Hold()()
		l.enter("a3").Leave()
		time.Sleep(l.LoginTime - 1)
		l.wantHungUp(t, "")
		time.Sleep(time.Hour)
		l.wantHungUp(t, "a1")
	})
}

func TestWhoGivesWay(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		l := lobby{Gate: Gate{Limits: Limits{Places: 4, LoginTime: time.Hour}}}
		slow := l.enter("b1")
		release := l.enter("a1").Hold()
		l.enter("a2").Hold()()
		l.enter("a3")
		l.wantHungUp(t, "")
		l.enter("a4")
		l.enter("a5").Hold()
		l.wantHungUp(t, "a3 a4") // though b1 and a2 are older

		slow.Hold()
		l.enter("c1").Hold()
		l.wantHungUp(t, "a2")
		l.enter("c2").Leave()
		l.wantHungUp(t, "c2") // all the others are in use

		slow.Leave()
		l.enter("c3").Hold()
		l.wantHungUp(t, "")
		release()
		l.enter("c4")
		l.wantHungUp(t, "a1")
	})
}
