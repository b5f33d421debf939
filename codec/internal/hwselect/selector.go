// Package hwselect decides, frame by frame, between software and the hardware
// codecs. Unless a device was asked for by name, it must first get a known
// picture right (selftest.go), may have to beat software (speedtrial.go), and is
// retired if it keeps failing (device.go). On arm64 the SIMD codec must win the
// same trial against libjpeg-turbo (software.go).
package hwselect

import (
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/jfif"
)

// A policy says when a Selector uses a device.
type policy uint8

const (
	never     policy = iota
	ifFaster         // once it has won a speed trial
	preferred        // whenever it is trusted
	only             // untested, and with no software to fall back on
)

// A Selector serves one decoder or encoder. The zero value always picks software.
type Selector struct {
	policy    policy
	direction Direction
	family    string // the only one to search, or ""

	software *SoftwareTrial // or nil
	frames   int
	searched bool
	sessions []session

	// What a device makes only to be timed.
	trialPicture image.YCbCr
	trialFile    []byte
}

// IfFaster returns a Selector that uses a device once it has beaten software.
func IfFaster(dir Direction) Selector { return Selector{policy: ifFaster, direction: dir} }

// Preferred returns a Selector that uses a device even if it is slower.
func Preferred(dir Direction) Selector { return Selector{policy: preferred, direction: dir} }

// Only returns a Selector that uses the named family, and never software. It
// fails if no device of that family works in this direction.
func Only(family string, dir Direction) (Selector, error) {
	s := Selector{policy: only, direction: dir, family: family}
	if err := s.search(); err != nil {
		return Selector{}, fmt.Errorf("the backend %s is unavailable: %w", family, err)
	}
	if len(s.sessions) == 0 {
		verb := [...]string{Decoding: "decodes", Encoding: "encodes"}[dir]
		return Selector{}, fmt.Errorf("%w option: no device of the backend %s %s JPEG", jfif.ErrUnsupported, family, verb)
	}
	return s, nil
}

// WaitFor keeps s from timing a device against software that is itself on trial.
func (s *Selector) WaitFor(software *SoftwareTrial) { s.software = software }

// Close closes the devices that s has opened.
func (s *Selector) Close() (err error) {
	for i := range s.sessions {
		err = errors.Join(err, s.sessions[i].close())
	}
	return err
}

func (s *Selector) search() (err error) {
	s.searched = true
	for _, f := range Families {
		if s.family != "" && s.family != f.Name {
			continue
		}
		var devices []*device
		devices, err = f.devices()
		for _, d := range devices {
			if d.capability(s.direction).Supported() {
				s.sessions = append(s.sessions, session{device: d})
			}
		}
	}
	return err
}

// A task is the work on one frame. With onlyToTime set, onDevice must leave the
// caller's memory alone.
type task struct {
	inSoftware func() error
	onDevice   func(s *session, onlyToTime bool) error
}

// run does the task for a frame with header h. It returns the family of the
// device that did it, or "" if software did.
func (s *Selector) run(h *jfif.Header, t task) (family string, err error) {
	switch {
	case s.policy == never:
		return "", t.inSoftware()
	case s.policy == only:
		return s.family, s.runOnAnyDevice(h, t)
	case s.policy == ifFaster && s.frames < framesBeforeTrial:
		s.frames++
		return "", t.inSoftware()
	case s.policy == ifFaster && s.software.isUndecided(h):
		return "", t.inSoftware()
	case !s.searched && isBaseline(h):
		_ = s.search() // without devices, software does it all
	}
	for i := range s.sessions {
		session, class := &s.sessions[i], classOf(h)
		switch trial := session.trials[class]; {
		case trial.challengerLost() || !s.trusts(session, h):
		case s.policy == ifFaster && !trial.isOver():
			_, err := session.trials.timeBoth(class, t.inSoftware, func() error { return s.attempt(session, t, true) })
			return "", err
		case s.attempt(session, t, false) == nil:
			return session.family, nil
		}
	}
	return "", t.inSoftware()
}

// LeavesToSoftware reports whether it is settled that no device gets frames like h.
func (s *Selector) LeavesToSoftware(h *jfif.Header) bool {
	for i := range s.sessions {
		if session := &s.sessions[i]; !session.trials[classOf(h)].challengerLost() && s.trusts(session, h) {
			return false
		}
	}
	return s.searched || s.policy == never
}

// runOnAnyDevice gives the frame to the first device that takes it.
func (s *Selector) runOnAnyDevice(h *jfif.Header, t task) (err error) {
	for i := range s.sessions {
		session := &s.sessions[i]
		err = session.capability(s.direction).Check(h)
		if err == nil {
			err = s.attempt(session, t, false)
		}
		if err == nil {
			return nil
		}
	}
	return fmt.Errorf("the backend %s: %w", s.family, err)
}

// trusts reports whether a device takes such frames and has passed its self-test on them.
func (s *Selector) trusts(session *session, h *jfif.Header) bool {
	record := &session.records[s.direction]
	if record.retired() {
		_ = session.close() // it is known to be faulty
		return false
	}
	if !takes(session.capability(s.direction), h) {
		return false
	}
	test := &record.selfTests[h.Sampling()][min(h.RestartInterval, 1)]
	test.once.Do(func() { test.passed = passesSelfTest(session, s.direction, h) })
	return test.passed
}

// takes is Capability.Check without the cost of building an error.
func takes(c hwaccel.Capability, h *jfif.Header) bool {
	return slices.Contains(c.Samplings, h.Sampling()) && isBaseline(h) &&
		h.Width >= c.Min.X && h.Height >= c.Min.Y && h.Width <= c.Max.X && h.Height <= c.Max.Y
}

// isBaseline is Header.CheckBaseline without the cost of building an error.
func isBaseline(h *jfif.Header) bool {
	return h.Sampling() != jfif.SamplingOther && decode.IsBaseline(h)
}

// attempt runs the task on a device, and keeps its record.
func (s *Selector) attempt(session *session, t task, onlyToTime bool) error {
	err := session.open(s.direction)
	if err == nil {
		err = t.onDevice(session, onlyToTime)
	}
	record := &session.records[s.direction]
	if err == nil {
		record.noteSuccess()
	} else if errors.Is(err, hwaccel.ErrDevice) {
		record.noteFailure()
	}
	return err
}
