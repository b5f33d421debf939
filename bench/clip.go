package main

import (
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit/audit"
	"github.com/tilecast/tilecast/jfif"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

var clipSize = image.Pt(1280, 720)

// A clip is 720p video that pans over one picture after another.
type clip []*image.YCbCr

func fillsClip(f *frame) bool { return f.header.Width >= clipSize.X && f.header.Height >= clipSize.Y }

func newClip(frames []*frame, length int) (clip, error) {
	pictures, err := distinctPictures(frames, fillsClip)
	if err != nil {
		return nil, err
	}
	if len(pictures) == 0 {
		return nil, skip("No frame is 1280x720 or larger.")
	}
	c := make(clip, length)
	for i := range c {
		src := pictures[i*len(pictures)/length].pixels
		room := src.Rect.Size().Sub(clipSize).Div(2).Add(image.Pt(1, 1))
		// Even offsets keep chroma in place; these ones leave the source's block grid.
		at := image.Pt((3*i+1)%room.X, (i+1)%room.Y).Mul(2)
		c[i] = src.SubImage(image.Rectangle{at, at.Add(clipSize)}).(*image.YCbCr)
	}
	return c, nil
}

// eachFile encodes the clip at quality 75 in 4:2:0.
func (c clip) eachFile(restartInterval int, do func(i int, file []byte) error) error {
	e, err := codec.NewEncoder(codec.EncoderOptions{
		Hardware: codec.HardwareNever, Sampling: jfif.Sampling420, RestartInterval: restartInterval,
	})
	if err != nil {
		return err
	}
	defer e.Close()
	var file []byte
	for i, img := range c {
		if file, err = e.Append(file[:0], img); err != nil {
			return err
		}
		if err := do(i, file); err != nil {
			return err
		}
	}
	return nil
}

// sums returns what each frame decodes to, however it is framed.
func (c clip) sums() ([]audit.Sums, error) {
	d, err := newReference()
	if err != nil {
		return nil, err
	}
	defer d.Close()
	var img image.YCbCr
	sums := make([]audit.Sums, len(c))
	return sums, c.eachFile(0, func(i int, file []byte) error {
		err := d.DecodeYCbCr(&img, file)
		sums[i] = audit.Sum(nil, &img)
		return err
	})
}

// A transmitter hands the packets of a clip to deliver, frame by frame. Frame i
// has the timestamp i*frameTime.
type transmitter func(c clip, deliver func([]*rtp.Packet) error) error

func bySender(restartInterval int, packets rtpjpeg.PacketizerOptions) transmitter {
	return func(c clip, deliver func([]*rtp.Packet) error) error {
		s, err := stream.NewSender(stream.SenderOptions{
			Packets: packets, Hardware: codec.HardwareNever, Sampling: jfif.Sampling420, RestartInterval: restartInterval,
		})
		if err != nil {
			return err
		}
		defer s.Close()
		for i, img := range c {
			packets, err := s.SendImage(img, uint32(i*frameTime))
			if err != nil {
				return err
			}
			if err := deliver(packets); err != nil {
				return err
			}
		}
		return nil
	}
}

const clipRow = 1280 / 16 // MCUs

func hasGStreamer() bool {
	return exec.Command("gst-inspect-1.0", "--exists", "rtpjpegpay").Run() == nil
}

// byGStreamer has rtpjpegpay cut files with one restart interval a row.
func byGStreamer(c clip, deliver func([]*rtp.Packet) error) error {
	dir, err := os.MkdirTemp("", "tilecast-bench")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	pattern := filepath.Join(dir, "%d.jpg")
	err = c.eachFile(clipRow, func(i int, file []byte) error { return os.WriteFile(fmt.Sprintf(pattern, i), file, 0o600) })
	if err != nil {
		return err
	}
	out, _, err := runProgram(nil, "gst-launch-1.0", "-q",
		"multifilesrc", "location="+filepath.ToSlash(pattern), "caps=image/jpeg,width=1280,height=720,framerate=30/1",
		"!", "rtpjpegpay", fmt.Sprint("mtu=", mtu), "!", "rtpstreampay", "!", "fdsink")
	if err != nil {
		return err
	}

	var packets []*rtp.Packet
	for frame := 0; frame < len(c); {
		// Each packet comes behind its length (RFC 4571).
		if len(out) < 2 || len(out) < 2+int(binary.BigEndian.Uint16(out)) {
			return errors.New("GStreamer's stream ends early")
		}
		end := 2 + int(binary.BigEndian.Uint16(out))
		packet := new(rtp.Packet)
		if err := packet.Unmarshal(out[2:end]); err != nil {
			return err
		}
		packet.Timestamp = uint32(frame * frameTime)
		out, packets = out[end:], append(packets, packet)
		if packet.Marker {
			if err := deliver(packets); err != nil {
				return err
			}
			frame, packets = frame+1, nil
		}
	}
	return nil
}
