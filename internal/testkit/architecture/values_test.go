package architecture

import (
	"bytes"
	"errors"
	"image"
	"io"
	"io/fs"
	"runtime"
	"sync"
	"testing"
	"time"
	"weak"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/wiretest"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

// This file holds every kind of value to the rules for all packages.

// A value is a long-lived value of the library, made from zero options.
type value struct {
	// take gives it memory that holds a good input of its kind, or a broken one.
	take   func(memory []byte) error
	closer io.Closer // nil if it has no Close
	input  inputKind
}

type inputKind uint8

const (
	fileInput inputKind = iota
	pixelInput
	payloadInput
)

const side = 64

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func rgbaOf(pix []byte) *image.RGBA {
	return &image.RGBA{Pix: pix, Stride: 4 * side, Rect: image.Rect(0, 0, side, side)}
}

// pushTo makes each payload a frame of its own.
func pushTo(push func(*rtp.Packet) error, pop func()) func([]byte) error {
	var s wiretest.Sender
	return func(payload []byte) error {
		defer pop()
		s.Timestamp += 3000
		return push(s.Packet(payload, true))
	}
}

var values = map[string]func() value{
	"Decoder.DecodeYCbCr": func() value {
		d := must(codec.NewDecoder(codec.DecoderOptions{}))
		return value{func(b []byte) error { return d.DecodeYCbCr(new(image.YCbCr), b) }, d, fileInput}
	},
	"Decoder.DecodeRGBA": func() value {
		d := must(codec.NewDecoder(codec.DecoderOptions{}))
		return value{func(b []byte) error { return d.DecodeRGBA(new(image.RGBA), b) }, d, fileInput}
	},
	"Encoder": func() value {
		e := must(codec.NewEncoder(codec.EncoderOptions{}))
		return value{func(b []byte) error { return errorOf(e.Append(nil, rgbaOf(b))) }, e, pixelInput}
	},
	"Recoder": func() value {
		r := must(codec.NewRecoder(codec.RecoderOptions{}))
		return value{func(b []byte) error { return errorOf(r.Append(nil, b, 1)) }, r, fileInput}
	},
	"Packetizer.Packetize": func() value {
		p := must(rtpjpeg.NewPacketizer(rtpjpeg.PacketizerOptions{}))
		return value{take: func(b []byte) error { return errorOf(p.Packetize(b, 0)) }}
	},
	"Packetizer.Check": func() value {
		return value{take: must(rtpjpeg.NewPacketizer(rtpjpeg.PacketizerOptions{})).Check}
	},
	"Packetizer.SuggestRestartInterval": func() value {
		p := must(rtpjpeg.NewPacketizer(rtpjpeg.PacketizerOptions{}))
		return value{take: func(b []byte) error { return errorOf(p.SuggestRestartInterval(b)) }}
	},
	"Payloader": func() value {
		p := new(rtpjpeg.Payloader)
		return value{take: func(b []byte) error { p.Payload(1200, b); return p.Err() }}
	},
	"Depacketizer": func() value {
		d := must(rtpjpeg.NewDepacketizer(rtpjpeg.DepacketizerOptions{}))
		return value{take: pushTo(d.Push, func() { d.Pop() }), input: payloadInput}
	},
	"SampleDepacketizer": func() value {
		d := new(rtpjpeg.SampleDepacketizer)
		return value{take: func(b []byte) error { return errorOf(d.Unmarshal(b)) }, input: payloadInput}
	},
	"Sender.SendImage": func() value {
		s := must(stream.NewSender(stream.SenderOptions{}))
		return value{func(b []byte) error { return errorOf(s.SendImage(rgbaOf(b), 0)) }, s, pixelInput}
	},
	"Sender.SendJPEG": func() value {
		s := must(stream.NewSender(stream.SenderOptions{}))
		return value{func(b []byte) error { return errorOf(s.SendJPEG(b, 0)) }, s, fileInput}
	},
	"Receiver": func() value {
		r := must(stream.NewReceiver(stream.ReceiverOptions{}))
		return value{pushTo(r.Push, func() { r.Pop() }), r, payloadInput}
	},
}

func errorOf[T any](_ T, err error) error { return err }

// eachValue runs a test on each kind of value, with a good input for it.
func eachValue(t *testing.T, test func(t *testing.T, v value, good []byte)) {
	photo := testkit.Photo(t, side, side, 0)
	file := testkit.Cjpeg(t, photo)
	inputs := [...][]byte{
		fileInput:    file,
		pixelInput:   make([]byte, 4*side*side),
		payloadInput: (&wiretest.Sender{Size: len(file)}).Send(t, file).Packets[0].Payload,
	}
	for name, open := range values {
		t.Run(name, func(t *testing.T) {
			v := open()
			if v.closer != nil {
				defer v.closer.Close()
			}
			test(t, v, inputs[v.input])
		})
	}
}

func TestZeroOptionsWorkAndAnErrorCostsOnlyItsInput(t *testing.T) {
	eachValue(t, func(t *testing.T, v value, good []byte) {
		for range 2 {
			if err := v.take(good); err != nil {
				t.Fatal(err)
			}
			err := v.take(good[:5])
			if !errors.Is(err, jfif.ErrMalformed) && !errors.Is(err, jfif.ErrUnsupported) && !errors.Is(err, jfif.ErrTooLarge) {
				t.Fatalf("an error of no kind: %v", err)
			}
		}
	})
}

func TestArgumentsAreNeverKept(t *testing.T) {
	eachValue(t, func(t *testing.T, v value, good []byte) {
		for _, length := range []int{len(good), len(good) - 100} { // the second may fail half way
			memory := bytes.Clone(good[:length])
			pointer := weak.Make(&memory[0])
			_ = v.take(memory)
			runtime.GC()
			if pointer.Value() != nil {
				t.Errorf("it still refers to the %d bytes that it was given", length)
			}
		}
		runtime.KeepAlive(v)
	})
}

func TestUseAfterCloseIsErrClosed(t *testing.T) {
	eachValue(t, func(t *testing.T, v value, good []byte) {
		if v.closer == nil {
			return
		}
		if err := errors.Join(v.closer.Close(), v.closer.Close()); err != nil {
			t.Fatal(err)
		}
		if err := v.take(good); !errors.Is(err, fs.ErrClosed) {
			t.Errorf("after Close: %v", err)
		}
	})
}

// Under the race detector, this shows that values share no state.
func TestValuesServeTheirOwnGoroutines(t *testing.T) {
	var group sync.WaitGroup
	eachValue(t, func(t *testing.T, v value, good []byte) {
		other := values[t.Name()[len("TestValuesServeTheirOwnGoroutines/"):]]()
		if other.closer != nil {
			defer other.closer.Close()
		}
		for _, v := range []value{v, other} {
			group.Go(func() {
				if err := errors.Join(v.take(good), v.take(good)); err != nil {
					t.Error(err)
				}
			})
		}
		group.Wait()
	})
}

func TestTheCollectorTakesWhatIsNeitherClosedNorReleased(t *testing.T) {
	goroutines := runtime.NumGoroutine()
	s, r := must(stream.NewSender(stream.SenderOptions{Threads: 2})), must(stream.NewReceiver(stream.ReceiverOptions{Threads: 2}))
	for _, packet := range must(s.SendImage(testkit.Photo(t, 640, 480, 0), 0)) {
		if err := r.Push(packet); err != nil {
			t.Fatal(err)
		}
	}
	picture := weak.Make(&r.Pop().Image.Y[0])
	for deadline := time.Now().Add(time.Minute); picture.Value() != nil || runtime.NumGoroutine() > goroutines; runtime.GC() {
		if time.Now().After(deadline) {
			t.Fatalf("%d goroutines are left; the picture is gone: %t", runtime.NumGoroutine()-goroutines, picture.Value() == nil)
		}
	}
}

func TestPacketsLastUntilTheNextFrame(t *testing.T) {
	p := must(rtpjpeg.NewPacketizer(rtpjpeg.PacketizerOptions{}))
	file, other := testkit.Cjpeg(t, testkit.Photo(t, side, side, 0)), testkit.Cjpeg(t, testkit.Photo(t, side, side, 9))
	first := must(p.Packetize(file, 0))[0]
	want := bytes.Clone(first.Payload)
	clear(file)
	if err := errors.Join(p.Check(other), errorOf(p.SuggestRestartInterval(other))); err != nil || !bytes.Equal(first.Payload, want) {
		t.Errorf("the packet has changed, or %v", err)
	}
}
