package camera

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/http/httputil"
	"net/url"
	"regexp"
	"strings"
	"time"

	"github.com/tilecast/tilecast/internal/live/fields"
	"github.com/tilecast/tilecast/internal/live/mjpeg"
	"github.com/tilecast/tilecast/jfif"
)

const defaultSnapshotRate = 5

// An httpSource reads a camera's stream, or polls its snapshots.
type httpSource struct {
	*Camera
	progress
	sink   *frameSink
	login  login
	period time.Duration // of polling
}

func (c *Camera) fetchHTTP(ctx context.Context, sink *frameSink) error {
	s := &httpSource{
		Camera: c, sink: sink,
		login:  login{user: c.user, home: c.url},
		period: interval(cmp.Or(c.options.FrameRate, defaultSnapshotRate)),
	}
	return c.keepConnected(ctx, &s.progress, s.poll)
}

// poll fetches the address for as long as that gives snapshots. A stream never
// gets beyond the first round.
func (s *httpSource) poll(ctx context.Context) error {
	for due := time.Now(); ; {
		if err := s.fetch(ctx); err != nil {
			return err
		}
		due = later(due.Add(s.period), time.Now())
		if !sleep(ctx, time.Until(due)) {
			return ctx.Err()
		}
	}
}

// fetch returns nil after a snapshot, and otherwise why the reply ended.
func (s *httpSource) fetch(ctx context.Context) error {
	watch := newWatchdog(ctx, anAnswer, s.options.Timeout)
	defer watch.stop()
	reply, err := s.get(watch.ctx)
	if err != nil {
		return watch.explain(err)
	}
	defer reply.close()
	return s.readFrames(reply, watch)
}

// An httpReply is a reply whose body has not been read.
type httpReply struct {
	head
	rest  *bufio.Reader
	close func()
}

// get follows redirects and logs in, until a reply has content.
func (s *httpSource) get(ctx context.Context) (*httpReply, error) {
	s.login.settle()
	for target, redirects := s.url, 0; redirects <= maxRedirects; {
		reply, err := s.request(ctx, target)
		if err != nil {
			return nil, err
		}
		status := reply.status("HTTP")
		if status/100 == 2 {
			return reply, nil
		}
		reply.close()
		switch {
		case status == 0:
			err = errors.New("the reply is not HTTP")
		case status == http.StatusUnauthorized:
			err = s.login.refused(target, reply.header.Values("WWW-Authenticate"))
		case reply.redirects(status):
			target, err = reply.redirect(target)
			s.login.settle()
			redirects++
		default:
			err = statusError{status, http.StatusText(status)}
		}
		if err != nil {
			return nil, err
		}
	}
	return nil, errRedirectLoop
}

// request sends a GET on a connection of its own. It does without
// http.Transport, which refuses sloppy headers, and logs bytes that a camera
// sends too early or too many.
func (s *httpSource) request(ctx context.Context, target *url.URL) (*httpReply, error) {
	conn, err := s.dial(ctx, target)
	if err != nil {
		return nil, err
	}
	stop := context.AfterFunc(ctx, func() { conn.Close() })
	reply := &httpReply{rest: bufio.NewReader(conn), close: func() {
		stop()
		conn.Close()
	}}
	request := http.Request{Method: http.MethodGet, URL: target, Close: true, Header: http.Header{
		"User-Agent": {userAgent}, "Accept": {"*/*"}, "Cache-Control": {"no-cache"},
	}}
	if answer := s.login.authorization(target, request.Method, target.RequestURI()); answer != "" {
		request.Header.Set("Authorization", answer)
	}
	err = request.Write(conn)
	for err == nil && (reply.words == nil || reply.status("HTTP")/100 == 1) {
		reply.head, err = readHead(reply.rest)
	}
	if err != nil {
		reply.close()
		return nil, err
	}
	return reply, nil
}

func (r *httpReply) contentType() string {
	kind, _, _ := strings.Cut(strings.ToLower(r.header.Get("Content-Type")), ";")
	return strings.TrimSpace(kind)
}

func (r *httpReply) isMultipart() bool { return strings.HasPrefix(r.contentType(), "multipart/") }

