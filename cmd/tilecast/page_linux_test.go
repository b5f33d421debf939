package main

import (
	"flag"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
)

var (
	screenshot = flag.String("screenshot", "", "save a picture of the demo's page to this JPEG `file`")
	layouts    = flag.String("layouts", "", "save a picture of each page on each screen to this `folder`")
)

// This test is not parallel: the demo and a browser keep two cores busy.
func TestPagesInChromium(t *testing.T) {
	if testing.Short() || testkit.Race {
		t.Skip("too slow for -short and -race")
	}
	chromium := newBrowser(t)
	for _, page := range []struct {
		name string
		test func(*testing.T, *browser)
	}{
		{"Demo", testDemoPage}, {"ChangedTiles", testDemoOfChangedTiles}, {"Controls", testControlsShowWhatIsInForce}, {"Recv", testRecvPage},
		{"DeadSource", testADeadSourceShows}, {"Proxy", testBehindAProxy}, {"FullScreen", testFullScreen},
		{"ManyTabs", testWaitingTabsLeaveRoom}, {"Dashboard", testDashboard}, {"Screens", testEveryScreen},
	} {
		t.Run(page.name, func(t *testing.T) { page.test(t, chromium) })
	}
}

func testDemoPage(t *testing.T, chromium *browser) {
	demo := start(t, nil, "demo", "-loss", "0")
	b := chromium.open(t, demo.stderr.await(t, pageURL))
	b.until(`$("state").textContent == "live" && $("size").textContent == "1024×576" && setting("linkLoss") == "0%"`)
	b.until(`number("wholeRate") > 0 && number("fresh") == 100 && number("bitrate") > 0 && $("backend").textContent != "–"`)
	b.until(`["whole", "painted"].every((id) => share(id, (r, g, b) => g > b + 10) > 0.3)`) // grass
	b.until(`bars("whole") > 0 && bars("painted") >= bars("whole")`)
	b.until(`($("tint").click(), true)`)
	b.until(`tinted("painted") < 0.001`)

	b.until(`setting("bandwidth") == "no limit" && number("quality") == 90 && number("delay") > 0`)
	b.until(`slide(4, "bandwidth") && setting("bandwidth") == "800 kbit/s"`)
	b.until(`number("size") < 1024 && number("bitrate") < 0.8 && number("quality") >= 30 && number("frameRate") < 25`)
	b.until(`slide($("bandwidth").max, "bandwidth")`)
	b.until(`number("size") == 1024 && number("quality") == 90`)

	b.until(`fitsWindow() && screenOf("painted").width > 640`)
	b.resize(1366, 620) // what a browser's own bars leave of such a screen
	b.until(`innerHeight == 620 && fitsWindow() && screenOf("painted").height > 290`)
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
	b.until(`$("state").textContent == "disconnected" && text("frameRate") == "–" && text("bitrate") == "–" && $("linkLoss").disabled`)
}

func testDemoOfChangedTiles(t *testing.T, chromium *browser) {
	const green = `share("painted", (r, g, b) => g > r + 30)`
	b := chromium.open(t, start(t, nil, "demo", "-loss", "0").stderr.await(t, pageURL))
	b.until(`!$("scene").disabled && ($("scene").value = "page", $("scene").dispatchEvent(new Event("input")))`)
	b.until(`share("painted", (r, g, b) => Math.min(r, g, b) > 240) > 0.7 && ` + green + ` == 0`)
	b.until(`($("tintSent").click(), true)`)
	b.until(green + ` > 0.7`)
	b.until(`($("changes").click(), true)`)
	b.until(green + ` > 0 && ` + green + ` < 0.02 && text("quality") == "–" && /stands still/.test(text("explanation"))`)
	b.until(`number("bitrate") < 0.5 && number("size") == 1024 && number("wholeRate") > 0 && notice("whole") == ""`)
	b.until(`($("tintSent").click(), true)`)
}

func testControlsShowWhatIsInForce(t *testing.T, chromium *browser) {
	demo := start(t, nil, "demo", "-loss", "0.2", "-bandwidth", "250k")
	page := demo.stderr.await(t, pageURL)
	one, other := chromium.open(t, page), chromium.open(t, page)
	other.until(`setting("linkLoss") == "0.2%" && setting("bandwidth") == "250 kbit/s" && /Restart markers.*estimated/.test(text("explanation"))`)
	one.until(`slide(7) && slide(0, "bandwidth") && ($("noMarkers").click(), true)`)
	other.until(`setting("linkLoss") == "7%" && $("linkLoss").value == 7 && setting("bandwidth") == "200 kbit/s" && $("noMarkers").checked`)
	demo.interrupt()
	demo.status()
	start(t, nil, "demo", "-http", must(url.Parse(page)).Host, "-loss", "40", "-bandwidth", "300k")
	one.until(`setting("linkLoss") == "40%" && $("linkLoss").value == 40 && setting("bandwidth") == "300 kbit/s" && !$("noMarkers").checked`)
}

