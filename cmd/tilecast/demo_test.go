package main

import (
	"bytes"
	"encoding/json"
	"image/jpeg"
	"io"
	"net"
	"net/http"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/cmd/tilecast/internal/scene"
	"github.com/tilecast/tilecast/cmd/tilecast/internal/viewer"
)

const pageURL = `(http://\S+/)\s`

func TestDemoEndsByItself(t *testing.T) {
	start(t, nil, "demo", "-frames", "2").ends(0, "Open http://127.0.0.1:", "received 2 frames of 1024x576")
}

func TestDemoLosesLittleMoreThanItsPackets(t *testing.T) {
	long(t)
	demo := tilecast(t, "demo", "-frames", "45", "-loss", "10")
	percent := func(pattern string) float64 { return must(strconv.ParseFloat(demo.stderr.await(t, pattern), 64)) }
	// A busy machine may lose more than the link does.
	lost, fresh := percent(`lost \((.*)%\)`), percent(`576, (.*)% fresh`)
	if lost < 8 || fresh > 95 || fresh < 95-1.5*lost {
		t.Errorf("%.1f%% of the packets were lost, and %.1f%% of the tiles were fresh", lost, fresh)
	}
}

func get(t *testing.T, url string) []byte {
	t.Helper()
	response := must(http.Get(url))
	defer response.Body.Close()
	return must(io.ReadAll(response.Body))
}

func eventually(t *testing.T, what string, holds func() bool) {
	t.Helper()
	for end := time.Now().Add(testTimeout); !holds(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(end) {
			t.Fatalf("waited in vain for %s", what)
		}
	}
}

func TestDemoMovesAndObeysTheSlider(t *testing.T) {
	long(t)
	demo := start(t, nil, "demo", "-loss", "0")
	url := demo.stderr.await(t, pageURL)
	stats := func() (s viewer.Stats) {
		if err := json.Unmarshal(get(t, url+"stats.json"), &s); err != nil {
			t.Fatal(err)
		}
		return s
	}
	eventually(t, "whole frames", func() bool { return stats().WholeRate > 0 })

	first := get(t, url+"snapshot.jpg")
	eventually(t, "the picture to move", func() bool { return !bytes.Equal(get(t, url+"snapshot.jpg"), first) })
	if img := must(jpeg.Decode(bytes.NewReader(first))); img.Bounds().Dx() != scene.Width {
		t.Errorf("the snapshot has the bounds %v", img.Bounds())
	}

	must(http.Post(url+"loss?share=0.3", "", nil)).Body.Close()
	eventually(t, "painted frames alone", func() bool {
		s := stats()
		return s.Loss > 0.2 && s.WholeRate == 0 && s.FrameRate > 0
	})
	must(http.Post(url+"loss?share=0.05", "", nil)).Body.Close()
	must(http.Post(url+"markers?send=false", "", nil)).Body.Close()
	eventually(t, "estimated tiles", func() bool {
		s := stats()
		return s.Estimated > s.Fresh && s.Fresh+s.Estimated > 0.8
	})
	demo.interrupt()
	demo.ends(0, "fps (", "% estimated, decoded by")
}

func TestDemoLinkDelaysAndDrops(t *testing.T) {
	const each = 10 * time.Millisecond // 1000 bytes with all headers
	link, now := newDemoLink(0, 800e3), time.Now()
	packets := slices.Repeat([]*rtp.Packet{{Payload: make([]byte, 960)}}, 200)
	if err := link.send(packets, now); err != nil {
		t.Fatal(err)
	}
	if held := int(demoQueueTime/each) + 1; len(link.queue) != held || link.backlog(now.Add(each)) != demoQueueTime {
		t.Errorf("the link holds %d packets for %v", len(link.queue), link.backlog(now))
	}
	for i := range len(link.queue) {
		if due := (<-link.queue).due.Sub(now); due != time.Duration(i+1)*each {
			t.Fatalf("packet %d is due after %v", i, due)
		}
	}
}

func TestDemoStartsOnASlowLink(t *testing.T) {
	log := tilecast(t, "demo", "-frames", "2", "-loss", "0", "-bandwidth", "800k").stderr
	if width := must(strconv.Atoi(log.await(t, `received 2 frames of (\d+)x`))); width >= scene.Width {
		t.Errorf("the pictures are %d wide", width)
	}
}

func TestDemoKeepsAPageAtFullSizeWithChangedTiles(t *testing.T) {
	tilecast(t, "demo", "-frames", "3", "-loss", "0", "-bandwidth", "1.5M", "-scene", "page", "-changes").stderr.await(t, `(received 3 frames of 1024x576)`)
	start(t, nil, "demo", "-scene", "beach").ends(exitUsage, "want drift, still or page")
}

func TestDemoNamesABusyPort(t *testing.T) {
	busy := must(net.Listen("tcp", "127.0.0.1:0"))
	defer busy.Close()
	start(t, nil, "demo", "-http", busy.Addr().String()).ends(exitFailure, "viewer", busy.Addr().String())
}
