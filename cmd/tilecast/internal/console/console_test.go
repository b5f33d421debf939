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
