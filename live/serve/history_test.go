package serve

import "testing"

func TestAClientSkipsOnlyFramesThatAreGone(t *testing.T) {
	var h history
	const newest, kept = 53, 16 // as docs/serving.md promises
	for range newest {
		h.add(new(frame))
	}
	h.end()
	for seen := range uint64(newest) {
		want := seen + 1
		if seen == 0 || newest-seen > kept {
			want = newest
		}
		if got := h.after(t.Context(), seen).number; got != want {
			t.Errorf("after frame %d of %d comes %d, want %d", seen, newest, got, want)
		}
	}
	if f := h.after(t.Context(), newest); f != nil {
		t.Errorf("after the last frame comes %d", f.number)
	}
}
