package main

import (
	"bytes"
	"net"
	"os"
	"testing"

	"github.com/pion/ice/v4"
	"github.com/pion/webrtc/v4"

	"github.com/tilecast/tilecast/examples/internal/program"
)

func TestMain(m *testing.M) {
	engines.Settings.SetIPFilter(net.IP.IsLoopback)
	engines.Settings.SetNetworkTypes([]webrtc.NetworkType{webrtc.NetworkTypeUDP4})
	engines.Settings.SetICEMulticastDNSMode(ice.MulticastDNSModeDisabled)
	program.Main(m, main)
}

func TestBothEndsSeeVideoUntilOneHangsUp(t *testing.T) {
	callee := program.Start(t)
	caller := program.Start(t, "-peer", callee.Await(`waiting for a call at (\S+)`))
	for _, end := range []*program.Run{callee, caller} {
		if size := end.Picture().Bounds().Size(); size.X <= size.Y || size.X > 1280 {
			t.Errorf("a picture of %v", size)
		}
	}
	caller.Interrupt()
	caller.Ends("interrupt")
	callee.Ends("the peer hung up|the connection has closed") // whichever is read first
}

func TestThePageHasThisProgram(t *testing.T) {
	page, errPage := os.ReadFile("../../docs/call.md")
	program, errProgram := os.ReadFile("main.go")
	if errPage != nil || errProgram != nil || !bytes.Contains(page, program) {
		t.Errorf("docs/call.md does not hold main.go (errors: %v, %v)", errPage, errProgram)
	}
}
