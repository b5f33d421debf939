// Mediadevices encodes pion/mediadevices' test camera as RTP/JPEG, and sends
// ten seconds of it to a UDP address.
//
//	go run ./mediadevices 127.0.0.1:5004
//
// For WebRTC, call the selector's Populate on the MediaEngine and add the
// track to the PeerConnection.
package main

import (
	"log"
	"math/rand/v2"
	"net"
	"os"

	"github.com/pion/mediadevices"
	_ "github.com/pion/mediadevices/pkg/driver/videotest" // or .../driver/camera
	"github.com/pion/mediadevices/pkg/frame"
	"github.com/pion/mediadevices/pkg/prop"
	"github.com/pion/rtp"
)

var selector = mediadevices.NewCodecSelector(mediadevices.WithVideoEncoders(jpegBuilder{quality: 80}))

func main() {
	log.SetFlags(0)
	if len(os.Args) != 2 {
		log.Fatal("usage: mediadevices HOST:PORT")
	}
	to, err := net.ResolveUDPAddr("udp", os.Args[1])
	if err != nil {
		log.Fatal(err)
	}
	conn, err := net.ListenUDP("udp", nil)
	if err != nil {
		log.Fatal(err)
	}
	defer conn.Close()
	err = capture(300, func(packet *rtp.Packet) error {
		datagram, err := packet.Marshal()
		if err == nil {
			_, err = conn.WriteToUDP(datagram, to)
		}
		return err
	})
	if err != nil {
		log.Fatal(err)
	}
}

// capture hands the packets of so many frames to write.
func capture(frames int, write func(*rtp.Packet) error) error {
	media, err := mediadevices.GetUserMedia(mediadevices.MediaStreamConstraints{
		Video: func(c *mediadevices.MediaTrackConstraints) {
			// These have the video range that the encoder expects; a decoded MJPEG frame has not.
			c.FrameFormat = prop.FrameFormatOneOf{frame.FormatYUYV, frame.FormatUYVY, frame.FormatNV12, frame.FormatNV21, frame.FormatI420}
		},
		Codec: selector,
	})
	if err != nil {
		return err
	}
	track := media.GetVideoTracks()[0]
	defer track.Close()
	reader, err := track.NewRTPReader("JPEG", rand.Uint32(), 1200)
	if err != nil {
		return err
	}
	defer reader.Close()

	for range frames {
		packets, release, err := reader.Read()
		if err != nil {
			return err
		}
		for _, packet := range packets {
			if err := write(packet); err != nil {
				return err
			}
		}
		release()
	}
	return nil
}
