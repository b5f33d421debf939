package input

import (
	"bytes"
	"fmt"
	"slices"
	"testing"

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
