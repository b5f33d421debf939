package fields

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
)

// In a script, T, B and P are top fields, bottom fields and progressive frames,
// each with its level in tens. Those joined by + come in one buffer. A woven
// frame is given as top/bottom, and ! is an error.
func TestWhichFieldsMakeAFrame(t *testing.T) {
	for script, want := range map[string]string{
		"T1 B2 T3 B4":          "1/2 3/4",
		"B2 T1 B4 T3":          "1/2 3/4",
		"T1+B2 B4+T3":          "1/2 3/4",
		"T1 B2 T3 T5 B6":       "1/2 ! 5/6",
		"T1 B2 B4 T5 B6":       "1/2 ! 5/6",
		"T1 B2 T3":             "1/2 !",
		"T1 B2 P3 B5 T4 B7 T6": "1/2 3 4/5 6/7",
		"T1 B2 T3 P4":          "1/2 ! 4",
		"T1 T2 T3 T4":          "1 2 3 4",
		"T1+T9 P2":             "1 2", // a webcam's buffer holds the rest of an older frame
		"B1":                   "1",
	} {
		var w Weaver
		var got []string
		note := func(frames [][]byte, err error) {
			if err != nil {
				got = append(got, "!")
			}
			for _, frame := range frames {
				height, top, bottom := testkit.Stripes(frame)
				got = append(got, map[int]string{16: fmt.Sprint(top), 32: fmt.Sprint(top, "/", bottom)}[height])
			}
		}
		for buffer := range strings.FieldsSeq(script) {
			var data []byte
			for file := range strings.SplitSeq(buffer, "+") {
				data = append(append(data, testkit.Field(uint8(strings.IndexByte("PTB", file[0])), 10*(file[1]-'0'))...), 0, 0)
			}
			note(w.Add(data))
		}
		note(w.Flush())
		w.Close()
		if strings.Join(got, " ") != want {
			t.Errorf("%s gives %v, want %s", script, got, want)
		}
	}
}

func TestABadFieldCostsOnlyItsFrame(t *testing.T) {
	var w Weaver
	defer w.Close()
	narrow := testkit.Field(2, 20)
	narrow[strings.Index(string(narrow), "\xFF\xC0")+8] = 24
	for _, bad := range [][]byte{narrow, testkit.Field(2, 20)[:40]} {
		w.Add(testkit.Field(1, 10))
		if frames, err := w.Add(bad); err == nil || len(frames) > 0 {
			t.Errorf("%d frames, and %v", len(frames), err)
		}
		w.Add(testkit.Field(1, 10))
		if frames, err := w.Add(testkit.Field(2, 20)); err != nil || len(frames) != 1 {
			t.Errorf("afterwards %d frames, and %v", len(frames), err)
		}
	}
}

func TestVideoRangeFieldsAreNotWashedOut(t *testing.T) {
	var w Weaver
	defer w.Close()
	comment := []byte("\xFF\xFE\x00\x0CCS=ITU601\x00")
	frames, err := w.Add(slices.Concat(slices.Insert(testkit.Field(1, 16), 2, comment...), slices.Insert(testkit.Field(2, 222), 2, comment...)))
	if err != nil || len(frames) != 1 {
		t.Fatalf("%d frames, and %v", len(frames), err)
	}
	if _, top, bottom := testkit.Stripes(frames[0]); top != 0 || bottom != 24 {
		t.Errorf("the levels are %d0 and %d0, want 0 and 240", top, bottom)
	}
}
