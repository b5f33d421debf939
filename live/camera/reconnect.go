package camera

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"sync/atomic"
	"syscall"
	"time"
)

// The pause before reconnecting doubles from firstPause to longestPause. After a
// refusal it starts longer and grows further, as a camera may lock an account
// whose password it has to refuse on and on.
const (
	firstPause          = 250 * time.Millisecond
	longestPause        = 16 * time.Second
	refusalFactor       = 8
	longestRefusalPause = 5 * time.Minute
)

// progress is how far the connections to a camera have come.
type progress struct {
	started   atomic.Bool // the camera has agreed to send video, at any time
	delivered atomic.Bool // video has come on the latest connection
}

// keepConnected calls connect, which returns why its connection ended, again
// and again. It returns nil when ctx ends, or else the error that is final.
func (c *Camera) keepConnected(ctx context.Context, p *progress, connect func(context.Context) error) error {
	failures, refusals := 0, 0 // since the latest video
	for {
		err := connect(ctx)
		if ctx.Err() != nil {
			return nil
		}
		if isHangUp(err) {
			err = errClosed
		}
		err = fmt.Errorf("%v: %w", c, err)
		if !p.started.Load() && (!c.options.Retry || isLasting(err)) {
			return err
		}
		if p.delivered.Swap(false) {
			failures, refusals = 0, 0
		}
		pause := doubled(c.firstPause, failures, longestPause)
		switch failures++; {
		case isRefusal(err):
			pause = doubled(refusalFactor*c.firstPause, refusals, longestRefusalPause)
			refusals++
		case errors.As(err, new(webPageError)): // most often it is only busy, but it may be a login form
			pause = doubled(c.firstPause, refusals, longestRefusalPause)
			refusals++
		}
		c.options.OnRetry(err, pause)
		if !sleep(ctx, pause) {
			return nil
		}
	}
}

func doubled(d time.Duration, times int, limit time.Duration) time.Duration {
	return min(d<<min(times, 30), limit)
}

// isRefusal reports whether the camera may have counted a failed login.
func isRefusal(err error) bool {
	var status statusError
	return errors.Is(err, ErrUnauthorized) || errors.As(err, &status) && status.code == http.StatusForbidden
}

var errClosed = errors.New("the camera closed the connection")

func isHangUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) ||
		errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}

// isLasting reports whether only another address or setting can cure an error.
func isLasting(err error) bool {
	if errors.As(err, new(webPageError)) {
		return false
	}
	return errors.Is(err, ErrUnauthorized) || errors.Is(err, ErrNoJPEG) || errors.Is(err, errors.ErrUnsupported)
}

// sleep reports whether the time passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
		return true
	case <-ctx.Done():
		return false
	}
}

// A timeoutError says what did not come.
type timeoutError struct {
	awaited string
	limit   time.Duration
}

func (e timeoutError) Error() string { return fmt.Sprintf("no %s for %v", e.awaited, e.limit) }
func (timeoutError) Timeout() bool   { return true }

// A noPictureError is for data that comes, and of which no picture can be made.
type noPictureError struct {
	limit time.Duration
	cause error
}

func (e noPictureError) Error() string { return fmt.Sprintf("no picture for %v: %v", e.limit, e.cause) }
func (e noPictureError) Unwrap() error { return e.cause }

// What a watchdog waits for.
const (
	anAnswer = "answer"
	anyVideo = "video"
)

// A watchdog ends its context when what is expected does not come in time. It
// is every connection's one time-out, so no other traffic can keep a
// connection without video open.
type watchdog struct {
	ctx      context.Context
	cancel   context.CancelCauseFunc
	timer    *time.Timer
	expected atomic.Pointer[timeoutError]
}

func newWatchdog(ctx context.Context, awaited string, limit time.Duration) *watchdog {
	w := new(watchdog)
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	w.expected.Store(&timeoutError{awaited, limit})
	w.timer = time.AfterFunc(limit, func() { w.cancel(*w.expected.Load()) })
	return w
}

// expect starts a new wait.
func (w *watchdog) expect(awaited string, limit time.Duration) {
	if *w.expected.Load() != (timeoutError{awaited, limit}) {
		w.expected.Store(&timeoutError{awaited, limit})
	}
	w.timer.Reset(limit)
}

// explain returns the time-out in place of the error that it led to.
func (w *watchdog) explain(err error) error {
	if w.ctx.Err() != nil {
		return context.Cause(w.ctx)
	}
	return err
}

func (w *watchdog) stop() {
	w.timer.Stop()
	w.cancel(nil)
}
