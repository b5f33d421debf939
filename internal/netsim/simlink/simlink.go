// Package simlink simulates the path between two UDP sockets: a bottleneck
// with a drop-tail queue, then delay and random loss. It goes by package time,
// so it runs on the fake clock of testing/synctest as well as on the real one.
package simlink

import (
	"bytes"
	"math/rand/v2"
	"net"
	"os"
	"slices"
	"sync"
	"time"
)

// headerBytes is what IPv4 and UDP add to a datagram.
const headerBytes = 28

// A Path describes one direction. The zero value is perfect.
type Path struct {
	Bitrate int           // of the bottleneck, with IP and UDP headers; 0 means none
	Queue   time.Duration // the longest wait for the bottleneck; a datagram that would wait longer is dropped
	Delay   time.Duration
	Jitter  time.Duration // the most that is added to Delay; datagrams stay in order
	Loss    float64       // the share lost behind the bottleneck
	Burst   float64       // the mean number lost in a row; up to 1, losses are independent
}

// A Passage is what became of a datagram.
type Passage struct {
	Datagram   []byte
	Waited     time.Duration // for the bottleneck
	Overflowed bool          // the queue had no room
	Lost       bool          // behind the bottleneck
}

// WireBits returns the datagram's size at the bottleneck.
func (p Passage) WireBits() int { return 8 * (len(p.Datagram) + headerBytes) }

// A Conn is one end of a link. It implements [net.PacketConn].
type Conn struct {
	address *net.UDPAddr
	far     *Conn

	mu         sync.Mutex
	path       Path
	random     *rand.Rand
	inBurst    bool
	bottleneck *bottleneck
	lastDue    time.Time
	watch      func(net.Addr, Passage)
	inbox      []delivery // in order of due
	deadline   time.Time
	closed     bool
	changed    chan struct{} // wakes ReadFrom
}

// A bottleneck is the queue of one or more Conns.
type bottleneck struct {
	mu     sync.Mutex
	idleAt time.Time // when it will have sent all that it holds
}

// enter returns when a datagram will have left, and fills in its wait.
func (b *bottleneck) enter(p *Passage, path Path, now time.Time) time.Time {
	b.mu.Lock()
	defer b.mu.Unlock()
	p.Waited = max(b.idleAt.Sub(now), 0)
	if p.Overflowed = p.Waited > path.Queue; !p.Overflowed {
		b.idleAt = now.Add(p.Waited + time.Duration(p.WireBits())*time.Second/time.Duration(path.Bitrate))
	}
	return b.idleAt
}

type delivery struct {
	datagram []byte
	from     net.Addr
	due      time.Time
}

// New returns the ends of a link that has the same path in both directions.
func New(path Path, seed uint64) (a, b *Conn) {
	end := func(host byte) *Conn {
		return &Conn{
			address:    &net.UDPAddr{IP: net.IPv4(192, 0, 2, host), Port: 5004},
			path:       path,
			bottleneck: new(bottleneck),
			random:     rand.New(rand.NewPCG(seed, uint64(host))),
			changed:    make(chan struct{}, 1),
		}
	}
	a, b = end(1), end(2)
	a.far, b.far = b, a
	return a, b
}

// Beside returns the ends of another link, which has the present paths of c's and
// shares its bottlenecks.
func (c *Conn) Beside(seed uint64) (a, b *Conn) {
	a, b = New(Path{}, seed)
	for end, like := range map[*Conn]*Conn{a: c, b: c.far} {
		end.path, end.bottleneck = like.Path(), like.bottleneck
	}
	return a, b
}

// Path returns the path for what c writes.
func (c *Conn) Path() Path {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.path
}

// SetPath changes the path for what c writes from now on.
func (c *Conn) SetPath(path Path) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.path = path
}

// Watch has f called by each WriteTo, one at a time, whatever the address. It
// may keep the datagram, but must not call c.
func (c *Conn) Watch(f func(to net.Addr, p Passage)) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.watch = f
}

