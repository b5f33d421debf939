package upright

import (
	"errors"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// These undo the orientations from 2 on.
var undo = []string{"-flip horizontal", "-rotate 180", "-flip vertical", "-transpose", "-rotate 90", "-transverse", "-rotate 270"}

func TestEveryOrientation(t *testing.T) {
	var turner Turner
	defer turner.Close()
	photo := testkit.Photo(t, 48, 40, 0)
	whole := testkit.Cjpeg(t, photo, "-quality", "95", "-sample", "1x1")
	// In 4:2:0 the last row of MCUs is half, and these bring it to the top or left.
	lossy := map[int]bool{3: true, 4: true, 6: true, 7: true}
	for _, flags := range []string{"-sample 1x1", "-sample 1x1 -restart 2B", "-sample 2x2 -restart 3B", "-sample 2x2"} {
		stored := testkit.Cjpeg(t, photo, strings.Fields("-quality 95 "+flags)...)
		for i, turn := range undo {
			orientation := i + 2
			file, reencoded, err := turner.Turn(testkit.WithOrientation(stored, orientation))
			if err != nil {
				t.Fatal(err)
			}
			source, tolerance := stored, 0.0
			if reencoded {
				source, tolerance = whole, 6
			}
			got, want := testkit.Djpeg(t, file), testkit.Djpeg(t, testkit.Run(t, source, "jpegtran", strings.Fields("-perfect "+turn)...))
			if got.Rect != want.Rect || testkit.MeanDifference(got, want) > tolerance || jfif.Orientation(file) != 1 {
				t.Errorf("%s, orientation %d: got %v, off by %.1f, with orientation %d", flags, orientation, got.Rect, testkit.MeanDifference(got, want), jfif.Orientation(file))
			}
			var before, after jfif.Header
			before.Parse(stored)
			after.Parse(file)
			if reencoded != (lossy[orientation] && strings.Contains(flags, "2x2")) || after.RestartInterval != before.RestartInterval {
				t.Errorf("%s, orientation %d: re-encoded is %v, and the interval %d", flags, orientation, reencoded, after.RestartInterval)
			}
		}
	}
}

func TestOnlyATaggedFileIsTouched(t *testing.T) {
	var turner Turner
	defer turner.Close()
	stored := testkit.Cjpeg(t, testkit.Photo(t, 48, 32, 0))
	tagged := testkit.WithOrientation(stored, 6)
	if _, _, err := turner.Turn(tagged[:len(tagged)-100]); !errors.Is(err, jfif.ErrDamaged) {
		t.Errorf("a file that is cut short gives %v", err)
	}
	for _, file := range [][]byte{stored, testkit.WithOrientation(stored, 1), []byte("no picture")} {
		if got, _, err := turner.Turn(file); err != nil || &got[0] != &file[0] {
			t.Errorf("got another file, or %v", err)
		}
	}
	if _, _, err := turner.Turn(tagged); err != nil {
		t.Error(err)
	}
}
