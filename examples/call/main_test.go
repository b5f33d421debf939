package main

import (
	"testing"

	"github.com/tilecast/tilecast/examples/internal/program"
)

func TestMain(m *testing.M) { program.Main(m, main) }

func TestBothEndsSeeVideoUntilOneHangsUp(t *testing.T) {
	callee := program.Start(t, "-listen", "127.0.0.1:0")
	caller := program.Start(t, "-listen", "127.0.0.1:0", "-peer", "127.0.0.1:"+callee.Await(`port (\d+);`))
	for _, end := range []*program.Run{callee, caller} {
		if size := end.Picture().Bounds().Size(); size.X <= size.Y || size.X > 1280 {
			t.Errorf("a picture of %v", size)
		}
	}
	caller.Interrupt()
	caller.Ends("interrupt")
	callee.Ends("the peer hung up")
}