// WriteTo sends a datagram. One that is not for the far end goes nowhere.
func (c *Conn) WriteTo(datagram []byte, to net.Addr) (int, error) {
	c.mu.Lock()
	if c.closed {
		c.mu.Unlock()
		return 0, net.ErrClosed
	}
	p := Passage{Datagram: bytes.Clone(datagram)}
	due := c.carry(&p, time.Now())
	if c.watch != nil {
		c.watch(to, p)
	}
	c.mu.Unlock()

	udp, ok := to.(*net.UDPAddr)
	if ok && udp.IP.Equal(c.far.address.IP) && udp.Port == c.far.address.Port && !p.Overflowed && !p.Lost {
		c.far.deliver(delivery{p.Datagram, c.address, due})
	}
	return len(datagram), nil
}

// carry fills in a datagram's fate, and returns when it would arrive.
func (c *Conn) carry(p *Passage, now time.Time) time.Time {
	left := now
	if c.path.Bitrate > 0 {
		if left = c.bottleneck.enter(p, c.path, now); p.Overflowed {
			return now
		}
	}
	p.Lost = c.loses()
	due := left.Add(c.path.Delay + time.Duration(c.random.Int64N(int64(c.path.Jitter)+1)))
	if due.After(c.lastDue) {
		c.lastDue = due
	}
	return c.lastDue
}

// loses steps Gilbert's two-state model.
func (c *Conn) loses() bool {
	chance := c.path.Loss
	if c.path.Burst > 1 && chance < 1 {
		chance /= c.path.Burst * (1 - chance)
		if c.inBurst {
			chance = 1 - 1/c.path.Burst
		}
	}
	c.inBurst = c.random.Float64() < chance
	return c.inBurst
}

// Inject has c receive a datagram at once, as if from the given address.
func (c *Conn) Inject(datagram []byte, from net.Addr) {
	c.deliver(delivery{bytes.Clone(datagram), from, time.Now()})
}

func (c *Conn) deliver(d delivery) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.closed {
		return
	}
	i := len(c.inbox)
	for i > 0 && c.inbox[i-1].due.After(d.due) {
		i--
	}
	c.inbox = slices.Insert(c.inbox, i, d)
	if i == 0 {
		c.wake()
	}
}

func (c *Conn) wake() {
	select {
	case c.changed <- struct{}{}:
	default:
	}
}

// ReadFrom waits for a datagram. It serves one goroutine at a time.
func (c *Conn) ReadFrom(buffer []byte) (int, net.Addr, error) {
	for {
		d, wait, err := c.take(time.Now())
		if wait == 0 {
			return copy(buffer, d.datagram), d.from, err
		}
		timer := time.NewTimer(wait)
		select {
		case <-timer.C:
		case <-c.changed:
			timer.Stop()
		}
	}
}

// take returns a delivery, an error, or how long to wait.
func (c *Conn) take(now time.Time) (d delivery, wait time.Duration, err error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	wait = time.Hour
	if !c.deadline.IsZero() {
		wait = c.deadline.Sub(now)
	}
	switch {
	case c.closed:
		return d, 0, net.ErrClosed
	case wait <= 0:
		return d, 0, os.ErrDeadlineExceeded
	case len(c.inbox) == 0:
		return d, wait, nil
	case c.inbox[0].due.After(now):
		return d, min(wait, c.inbox[0].due.Sub(now)), nil
	}
	d, c.inbox[0] = c.inbox[0], delivery{}
	c.inbox = c.inbox[1:]
	return d, 0, nil
}

// Close ends reading and writing. What c has sent still arrives.
func (c *Conn) Close() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.closed, c.inbox = true, nil
	c.wake()
	return nil
}

// LocalAddr returns an address in 192.0.2.0/24, which is kept for examples.
func (c *Conn) LocalAddr() net.Addr { return c.address }

// SetReadDeadline limits ReadFrom's wait.
func (c *Conn) SetReadDeadline(t time.Time) error {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.deadline = t
	c.wake()
	return nil
}

// SetDeadline is SetReadDeadline.
func (c *Conn) SetDeadline(t time.Time) error { return c.SetReadDeadline(t) }

// SetWriteDeadline does nothing, as WriteTo never waits.
func (c *Conn) SetWriteDeadline(time.Time) error { return nil }
