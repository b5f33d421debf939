package viewer

import (
	"context"
	"net"
	"net/http"
	"sync"

	"github.com/tilecast/tilecast/internal/live/admission"
)

type ticketKey struct{}

// admit has each of a server's connections pass a gate.
func admit(server *http.Server, limits admission.Limits) {
	gate := &admission.Gate{Limits: limits}
	var mu sync.Mutex
	tickets := map[net.Conn]*admission.Ticket{}
	server.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		ticket := gate.Enter(conn.RemoteAddr(), func() { conn.Close() })
		mu.Lock()
		defer mu.Unlock()
		tickets[conn] = ticket
		return context.WithValue(ctx, ticketKey{}, ticket)
	}
	server.ConnState = func(conn net.Conn, state http.ConnState) {
		if state == http.StateClosed {
			mu.Lock()
			defer mu.Unlock()
			tickets[conn].Leave()
			delete(tickets, conn)
		}
	}
}

// inUse keeps a connection's place while it gets an answer. It stands behind
// the guard, so to reach it is to have logged in.
func inUse(next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		release := r.Context().Value(ticketKey{}).(*admission.Ticket).Hold()
		defer release()
		next.ServeHTTP(w, r)
	})
}
