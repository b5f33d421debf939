// Package serve sends one live video to any number of clients, over RTSP and as
// Motion-JPEG over HTTP.
//
// Each frame is prepared once. Writing it never waits for a client, and a
// client that falls behind skips whole frames, at no cost to the others.
package serve

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"image"
	"io/fs"
	"net/http"
	"sync"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/internal/live/rtpclock"
	"github.com/tilecast/tilecast/internal/live/webvideo"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/stream"
)

// DefaultUser is the user name that goes with a password, unless another is given.
const DefaultUser = "viewer"

// Options configure a [Server]. With the zero value it is only an [http.Handler].
type Options struct {
	// RTSP is the address on which to serve rtsp://HOST:PORT/stream, over UDP
	// and TCP. ":8554" is loopback; "0.0.0.0:8554" is every interface.
	RTSP string
	// Password, unless empty, is asked of every client: by Digest in RTSP, and
	// by Basic in HTTP. The video itself is not encrypted.
	Password string
	User     string // "" means DefaultUser

	// Sender says how frames are encoded and cut into packets, of at most 1472
	// bytes. A RestartInterval of 0 means [stream.RestartNone] here, as mediamtx
	// refuses restart markers. They are taken out without loss.
	Sender stream.SenderOptions
}

// A Server serves the frames that are written to it. It is safe for concurrent use.
type Server struct {
	options Options
	frames  history
	rtsp    *rtspServer // nil without Options.RTSP
	unwatch func() bool // stops waiting for the context

	mu       sync.Mutex     // for what follows, while a frame is prepared
	sender   *stream.Sender // nil once closed
	clock    rtpclock.Clock
	previous time.Time     // when the latest frame was taken
	position time.Duration // its place in the stream
}

var errClosed = fmt.Errorf("serve: use of a Server after Close: %w", fs.ErrClosed)

// Start returns a Server, which runs until ctx ends or it is closed.
func Start(ctx context.Context, options Options) (*Server, error) {
	return startWithin(ctx, options, defaultLimits)
}

func startWithin(ctx context.Context, options Options, limits limits) (*Server, error) {
	options.User = cmp.Or(options.User, DefaultUser)
	options.Sender.RestartInterval = cmp.Or(options.Sender.RestartInterval, stream.RestartNone)
	sender, err := stream.NewSender(options.Sender)
	if err != nil {
		return nil, err
	}
	s := &Server{options: options, sender: sender}
	if options.RTSP != "" {
		if s.rtsp, err = listenRTSP(options, limits, &s.frames); err != nil {
			sender.Close()
			return nil, err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.unwatch = context.AfterFunc(ctx, func() { s.Close() })
	return s, nil
}

// URL returns an RTSP address at which this machine reaches the video, or "".
func (s *Server) URL() string {
	if s.rtsp == nil {
		return ""
	}
	return s.rtsp.url
}

// WriteJPEG serves a JPEG file that was taken at the given time, and does not
// keep it. RTSP clients get it as [stream.Sender.SendJPEG] sends it. HTTP clients
// get it untouched, unless the options ask for a quality or a bitrate, or it has
// video-range levels, which a browser would show washed out.
func (s *Server) WriteJPEG(jpeg []byte, taken time.Time) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.writeJPEG(jpeg, taken)
}

func (s *Server) writeJPEG(jpeg []byte, taken time.Time) error {
	if s.sender == nil {
		return errClosed
	}
	reencode := s.options.Sender.Reencode || s.options.Sender.Bitrate > 0 || jfif.HasVideoRange(jpeg)
	if s.rtsp == nil && !reencode {
		s.frames.add(&frame{jpeg: append([]byte{}, jpeg...)})
		return nil
	}
	packets, err := s.sender.SendJPEG(jpeg, s.timestamp(taken))
	if err != nil {
		return err
	}
	if encoded := s.sender.EncodedJPEG(); reencode && encoded != nil {
		jpeg = encoded
	}
	s.publish(jpeg, packets, taken)
	return nil
}

// WriteImage encodes and serves an image, and does not keep it.
func (s *Server) WriteImage(img image.Image, taken time.Time) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sender == nil {
		return errClosed
	}
	packets, err := s.sender.SendImage(img, s.timestamp(taken))
	if err == nil {
		s.publish(s.sender.EncodedJPEG(), packets, taken)
	}
	return err
}

// WritePicture serves a picture that arrived at the given time, and does not
// keep it. A whole frame passes through, and a damaged one goes as it was
// painted. Pictures are spaced by their RTP timestamps unless those are plainly
// wrong, so clients see one steady stream even if the sender restarts.
func (s *Server) WritePicture(picture *stream.Picture, arrival time.Time) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sender == nil {
		return errClosed
	}
	jpeg, err := picture.JPEG()
	if err != nil {
		return err
	}
	return s.writeJPEG(jpeg, s.clock.Time(picture.Timestamp, arrival))
}

// timestamp returns the next frame's, which is later than the one before.
func (s *Server) timestamp(taken time.Time) uint32 {
	if !s.previous.IsZero() {
		s.position += min(max(taken.Sub(s.previous), 100*time.Microsecond), time.Hour)
	}
	s.previous = taken
	return ticks(s.position)
}

func (s *Server) publish(jpeg []byte, packets []*rtp.Packet, taken time.Time) {
	report := s.sender.Report()
	if report.Treatment == stream.Skipped {
		return
	}
	f := &frame{jpeg: bytes.Clone(jpeg), taken: taken, position: s.position, size: image.Pt(report.Width, report.Height)}
	if s.rtsp != nil {
		for _, packet := range packets {
			f.packets = append(f.packets, packet.Clone())
		}
	}
	s.frames.add(f)
}

// Report says what was done with the latest frame for RTSP.
func (s *Server) Report() stream.Report {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sender == nil {
		return stream.Report{}
	}
	return s.sender.Report()
}

// Snapshot returns the latest frame as HTTP clients get it, or nil before the
// first. The caller may keep it, but must not change it.
func (s *Server) Snapshot() []byte {
	if f := s.frames.latest(); f != nil {
		return f.jpeg
	}
	return nil
}

// Clients returns the number of RTSP clients that are playing.
func (s *Server) Clients() int {
	if s.rtsp == nil {
		return 0
	}
	return int(s.rtsp.playing.Load())
}

// ServeHTTP answers with the video as multipart/x-mixed-replace, from the latest
// frame on, whatever the path. A browser shows that in an img element.
func (s *Server) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	if !webvideo.Authorize(w, r, s.options.User, s.options.Password) {
		return
	}
	w.Header().Set("Cache-Control", "no-store")
	w.Header().Set("X-Content-Type-Options", "nosniff")
	var seen uint64
	webvideo.Stream(w, r, func() []byte {
		f := s.frames.after(r.Context(), seen)
		if f == nil {
			return nil
		}
		seen = f.number
		return f.jpeg
	})
}

// Close ends the video for all clients, once those that keep up have had the
// last frame. A second Close does nothing.
func (s *Server) Close() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.sender == nil {
		return nil
	}
	s.unwatch()
	s.frames.end()
	if s.rtsp != nil {
		s.rtsp.close()
	}
	err := s.sender.Close()
	s.sender = nil
	return err
}
