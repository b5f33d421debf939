package input

import (
	"bytes"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/tilecast/tilecast/internal/live/fields"
	"github.com/tilecast/tilecast/internal/testkit"
)

func TestTwoFieldsMakeOneFrame(t *testing.T) {
	field := testkit.Field
	for want, files := range map[string][][]byte{
		"[32 1 2 lost 32 5 6]": {field(1, 10), field(2, 20), field(1, 30), field(1, 50), field(2, 60)},
		"[16 1 1 16 2 2]":      {field(1, 10), field(1, 20)},
		"[16 1 1]":             {field(2, 10)},
	} {
		var got []string
		for frame, err := range (Reader{Stdin: bytes.NewReader(slices.Concat(files...)), Note: t.Errorf}).Frames(t.Context(), Stdin) {
			if err != nil {
				got = append(got, "lost")
			} else {
				got = append(got, fmt.Sprint(testkit.Stripes(frame.JPEG)))
			}
		}
		if fmt.Sprint(got) != want {
			t.Errorf("got %v, want %s", got, want)
		}
	}
}

func TestAFrameLastsAsLongAsItsTwoFields(t *testing.T) {
	var weaver fields.Weaver
	defer weaver.Close()
	n := 0
	next := withFieldsWoven(&weaver, func() (Frame, error) {
		n++
		return Frame{JPEG: testkit.Field(byte(2-n%2), 10), Gap: 20 * time.Millisecond}, nil
	})
	for range 2 {
		if frame, err := next(); err != nil || frame.Gap != 40*time.Millisecond {
			t.Errorf("got %v, %v", frame.Gap, err)
		}
	}
}
