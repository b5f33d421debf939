package camera

import (
	"bytes"
	"errors"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/tilecast/tilecast/jfif"
)

// The loop stands still until the camera has sent everything and hung up.
func TestABacklogKeepsEveryFrameAndNamesTheRefused(t *testing.T) {
	const count = 100
	stream := multipartHead
	for n := range count {
		stream += usualParts(n)
		if n == count/2 {
			stream += string(picture(0)[:700]) + string(picture(0)[:700]) + strings.Repeat("x", 1<<16)
		}
	}
	refused := make(chan error, 2)
	w := watch(t, rawCamera(t, stream, nil), Options{Backlog: 16 << 20, MaxFrameBytes: 1 << 16, OnLeftOut: func(reason error) { refused <- reason }})
	hungUp := make(chan struct{})
	w.options.OnRetry, w.firstPause = func(error, time.Duration) { close(hungUp) }, testTimeout
	n := 0
	for frame, err := range w.Frames(t.Context()) {
		<-hungUp
		if err != nil || frame.Skipped != 0 || !bytes.Equal(frame.JPEG, picture(n)) {
			t.Fatalf("frame %d is another, after %d skipped: %v", n, frame.Skipped, err)
		}
		if n++; n == count {
			break
		}
	}
	if len(refused) != 2 || !errors.Is(<-refused, jfif.ErrMalformed) || !errors.Is(<-refused, jfif.ErrTooLarge) {
		t.Error("the cut and the oversized frame were not both reported")
	}
}

func TestThePasswordMayStandApart(t *testing.T) {
	host := httpCamera(t, func(w http.ResponseWriter, r *http.Request) {
		if user, password, _ := r.BasicAuth(); user != "viewer" || password != "s3cret" {
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		streamHandler(w, r)
	})
	watch(t, "http://viewer@"+host, Options{Password: "s3cret"}).wantPictures(1)
	watch(t, "http://"+account+host, Options{Password: "another camera's"}).wantPictures(1)
	if _, err := watch(t, "http://"+host, Options{Password: "s3cret"}).take(1); !errors.Is(err, ErrUnauthorized) {
		t.Errorf("without a user: %v", err)
	}
}
