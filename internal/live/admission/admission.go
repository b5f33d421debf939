// Package admission shares out a server's connections, so that clients which
// never log in, or only sit there, cannot lock out the others.
package admission

import (
	"net"
	"net/netip"
	"slices"
	"sync"
	"time"
)

// Limits are those of a [Gate].
type Limits struct {
	Places    int           // how many connections may be open
	LoginTime time.Duration // how long each may take to log in
}

// DefaultLimits are those of the RTSP server and the viewer.
var DefaultLimits = Limits{Places: 1024, LoginTime: 20 * time.Second}

// A Gate counts a server's connections. It is safe for concurrent use.
type Gate struct {
	Limits

	mu      sync.Mutex
	tickets []*Ticket // oldest first
}

// A Ticket is one connection's place.
type Ticket struct {
	gate     *Gate
	host     netip.Addr
	hangUp   func()
	deadline *time.Timer

	loggedIn bool
	holds    int
}

// Enter gives a new connection its place. The gate calls hangUp if the
// connection does not log in in time, or has to give way to a newer one. When
// all the others are in use, it is this one that is hung up.
func (g *Gate) Enter(remote net.Addr, hangUp func()) *Ticket {
	t := &Ticket{gate: g, host: remote.(*net.TCPAddr).AddrPort().Addr(), hangUp: hangUp}
	t.deadline = time.AfterFunc(g.LoginTime, hangUp)
	if evicted := g.add(t); evicted != nil {
		evicted.deadline.Stop()
		evicted.hangUp()
	}
	return t
}

func (g *Gate) add(t *Ticket) (evicted *Ticket) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if len(g.tickets) >= g.Places {
		i := g.nextToGo()
		if i < 0 {
			return t
		}
		evicted = g.tickets[i]
		g.tickets = slices.Delete(g.tickets, i, i+1)
	}
	g.tickets = append(g.tickets, t)
	return evicted
}

// nextToGo returns the index of the ticket that gives way, or -1. Of those not
// in use, it takes the host that has the most, so that a flood pushes out only
// itself. That host loses its oldest that has not logged in, or else its oldest.
func (g *Gate) nextToGo() int {
	unused, most := map[netip.Addr]int{}, 0
	for _, t := range g.tickets {
		if t.holds == 0 {
			unused[t.host]++
			most = max(most, unused[t.host])
		}
	}
	mayGo := func(t *Ticket) bool { return t.holds == 0 && unused[t.host] == most }
	if i := slices.IndexFunc(g.tickets, func(t *Ticket) bool { return mayGo(t) && !t.loggedIn }); i >= 0 {
		return i
	}
	return slices.IndexFunc(g.tickets, mayGo)
}

// Hold says that the connection has logged in, which ends its deadline. Until
// release is called it is also in use, and gives way to no other.
func (t *Ticket) Hold() (release func()) {
	t.deadline.Stop()
	t.gate.mu.Lock()
	defer t.gate.mu.Unlock()
	t.loggedIn = true
	t.holds++
	return func() {
		t.gate.mu.Lock()
		defer t.gate.mu.Unlock()
		t.holds--
	}
}

// Leave frees the place of a connection that has closed.
func (t *Ticket) Leave() {
	t.deadline.Stop()
	t.gate.mu.Lock()
	defer t.gate.mu.Unlock()
	t.gate.tickets = slices.DeleteFunc(t.gate.tickets, func(other *Ticket) bool { return other == t })
}
