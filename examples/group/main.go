// Group is the server of a group call. It forwards one publisher's video to
// several subscribers, each at the rate of its own link.
//
//	tilecast recv -feedback -http 8080 rtp://:6000           # each subscriber
//	go run ./group -listen :5004 HOST1:6000 HOST2:6000
//	tilecast send -feedback /dev/video0 rtp://SERVER:5004    # the publisher
package main

import (
	"context"
	"flag"
	"log"
	"net"
	"os"
	"os/signal"

	"github.com/tilecast/tilecast/live/call"
)

func main() {
	listen := flag.String("listen", ":5004", "the UDP address that the publisher calls")
	flag.Parse()
	if flag.NArg() == 0 {
		log.Fatal("usage: group [-listen ADDR:PORT] SUBSCRIBER:PORT...")
	}
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	defer stop()

	socket := must(net.ListenPacket("udp", *listen))
	publisher := must(call.Start(ctx, socket, call.Options{}))
	defer publisher.Close()
	var subscribers []*call.Call
	for _, address := range flag.Args() {
		options := call.Options{Peer: must(net.ResolveUDPAddr("udp", address))}
		subscriber := must(call.Start(ctx, must(net.ListenPacket("udp", ":0")), options))
		defer subscriber.Close()
		subscribers = append(subscribers, subscriber)
	}
	log.Printf("waiting for the publisher at %v", socket.LocalAddr())
	forward(publisher, subscribers)
	log.Print(publisher.Err())
}

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}
