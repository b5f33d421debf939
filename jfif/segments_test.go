package jfif

import (
	"fmt"
	"iter"
	"strings"
	"testing"
)

func listSegments(segments iter.Seq[Segment]) string {
	var list []string
	for s := range segments {
		entry := fmt.Sprintf("%02X %d-%d %q", s.Code, s.Start, s.End, s.Body)
		if s.CutShort {
			entry += " cut"
		}
		list = append(list, entry)
	}
	return strings.Join(list, ", ")
}

func TestSegments(t *testing.T) {
	for _, c := range []struct{ name, data, want string }{
		{"nothing", "", ""},
		{"a last FF", "ab\xFF", ""},
		{"fill and stray bytes", "\xFF\xD8x\xFF\xFF\xFE\x00\x03a\xFF\xD9", `D8 0-2 "", FE 4-9 "a", D9 9-11 ""`},
		{"a marker in a body", "\xFF\xE1\x00\x04\xFF\xD9", `E1 0-6 "\xff\xd9"`},
		{"stuffing, restarts and reserved codes", "\xFF\x00\xFF\xD3\xFF\x01\xFF\x7F\xFF\xD9", `D9 8-10 ""`},
		{"a length below 2", "\xFF\xFE\x00\x00\xFF\xD9", `FE 0-4 "", D9 4-6 ""`},
		{"cut in the length", "\xFF\xDB\x00", `DB 0-3 "" cut`},
		{"cut in the body", "\xFF\xDB\x00\x09ab", `DB 0-6 "ab" cut`},
	} {
		if got := listSegments(Segments([]byte(c.data))); got != c.want {
			t.Errorf("%s: got %s, want %s", c.name, got, c.want)
		}
	}
}

func TestTheHeaderEndsWithTheFirstScan(t *testing.T) {
	file := []byte("\xFF\xFE\x00\x04ab\xFF\xFE\x00\x04cd\xFF\xDA\x00\x02\xFF\xFE\x00\x04ef")
	if got, want := listSegments(HeaderSegments(file)), `FE 0-6 "ab", FE 6-12 "cd", DA 12-16 ""`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
	if rest, found := FindSegment(file, 0xFE, "c"); !found || string(rest) != "d" {
		t.Errorf("found %q", rest)
	}
	if _, found := FindSegment(file, 0xFE, "e"); found {
		t.Error("found a segment behind the header")
	}
}