func testRecvPage(t *testing.T, chromium *browser) {
	packets := packetize(rtpjpeg.PacketizerOptions{}, clip(t, 320, 240, 2, "-restart", "1"))
	recv, address := listen(t, "-http", ":0", "-wait", "10ms")
	b := chromium.open(t, recv.stderr.await(t, pageURL))
	b.until(`!$("linkLoss") && $("state").textContent == "waiting for the source" && notice("painted") == "waiting for a picture"`)
	b.until(`fitsWindow() && screenOf("painted").width > 1060 && screenOf("painted").height > 600`)
	transmit(t, address, slices.Concat(packets[0], packets[1][:3], packets[1][4:])...)
	b.until(`($("tint").checked || $("tint").click(), $("size").textContent == "320×240" && tinted("painted") > 0.02)`)
	b.visit(recv.stderr.await(t, pageURL))
	b.until(`$("tint").checked && tinted("painted") > 0.02 && ($("tint").click(), true)`)
}

// servePipe returns the page of a serve command, and a way to give it frames.
func servePipe(t *testing.T, flags ...string) (page string, give func(frames ...[]byte)) {
	in, out := io.Pipe()
	server := start(t, in, slices.Concat([]string{"serve", "-http", ":0", "-live"}, flags, []string{"-"})...)
	t.Cleanup(func() { out.Close() })
	return server.stderr.await(t, pageURL), func(frames ...[]byte) {
		for _, frame := range frames {
			must(out.Write(frame))
			time.Sleep(100 * time.Millisecond)
		}
	}
}

// serveStill returns the page of a serve command that repeats a photograph.
func serveStill(t *testing.T, width, height int) string {
	return start(t, nil, "serve", "-http", ":0", "-loop", "-fps", "4", tempFile(t, "a.jpg", clip(t, width, height, 1)...)).stderr.await(t, pageURL)
}

func testADeadSourceShows(t *testing.T, chromium *browser) {
	page, give := servePipe(t)
	b, frames := chromium.open(t, page), clip(t, 64, 48, 8, "-quality", "60")
	give(frames...)
	b.until(`text("state") == "live" && number("frameRate") > 0 && text("quality") == "60" && notice("painted") == ""`)
	const dead = `text("state").startsWith("no picture for") && number("frameRate") == 0 && number("bitrate") == 0 && text("size") == "64×48"`
	b.until(dead)
	b.visit(page)
	b.until(`text("size") == "64×48"`)
	b.until(`window.first ??= notice("painted")`)
	b.until(dead + ` && first.startsWith("frozen for") && parseFloat(first.slice(11)) >= 3`)
	give(frames[0])
	b.until(`text("state") == "live" && notice("painted") == ""`)
}

func testBehindAProxy(t *testing.T, chromium *browser) {
	t.Setenv(passwordVariable, "secret")
	page := must(url.Parse(serveStill(t, 64, 48)))
	var hang sync.RWMutex
	proxy := httptest.NewUnstartedServer(&httputil.ReverseProxy{
		Rewrite: func(r *httputil.ProxyRequest) {
			hang.RLock()
			defer hang.RUnlock()
			r.SetURL(page)
			r.Out.URL.Path = strings.TrimPrefix(r.In.URL.Path, "/door")
		},
		ErrorHandler: func(w http.ResponseWriter, _ *http.Request, _ error) { w.WriteHeader(http.StatusBadGateway) },
	})
	proxy.EnableHTTP2, proxy.Config.ErrorLog = true, log.New(io.Discard, "", 0)
	proxy.StartTLS()
	t.Cleanup(proxy.Close)
	const plays = `text("state") == "live" && text("size") == "64×48" && number("frameRate") > 0`
	chromium.open(t, "http://viewer:secret@"+page.Host).until(plays)
	b := chromium.open(t, "https://viewer:secret@"+proxy.Listener.Addr().String()+"/door/")
	b.until(plays)
	func() {
		hang.Lock()
		defer hang.Unlock()
		b.until(`text("state") == "server not answering" && text("frameRate") == "–" && notice("painted").startsWith("frozen")`)
	}()
	b.until(plays)
}

