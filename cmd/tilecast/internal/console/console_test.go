package console

import (
	"strings"
	"testing"
)

func TestControlCharactersStayOut(t *testing.T) {
	var out strings.Builder
	New(&out).Printf("camera says %s", "\x1b[2Jé\r\n\u009b")
	if want := "camera says \uFFFD[2Jé\uFFFD\uFFFD\uFFFD\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}

func TestCredentialsStayOut(t *testing.T) {
	for text, want := range map[string]string{
		`dial "rtsp://me:a b@c@camera/live"`:     `dial "rtsp://***@camera/live"`,
		`open rtsp:/me:a@c@camera/live: no file`: `open ***@camera/live: no file`,
		`SOURCE "me:a/b@camera" is no file`:      `SOURCE "***@camera" is no file`,
		`open htp://camera/?u=me&pwd=a: no file`: `open htp://camera/?u=***: no file`,
		`rtsp://camera:554: give -live=false`:    `rtsp://camera:554: give -live=false`,
		`open icon@2x.png: write @ in it as %40`: `open icon@2x.png: write @ in it as %40`,
	} {
		if got := Clean(text); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
}

func TestWarningsAreBounded(t *testing.T) {
	var out strings.Builder
	c := New(&out)
	for i := range 1000 {
		c.Warnf("warning %d", i/2)
	}
	if lines := strings.Count(out.String(), "\n"); lines != maxWarnings+1 || strings.Count(out.String(), "warning 0") != 1 {
		t.Errorf("got %d lines:\n%s", lines, &out)
	}
}

func TestMessagesReplaceTheStatusLine(t *testing.T) {
	var out strings.Builder
	c := New(&out)
	c.terminal = true
	c.Status("long")
	c.Status("ab")
	c.Printf("x")
	if want := "\rlong\rab  \r    \rx\n"; out.String() != want {
		t.Errorf("got %q, want %q", out.String(), want)
	}
}
