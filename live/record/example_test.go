package record_test

import (
	"log"
	"net"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/live/record"
	"github.com/tilecast/tilecast/stream"
)

// This records what comes to a UDP port, in a file for each hour.
func Example() {
	recorder, err := record.Create("door.mkv", record.Options{Segment: time.Hour})
	check(err)
	defer recorder.Close()
	receiver, err := stream.NewReceiver(stream.ReceiverOptions{})
	check(err)
	defer receiver.Close()
	conn, err := net.ListenPacket("udp", "127.0.0.1:5004")
	check(err)

	var packet rtp.Packet
	for buf := make([]byte, 1<<16); ; {
		n, _, err := conn.ReadFrom(buf)
		check(err)
		if packet.Unmarshal(buf[:n]) != nil || receiver.Push(&packet) != nil {
			log.Print("a bad packet")
		}
		for picture := receiver.Pop(); picture != nil; picture = receiver.Pop() {
			check(recorder.WritePicture(picture, time.Now()))
			picture.Release()
		}
	}
}

func check(err error) {
	if err != nil {
		log.Panic(err)
	}
}
