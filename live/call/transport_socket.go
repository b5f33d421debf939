package call

import (
	"errors"
	"net"
	"time"
)

// This file holds a Transport's two goroutines: one reads the socket, and one writes it.

// goodbyes is how many copies of BYE go, as nothing acknowledges it.
const goodbyes = 3

func (t *Transport) read(options TransportOptions) {
	buffer := make([]byte, 1<<16)
	for {
		size, from, err := t.conn.ReadFrom(buffer)
		if err != nil {
			t.fail(err)
			return
		}
		r := t.receive(buffer[:size], from, noClaim)
		if r.claim != noClaim {
			if options.Accept != nil && !options.Accept(from) {
				t.refuse()
				continue
			}
			r = t.receive(buffer[:size], from, r.claim)
		}
		if r.packet != nil && options.OnPacket != nil {
			options.OnPacket(r.packet)
		}
		if r.hungUp && options.OnHangUp != nil {
			options.OnHangUp()
		}
	}
}

// receive gives the session a datagram, whose source may have a claim that has been granted.
func (t *Transport) receive(datagram []byte, from net.Addr, granted claim) receipt {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := t.clock.now()
	if granted != noClaim {
		t.session.accept(now, from, granted)
	}
	r := t.session.receive(now, datagram, from)
	t.wakeIfDue(now)
	return r
}

func (t *Transport) refuse() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.session.stats.Ignored++
}

func (t *Transport) dropSilentPeer() bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.session.dropSilentPeer(t.clock.now())
}

// write sends datagrams as they fall due, and BYE at the end.
func (t *Transport) write(onPeerLost func()) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	hasWritten := false
	for {
		if t.dropSilentPeer() && onPeerLost != nil {
			onPeerLost()
		}
		datagram, to, wait, finished := t.nextDatagram()
		switch {
		case finished:
			for i := 0; i < goodbyes && t.sayGoodbye(); i++ {
			}
			return
		case datagram == nil:
			timer.Reset(wait)
			select {
			case <-timer.C:
			case <-t.wake:
			}
		default:
			if _, err := t.conn.WriteTo(datagram, to); err != nil {
				t.noteWriteError(err, hasWritten)
			} else {
				hasWritten = true
			}
		}
	}
}

// nextDatagram returns a datagram, how long to wait for one, or that all is done.
func (t *Transport) nextDatagram() (datagram []byte, to net.Addr, wait time.Duration, finished bool) {
	t.mu.Lock()
	defer t.mu.Unlock()
	defer t.room.Broadcast()
	now := t.clock.now()
	endAt, ends := t.endTime()
	if ends && !now.Before(endAt) {
		t.cutOff = now
		return nil, nil, 0, true
	}
	if datagram, to = t.session.next(now); datagram != nil {
		return datagram, to, 0, false
	}
	t.wakeAt = t.session.due(now)
	if endAt, ends = t.endTime(); ends {
		t.wakeAt = earlier(t.wakeAt, endAt)
	}
	return nil, nil, t.wakeAt.Sub(now), false
}

// endTime returns when the writer is to stop, or false if that is not yet known.
func (t *Transport) endTime() (time.Time, bool) {
	drainedAt, drained := t.session.drainedAt()
	switch {
	case t.cutOff.IsZero():
		return drainedAt, drained && t.ending != nil
	case drained:
		return earlier(drainedAt, t.cutOff), true
	}
	return t.cutOff, true
}

func (t *Transport) sayGoodbye() bool {
	t.mu.Lock()
	datagram, to := t.session.goodbye(t.clock.now()), t.session.peer.address
	t.mu.Unlock()
	if datagram == nil {
		return false
	}
	_, err := t.conn.WriteTo(datagram, to)
	return err == nil
}

// noteWriteError fails the Transport only if the user's address has never
// worked. A caller's address may be forged, and must not be able to.
func (t *Transport) noteWriteError(err error, hasWritten bool) {
	t.mu.Lock()
	t.session.stats.WriteError = err
	t.mu.Unlock()
	if errors.Is(err, net.ErrClosed) || !hasWritten && t.session.options.Peer != nil {
		t.fail(err)
	}
}
