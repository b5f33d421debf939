package serve

import (
	"crypto/rand"
	"strings"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/auth"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"

	"github.com/tilecast/tilecast/internal/live/admission"
)

const realm = "tilecast"

// digestMD5 is the one way to log in that all clients have, and that hides the password.
var digestMD5 = []auth.VerifyMethod{auth.VerifyMethodDigestMD5}

// A connection is what we keep with each of gortsplib's. Its requests come one at a time.
type connection struct {
	ticket *admission.Ticket
	nonce  string
	// firstPacket goes into the RTP-Info header of the reply to PLAY.
	firstPacket string
}

func connectionOf(conn *gortsplib.ServerConn) *connection { return conn.UserData().(*connection) }

func (s *rtspServer) OnConnOpen(c *gortsplib.ServerHandlerOnConnOpenCtx) {
	c.Conn.SetUserData(&connection{ticket: s.gate.Enter(c.Conn.NetConn().RemoteAddr(), c.Conn.Close), nonce: rand.Text()})
}

func (*rtspServer) OnConnClose(c *gortsplib.ServerHandlerOnConnCloseCtx) {
	connectionOf(c.Conn).ticket.Leave()
}

// refusal returns the answer to a request that may not have the video, or nil.
func (s *rtspServer) refusal(conn *gortsplib.ServerConn, request *base.Request, path string) *base.Response {
	nonce := connectionOf(conn).nonce
	switch {
	case conn.Transport().Tunnel == gortsplib.TunnelWebSocket: // which any page in a browser could open
		return answer(base.StatusForbidden)
	case s.options.Password != "" && !s.hasPassword(request, nonce):
		return s.challenge(request, nonce)
	case strings.TrimSuffix(path, "/") != streamPath:
		return answer(base.StatusNotFound)
	}
	return nil
}

func (s *rtspServer) hasPassword(request *base.Request, nonce string) bool {
	return auth.Verify(request, s.options.User, s.options.Password, digestMD5, realm, nonce) == nil
}

// challenge asks for the password, whatever the client has tried. gortsplib's
// own 401 has no challenge after Basic or another connection's nonce.
func (s *rtspServer) challenge(request *base.Request, nonce string) *base.Response {
	challenge := auth.GenerateWWWAuthenticate(digestMD5, realm, nonce)
	var tried headers.Authorization
	if tried.Unmarshal(request.Header["Authorization"]) == nil && s.hasPassword(request, tried.Nonce) {
		challenge[0] += ", stale=true" // the client need not ask its user again (RFC 2617 section 3.2.1)
	}
	return &base.Response{StatusCode: base.StatusUnauthorized, Header: base.Header{"WWW-Authenticate": challenge}}
}
