package main

import (
	"cmp"
	"errors"
	"fmt"
	"image"
	"runtime"

	"github.com/tilecast/tilecast/asm"
	"github.com/tilecast/tilecast/asm/decode"
	"github.com/tilecast/tilecast/asm/encode"
	"github.com/tilecast/tilecast/cgo/turbo"
	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/jfif"
)

// guest takes a job, a backend and inputs. It does each input twice, and has the
// second time counted, when the tables and buffers exist.
func guest(args []string) error {
	if len(args) < 3 {
		return errors.New("-guest takes a job, a backend and inputs")
	}
	runtime.LockOSThread()
	for _, path := range args[2:] {
		in, err := readInput(path)
		if err != nil {
			return err
		}
		frame, err := newJob(args[0], codec.Backend(args[1]), in)
		if err != nil {
			return err
		}
		if err := frame(); err != nil {
			return err
		}
		startCounting()
		err = frame()
		stopCounting()
		if err != nil {
			return err
		}
	}
	return nil
}

// The host looks for these two in the log.

//go:noinline
func startCounting() {}

//go:noinline
func stopCounting() {}

// newJob returns a function that does one frame on one thread.
func newJob(name string, b codec.Backend, in *input) (func() error, error) {
	scales := map[string]int{"decode": 1, "decode-2": 2, "decode-4": 4, "decode-8": 8}
	switch {
	case scales[name] > 0:
		d, err := codec.NewDecoder(codec.DecoderOptions{Backend: b, Threads: 1, Scale: scales[name]})
		dst := new(image.YCbCr)
		return func() error { return d.DecodeYCbCr(dst, in.File) }, err
	case name == "decode-rgba":
		d, err := codec.NewDecoder(codec.DecoderOptions{Backend: b, Threads: 1})
		dst := new(image.RGBA)
		return func() error { return d.DecodeRGBA(dst, in.File) }, err
	case name == "encode":
		return newEncodeJob(b, in.File, &in.Planes)
	case name == "encode-rgba":
		return newEncodeJob(b, in.File, &in.RGBA)
	case name == "recode":
		return newRecodeJob(b, in.File)
	}
	return nil, fmt.Errorf("no job is called %q", name)
}

func newEncodeJob(b codec.Backend, like []byte, img image.Image) (func() error, error) {
	e, err := encoderLike(like, b)
	dst := make([]byte, 0, 2*len(like))
	return func() error {
		_, err := e.Append(dst, img)
		return err
	}, err
}

// newRecodeJob goes to the engines, as a codec.Recoder chooses for itself.
func newRecodeJob(b codec.Backend, file []byte) (func() error, error) {
	dst := make([]byte, 0, 2*len(file))
	if b == codec.BackendTurbo {
		r, err := turbo.NewRecoder()
		return func() error {
			_, err := r.Append(dst, file, 0)
			return err
		}, err
	}
	d, w, h := decode.NewDecoder(1), encode.NewWriter(asm.ActiveTier()), new(jfif.Header)
	return func() error {
		scan, err := h.Parse(file)
		if err == nil {
			err = cmp.Or(w.Begin(dst, h, 0), d.DecodeMCUs(w, h, file[scan:]))
		}
		if err == nil {
			_, err = w.Finish()
		}
		return err
	}, nil
}
