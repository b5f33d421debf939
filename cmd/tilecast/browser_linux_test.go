package main

import (
	"bufio"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"syscall"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
)

// A browser is headless Chromium, driven over the DevTools protocol.
type browser struct {
	commands *os.File
	replies  *bufio.Reader
	calls    int
}

// A tab has a window of its own, so that it is visible.
type tab struct {
	*browser
	t       *testing.T
	session string
}

type params map[string]any

func newBrowser(t *testing.T) *browser {
	args := words(`--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
		--disable-component-update --disable-sync --remote-debugging-pipe --hide-scrollbars --no-proxy-server
		--ignore-certificate-errors --user-data-dir=%s`, t.TempDir())
	args = append(args, "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
	if os.Geteuid() == 0 {
		args = append(args, "--no-sandbox") // Chromium does not start as root with it
	}
	ctx, cancel := context.WithTimeout(context.Background(), 5*testTimeout)
	cmd := exec.CommandContext(ctx, testkit.Peer(t, "chromium"), args...)
	commandsIn, commands, errCommands := os.Pipe()
	replies, repliesOut, errReplies := os.Pipe()
	if errCommands != nil || errReplies != nil {
		t.Fatal(errCommands, errReplies)
	}
	cmd.ExtraFiles = []*os.File{commandsIn, repliesOut}
	cmd.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	cmd.Cancel = func() error { return syscall.Kill(-cmd.Process.Pid, syscall.SIGKILL) }
	launch(t, cmd)
	commandsIn.Close()
	repliesOut.Close()
	t.Cleanup(func() {
		cancel()
		_ = cmd.Wait() // it was killed
		commands.Close()
		replies.Close()
	})

	return &browser{commands: commands, replies: bufio.NewReader(replies)}
}

// open returns a tab of a desktop's size, once the page's script has run. It closes with the test.
func (b *browser) open(t *testing.T, url string) *tab {
	t.Helper()
	root := &tab{browser: b, t: t}
	target := root.call("Target.createTarget", params{"url": "about:blank", "newWindow": true}).TargetID
	t.Cleanup(func() { root.call("Target.closeTarget", params{"targetId": target}) })
	page := &tab{b, t, root.call("Target.attachToTarget", params{"targetId": target, "flatten": true}).SessionID}
	page.resize(1366, 768)
	page.visit(url)
	return page
}

func (b *tab) visit(url string) {
	b.t.Helper()
	b.call("Page.navigate", params{"url": url})
	b.until(`location.href != "about:blank" && document.readyState != "loading" && ($("state")?.textContent != "connecting")`)
}

// resize makes the screen a phone's if a side is under 480.
func (b *tab) resize(width, height int) {
	b.call("Emulation.setDeviceMetricsOverride", params{"width": width, "height": height, "deviceScaleFactor": 1, "mobile": min(width, height) < 480})
}

// click is a user's, as no script may go full screen by itself.
func (b *tab) click(selector string, times int) {
	var box struct{ X, Y, Width, Height float64 }
	reply := b.call("Runtime.evaluate", params{"expression": fmt.Sprintf("document.querySelector(%q).getBoundingClientRect().toJSON()", selector), "returnByValue": true})
	if err := json.Unmarshal(reply.Result.Value, &box); err != nil {
		b.t.Fatal(err)
	}
	for count := 1; count <= times; count++ {
		for _, event := range []string{"mousePressed", "mouseReleased"} {
			b.call("Input.dispatchMouseEvent", params{"type": event, "button": "left", "clickCount": count, "x": box.X + box.Width/2, "y": box.Y + box.Height/2})
		}
	}
}

func (b *tab) press(key string) {
	for _, event := range []string{"keyDown", "keyUp"} {
		b.call("Input.dispatchKeyEvent", params{"type": event, "key": key})
	}
}

func (b *tab) screenshot() []byte {
	return b.call("Page.captureScreenshot", params{"format": "jpeg", "quality": 90}).Data
}

// A result has the fields of all the replies that the tests read.
type result struct {
	TargetID, SessionID string
	Data                []byte
	Result              struct{ Value json.RawMessage }
	ExceptionDetails    json.RawMessage
}

func (b *tab) call(method string, arguments params) result {
	b.t.Helper()
	b.calls++
	message := params{"id": b.calls, "method": method, "params": arguments}
	if b.session != "" {
		message["sessionId"] = b.session
	}
	must(b.commands.Write(append(must(json.Marshal(message)), 0)))
	for {
		var reply struct {
			ID     int
			Error  json.RawMessage
			Result result
		}
		data, err := b.replies.ReadBytes(0)
		if err == nil {
			err = json.Unmarshal(data[:len(data)-1], &reply)
		}
		if err != nil || reply.Error != nil || reply.Result.ExceptionDetails != nil {
			b.t.Fatalf("%s %v: %v %s", method, arguments, err, data)
		}
		if reply.ID == b.calls {
			return reply.Result
		}
	}
}

// pageHelpers are in scope for the tests' expressions.
const pageHelpers = `
	const $ = (id) => document.getElementById(id), number = (id) => parseFloat($(id).textContent);
	const pixels = (id) => {
		const canvas = $(id).querySelector("canvas");
		return canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height).data;
	};
	const share = (id, test) => {
		const p = pixels(id);
		let n = 0;
		for (let i = 0; i < p.length; i += 4) n += test(p[i], p[i + 1], p[i + 2]);
		return 4 * n / p.length;
	};
	const tinted = (id) => share(id, (r, g, b) => r > g + 30 && b > g + 10);
	const bars = (id) => $(id).querySelectorAll(".shown").length;
	const notice = (id) => $(id).querySelector(".notice").textContent;
	const slide = (value, id = "linkLoss") => { $(id).value = value; return $(id).dispatchEvent(new Event("input")) };
	const screenOf = (id) => $(id).querySelector(".screen").getBoundingClientRect();
	const text = (id) => $(id).textContent, setting = (id) => $(id).nextElementSibling.textContent;
	const onScreen = (box) => box.left > -1 && box.top > -1 && box.right < innerWidth + 1 && box.bottom < innerHeight + 1;
	const fillsWindow = (box) => onScreen(box) && box.width > innerWidth - 1 && box.height > innerHeight - 1;
	const fitsWindow = () => [...document.querySelectorAll("body *")].every((element) => {
		const box = element.getBoundingClientRect();
		return box.right <= innerWidth && box.bottom <= innerHeight && box.top >= 0;
	});
`

// until waits for a JavaScript expression to be true.
func (b *tab) until(expression string) {
	b.t.Helper()
	script := `(async () => {` + pageHelpers + `
		for (const end = Date.now() + 60000; !(` + expression + `); await new Promise((r) => setTimeout(r, 50))) {
			if (Date.now() > end) return document.body.innerText;
		}
		return true;
	})()`
	reply := b.call("Runtime.evaluate", params{"expression": script, "awaitPromise": true})
	if string(reply.Result.Value) != "true" {
		b.t.Fatalf("never %s; the page says %s", expression, reply.Result.Value)
	}
}
