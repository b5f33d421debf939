package main

import (
	"flag"
	"slices"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

var screenshot = flag.String("screenshot", "", "save a picture of the demo's page to this JPEG `file`")

// This test is not parallel: the demo and a browser keep two cores busy.
func TestPagesInChromium(t *testing.T) {
	if testing.Short() || testkit.Race {
		t.Skip("too slow for -short and -race")
	}
	b := newBrowser(t)

	demo := start(t, nil, "demo", "-loss", "0")
	b.open(demo.stderr.await(t, pageURL))
	b.until(`$("state").textContent == "live" && $("size").textContent == "1024×576" && $("chosen").textContent == "0%"`)
	b.until(`number("wholeRate") > 0 && number("fresh") == 100 && number("bitrate") > 0 && $("backend").textContent != "–"`)
	b.until(`["whole", "painted"].every((id) => share(id, (r, g, b) => g > b + 10) > 0.3)`) // grass
	b.until(`bars("whole") > 0 && bars("painted") >= bars("whole")`)
	b.until(`($("tint").click(), true)`)
	b.until(`tinted("painted") < 0.001`)

	b.until(`$("chosenBandwidth").textContent == "no limit" && number("quality") == 90 && number("delay") > 0`)
	b.until(`slide(4, "bandwidth") && $("chosenBandwidth").textContent == "800 kbit/s"`)
	b.until(`number("size") < 1024 && number("bitrate") < 0.8 && number("quality") >= 30 && number("frameRate") < 25`)
	b.until(`slide($("bandwidth").max, "bandwidth")`)
	b.until(`number("size") == 1024 && number("quality") == 90`)

	b.until(`fitsWindow() && screenOf("painted").width > 640`)
	b.resize(1366, 620) // what a browser's own bars leave of such a screen
	b.until(`innerHeight == 620 && fitsWindow() && screenOf("painted").height > 320`)
	b.resize(1366, 768)

	b.until(`slide(30)`)
	b.until(`number("loss") > 20 && number("wholeRate") == 0 && number("frameRate") > 0 && number("fresh") < 85`)
	b.until(`notice("whole").startsWith("frozen") && notice("painted") == "" && tinted("painted") > 0.1 && tinted("whole") < 0.001`)
	b.until(`bars("painted") > bars("whole") + 10`)
	b.until(`(slide(5), $("noMarkers").click(), true)`)
	b.until(`number("estimated") > 40 && number("fresh") + number("estimated") > 80 && share("painted", (r, g, b) => b > r + 10) > 0.1`)
	b.until(`($("tint").click(), true)`)
	b.until(`tinted("painted") < 0.001`)
	demo.interrupt()
	demo.ends(0, "fps (", "% fresh")
	b.until(`$("state").textContent == "disconnected"`)

	packets := packetize(rtpjpeg.PacketizerOptions{}, clip(t, 320, 240, 2, "-restart", "1"))
	recv, address := listen(t, "-http", ":0", "-wait", "10ms")
	b.open(recv.stderr.await(t, pageURL))
	b.until(`!$("slider") && $("state").textContent == "no packets" && notice("painted") == "waiting for a picture"`)
	b.until(`fitsWindow() && screenOf("painted").width > 1100 && screenOf("painted").height > 620`)
	transmit(t, address, slices.Concat(packets[0], packets[1][:3], packets[1][4:])...)
	b.until(`($("tint").checked || $("tint").click(), $("size").textContent == "320×240" && tinted("painted") > 0.02)`)
}

// This makes docs/demo.jpg. It needs an idle machine, to reach the full frame rate.
func TestScreenshot(t *testing.T) {
	if *screenshot == "" {
		t.Skip("needs -screenshot")
	}
	b := newBrowser(t)
	b.open(start(t, nil, "demo").stderr.await(t, pageURL))
	b.until(`($("tint").click(), true)`)
	b.until(`bars("painted") == 90 && bars("whole") > 0 && number("frameRate") == 30 && notice("whole") != ""`)
	writeFile(t, *screenshot, b.call("Page.captureScreenshot", params{"format": "jpeg", "quality": 90}).Data)
}