func (r *httpReply) body() io.Reader {
	switch {
	case strings.Contains(strings.ToLower(r.header.Get("Transfer-Encoding")), "chunked"):
		return httputil.NewChunkedReader(r.rest)
	case r.contentLength() >= 0 && !r.isMultipart(): // a stream's length is made up
		return io.LimitReader(r.rest, r.contentLength())
	}
	return r.rest
}

// readFrames finds the files by their own markers. That needs no boundary and
// no length, so it does not matter how a camera gets those wrong.
func (s *httpSource) readFrames(reply *httpReply, watch *watchdog) error {
	kind := reply.contentType()
	if !s.started.Load() && otherVideo.MatchString(kind) {
		return noJPEGAt(kind)
	}
	files := mjpeg.NewReader(reply.body())
	files.Limit = s.options.MaxFrameBytes
	watch.expect(anyVideo, s.options.Timeout)
	var fault error // of the latest file
	previews := previewFilter{mayShrink: !reply.isMultipart() && kind != "image/jpeg"}
	defer s.sink.endOfFiles()
	snapshot := 1 // how many files make one
	for count := 0; ; count++ {
		file, err := files.Next()
		if fields.IsField(file) {
			snapshot = 2
		}
		switch {
		case err == nil && previews.skips(file, reply.isMultipart() && files.Separated()):
			count--
		case errors.Is(err, jfif.ErrTooLarge):
			fault = err
			s.sink.leftOut(err)
		case err == nil && s.sink.putJPEG(withoutPartHead(file), time.Now()):
			fault = nil
			s.started.Store(true)
			s.delivered.Store(true)
			watch.expect(anyVideo, s.options.Timeout)
		case err == nil:
			fault = errDamagedFile
		case fault != nil && (!s.delivered.Load() || !reply.isMultipart()):
			return fault // which says more than the time-out that it may have led to
		case reply.isMultipart() || count > snapshot || err != io.EOF && err != io.ErrUnexpectedEOF:
			return watch.explain(err)
		case count > 0:
			return nil
		case !strings.HasPrefix(kind, "image/") && !strings.HasPrefix(kind, "video/"):
			return webPageError{noJPEGAt(kind)}
		case !s.started.Load() && kind != "image/jpeg":
			return noJPEGAt(kind)
		default:
			return errors.New("the camera's reply holds no picture")
		}
	}
}

// A previewFilter finds the smaller pictures that some cameras put behind a
// frame, in the same reply or part.
type previewFilter struct {
	mayShrink     bool // the reply may be a stream without parts
	frame, latest int  // their areas in pixels
}

// skips takes each file in turn. A stream without parts that shrinks for good
// shows that by a second picture of the new size.
func (p *previewFilter) skips(file []byte, separated bool) bool {
	var header jfif.Header
	if _, err := header.Parse(file); err != nil {
		return false
	}
	area := header.Width * header.Height
	isPreview := !separated && area < p.frame && !(p.mayShrink && area == p.latest)
	if p.latest = area; !isPreview {
		p.frame = area
	}
	return isPreview
}

// otherVideo matches the types of streams in which a search for JPEG would
// never end. Other types are not believed, as cameras mislabel their pictures.
var otherVideo = regexp.MustCompile(`^video/(x-)?(mp4|mp2t|mpeg|webm|flv|h26[45])$`)

var errDamagedFile = fmt.Errorf("%w JPEG: the camera's picture is damaged or cut short", jfif.ErrMalformed)

// A webPageError is for text in place of a picture. The address may be wrong, or
// the camera may be busy, starting, or asking for a login.
type webPageError struct{ error }

func (e webPageError) Unwrap() error { return e.error }

func noJPEGAt(contentType string) error {
	return fmt.Errorf("%w: the address gives %.40q; use that of the camera's MJPEG stream or snapshot", ErrNoJPEG, contentType)
}

// partHead matches a boundary and a part's header at the end of a file.
var partHead = regexp.MustCompile(`\r?\n--[[:print:]\t\r\n]*$`)

// withoutPartHead trims a file that lacks EOI, and so ran on to the next one.
func withoutPartHead(file []byte) []byte {
	const longestHead = 1 << 10
	if bytes.HasSuffix(file, eoi) {
		return file
	}
	tail := max(len(file)-longestHead, 0)
	if at := partHead.FindIndex(file[tail:]); at != nil {
		return file[:tail+at[0]]
	}
	return file
}
