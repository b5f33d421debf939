// Package driver holds what the hardware backends share: the search for
// devices, the checks on frames going in and files coming out, the copying of
// pixels, and recovery from a failed device. A backend adds only a [Conn].
package driver

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"io/fs"
	"runtime"
	"time"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/jfif"
)

const defaultTimeout = 2 * time.Second

// A Conn is an open device, used in one direction. It is given only frames
// within the device's capability, under headers that [normalize] made. After
// an error that matches [hwaccel.ErrDevice], it is only closed.
type Conn interface {
	// Decode decodes entropy-coded data, which has no marker at its end.
	Decode(dst *image.YCbCr, h *jfif.Header, data []byte, deadline time.Time) error
	// Encode appends whatever the device makes of src to dst.
	Encode(dst []byte, src *image.YCbCr, h *jfif.Header, deadline time.Time) ([]byte, error)
	// Close may block for as long as the device hangs.
	Close()
}

// A Device is a [hwaccel.Device] made of a way to open each direction.
type Device struct {
	Description              hwaccel.Info
	OpenDecoder, OpenEncoder func() (Conn, error)
}

// Info implements [hwaccel.Device].
func (d *Device) Info() hwaccel.Info { return d.Description }

// NewDecoder implements [hwaccel.Device].
func (d *Device) NewDecoder(o hwaccel.Options) (hwaccel.Decoder, error) {
	s, err := d.newSession(d.Description.Decode, "decode", d.OpenDecoder, o)
	if err != nil {
		return nil, err
	}
	return s, nil
}