func testFullScreen(t *testing.T, chromium *browser) {
	b := chromium.open(t, serveStill(t, 64, 48))
	b.until(`text("size") == "64×48"`)
	for _, toggle := range []func(){func() { b.click(".expand", 1) }, func() { b.click("canvas", 2) }, func() { b.press("f") }} {
		toggle()
		b.until(`document.fullscreenElement && fillsWindow(document.querySelector("canvas").getBoundingClientRect())`)
		toggle()
		b.until(`!document.fullscreenElement && !fillsWindow(screenOf("painted"))`)
	}
	b.until(`Object.defineProperty(document, "fullscreenEnabled", { value: false })`) // as on an iPhone
	b.click(".expand", 1)
	b.until(`!document.fullscreenElement && fillsWindow(screenOf("painted"))`)
}

func testWaitingTabsLeaveRoom(t *testing.T, chromium *browser) {
	page, give := servePipe(t)
	var tabs []*tab
	for range 7 {
		tabs = append(tabs, chromium.open(t, page))
	}
	tabs[6].until(`text("state") == "waiting for the source" && (await fetch("icon.svg")).ok`)
	give(clip(t, 64, 48, 1)...)
	for _, b := range tabs {
		b.until(`text("size") == "64×48"`)
	}
}

func testDashboard(t *testing.T, chromium *browser) {
	dashboard := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprintf(w, `<!doctype html><body style="margin: 0"><img id="stream" src="%[1]sstream.mjpeg" onerror="this.title = 'refused'">
			<img id="snapshot" src="%[1]ssnapshot.jpg" onerror="this.title = 'refused'">`, r.FormValue("camera"))
	})
	allowed, other := httptest.NewServer(dashboard), httptest.NewServer(dashboard)
	t.Cleanup(allowed.Close)
	t.Cleanup(other.Close)
	page, give := servePipe(t, "-allow-origin", "http://panel.example", "-allow-origin", allowed.URL)
	give(clip(t, 64, 48, 1)...)
	b := chromium.open(t, allowed.URL+"/?camera="+page)
	b.until(`$("stream").naturalWidth == 64 && $("snapshot").naturalWidth == 64`) // with no second frame
	give(clip(t, 96, 48, 1)...)
	b.until(`$("stream").naturalWidth == 96`)
	b.until(`await fetch("` + page + `stats.json").then(() => false, () => true)`)
	chromium.open(t, other.URL+"/?camera="+page).until(`$("stream").title == "refused" && $("snapshot").title == "refused"`)
}

func testEveryScreen(t *testing.T, chromium *browser) {
	const fits = `text("size") != "–" && document.documentElement.scrollWidth <= innerWidth &&
		[...document.querySelectorAll("canvas")].every((canvas) => {
			const box = canvas.getBoundingClientRect(), shape = box.width / box.height / (canvas.width / canvas.height);
			return onScreen(box) && Math.abs(shape - 1) < 0.02 && (box.width > %[1]g * innerWidth || box.height > %[1]g * innerHeight);
		}) && [...document.querySelectorAll("[type=range]")].map((slider) => slider.getBoundingClientRect()).every((box) => onScreen(box) && box.width > 240)`
	for _, c := range []struct {
		name  string
		page  func(*testing.T) string
		least float64 // of the window's width or height, for a picture
	}{
		{"wide", func(t *testing.T) string { return serveStill(t, 640, 360) }, 0.75},
		{"portrait", func(t *testing.T) string { return serveStill(t, 360, 640) }, 0.75},
		{"demo", func(t *testing.T) string { return start(t, nil, "demo", "-bandwidth", "2M").stderr.await(t, pageURL) }, 0.4},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := chromium.open(t, c.page(t))
			for _, size := range [][2]int{{1366, 768}, {820, 1100}, {390, 664}, {320, 550}, {844, 340}, {667, 320}} {
				b.resize(size[0], size[1])
				if *layouts != "" {
					time.Sleep(time.Second)
					writeFile(t, filepath.Join(*layouts, fmt.Sprintf("%s-%dx%d.jpg", c.name, size[0], size[1])), b.screenshot())
				}
				b.until(fmt.Sprintf("innerWidth == %d && ", size[0]) + fmt.Sprintf(fits, c.least))
			}
		})
	}
}

// This makes docs/demo.jpg. It needs an idle machine, to reach the full frame rate.
func TestScreenshot(t *testing.T) {
	if *screenshot == "" {
		t.Skip("needs -screenshot")
	}
	b := newBrowser(t).open(t, start(t, nil, "demo").stderr.await(t, pageURL))
	b.until(`($("tint").click(), true)`)
	b.until(`bars("painted") == 90 && bars("whole") > 0 && number("frameRate") == 30 && notice("whole") != ""`)
	writeFile(t, *screenshot, b.screenshot())
}