// NewEncoder implements [hwaccel.Device].
func (d *Device) NewEncoder(o hwaccel.Options) (hwaccel.Encoder, error) {
	s, err := d.newSession(d.Description.Encode, "encode", d.OpenEncoder, o)
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (d *Device) newSession(c hwaccel.Capability, verb string, open func() (Conn, error), o hwaccel.Options) (*session, error) {
	if !c.Supported() {
		return nil, fmt.Errorf("%w: %s does not %s JPEG", jfif.ErrUnsupported, d.Description.Path, verb)
	}
	if o.Timeout < 0 {
		return nil, fmt.Errorf("%w option: negative timeout %v", jfif.ErrUnsupported, o.Timeout)
	}
	s := &session{path: d.Description.Path, capability: c, timeout: cmp.Or(o.Timeout, defaultTimeout), holder: &connHolder{open: open}}
	if err := s.holder.connect(time.Time{}); err != nil {
		return nil, s.endCall(err)
	}
	runtime.AddCleanup(s, (*connHolder).drop, s.holder)
	return s, nil
}

// A session is a [hwaccel.Decoder] or a [hwaccel.Encoder].
type session struct {
	path       string
	capability hwaccel.Capability
	timeout    time.Duration
	holder     *connHolder
	closed     bool

	header jfif.Header // the current frame's, normalized
	scans  scanChecker
	coded  []byte

	// The last header that the device turned down, and why. Finding that out
	// can cost a whole frame's work, which a stream must not pay every time.
	unsupportedHeader jfif.Header
	unsupportedErr    error
}

func (s *session) Decode(dst *image.YCbCr, h *jfif.Header, scan []byte) error {
	return s.endCall(s.decode(dst, h, scan))
}

func (s *session) decode(dst *image.YCbCr, h *jfif.Header, scan []byte) error {
	if err := s.admit(h); err != nil {
		return err
	}
	if err := checkImage(dst, h, true); err != nil {
		return err
	}
	data, err := s.scans.trim(&s.header, scan)
	if err != nil {
		return err
	}
	deadline := time.Now().Add(s.timeout)
	if err := s.holder.connect(deadline); err != nil {
		return err
	}
	return s.noteUnsupported(s.holder.conn.Decode(dst, &s.header, data, deadline))
}

func (s *session) Append(dst []byte, src *image.YCbCr, h *jfif.Header) ([]byte, error) {
	file, err := s.encode(dst, src, h)
	if err = s.endCall(err); err != nil {
		return dst, err
	}
	return file, nil
}

func (s *session) encode(dst []byte, src *image.YCbCr, h *jfif.Header) ([]byte, error) {
	if err := s.admit(h); err != nil {
		return nil, err
	}
	if s.header.Components[2].Quant > 1 {
		return nil, Unsupported("different quantization tables for Cb and Cr")
	}
	if err := checkImage(src, h, h.Sampling() != jfif.SamplingGray); err != nil {
		return nil, err
	}
	deadline := time.Now().Add(s.timeout)
	if err := s.holder.connect(deadline); err != nil {
		return nil, err
	}
	coded, err := s.holder.conn.Encode(s.coded[:0], src, &s.header, deadline)
	if err == nil {
		s.coded = coded
		dst, err = s.scans.appendChecked(dst, coded, &s.header)
	}
	return dst, s.noteUnsupported(err)
}

func (s *session) admit(h *jfif.Header) error {
	if s.closed {
		return fs.ErrClosed
	}
	if err := s.capability.Check(h); err != nil {
		return err
	}
	if err := normalize(&s.header, h); err != nil {
		return err
	}
	if s.unsupportedErr != nil && s.header == s.unsupportedHeader {
		return s.unsupportedErr
	}
	return nil
}

func (s *session) noteUnsupported(err error) error {
	if errors.Is(err, jfif.ErrUnsupported) {
		s.unsupportedHeader, s.unsupportedErr = s.header, err
	}
	return err
}

// endCall ends a call. Nothing is known about the state of a device that has
// failed, so the next frame opens it afresh.
func (s *session) endCall(err error) error {
	defer runtime.KeepAlive(s) // until here the holder is in use, and must not be cleaned up
	if err == nil {
		return nil
	}
	if errors.Is(err, hwaccel.ErrDevice) {
		s.holder.drop()
	}
	return fmt.Errorf("%s: %w", s.path, err)
}

func (s *session) Close() error {
	if s.closed {
		return nil
	}
	s.closed = true
	s.holder.drop()
	return s.endCall(s.holder.awaitClosed(time.Now().Add(s.timeout)))
}

// A connHolder owns at most one Conn, open or being closed.
type connHolder struct {
	open    func() (Conn, error)
	conn    Conn
	closing chan struct{} // closed when the dropped Conn is
}

func (c *connHolder) connect(deadline time.Time) error {
	if c.conn != nil {
		return nil
	}
	if err := c.awaitClosed(deadline); err != nil {
		return err
	}
	conn, err := c.open()
	if err != nil {
		return Failure("%v", err) // not wrapped: the device was there, so this is no lack of support
	}
	c.conn = conn
	return nil
}

// drop closes the Conn in the background, because drivers wait without a
// limit for the running job before they free its buffers.
func (c *connHolder) drop() {
	if c.conn == nil {
		return
	}
	conn, done := c.conn, make(chan struct{})
	c.conn, c.closing = nil, done
	go func() {
		conn.Close()
		close(done)
	}()
}

func (c *connHolder) awaitClosed(deadline time.Time) error {
	if c.closing == nil {
		return nil
	}
	select {
	case <-c.closing:
		c.closing = nil
		return nil
	case <-time.After(time.Until(deadline)):
		return fmt.Errorf("%w: an earlier frame still holds the device", hwaccel.ErrTimeout)
	}
}

// Failure returns an error that blames the device.
func Failure(format string, args ...any) error {
	return fmt.Errorf("%w: %w", hwaccel.ErrDevice, fmt.Errorf(format, args...))
}

// Unsupported returns an error that leaves a frame to software.
func Unsupported(format string, args ...any) error {
	return fmt.Errorf("%w in hardware: %s", jfif.ErrUnsupported, fmt.Sprintf(format, args...))
}
