package viewer

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"image"
	"image/jpeg"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"
)

// A bench is a viewer on the fake clock, with no socket.
type bench struct {
	*Viewer
	t *testing.T
}

func onBench(t *testing.T, options Options, test func(bench)) {
	synctest.Test(t, func(t *testing.T) { test(bench{newViewer(options), t}) })
}

// get gives up after a minute.
func (b bench) get(path string) *httptest.ResponseRecorder {
	ctx, cancel := context.WithTimeout(b.t.Context(), time.Minute)
	defer cancel()
	reply := httptest.NewRecorder()
	b.routes().ServeHTTP(reply, httptest.NewRequestWithContext(ctx, http.MethodGet, path, nil))
	return reply
}

func (b bench) status() (s Status) {
	if err := json.NewDecoder(b.get("/stats.json").Body).Decode(&s); err != nil {
		b.t.Fatal(err)
	}
	return s
}

// film shows a frame, and another after each gap.
func (b bench) film(gaps ...time.Duration) {
	for _, gap := range append([]time.Duration{0}, gaps...) {
		time.Sleep(gap)
		b.ShowJPEG([]byte("a picture"))
		b.SetStats(Stats{FrameRate: 25, WholeRate: 25, Bitrate: 1e6, Fresh: 1, Backend: "simd"})
	}
}

func TestWhenASourceIsSilent(t *testing.T) {
	const s, quick = time.Second, 40 * time.Millisecond
	for name, c := range map[string]struct {
		asked float64
		gaps  []time.Duration
		limit time.Duration
	}{
		"quick":             {0, []time.Duration{quick, quick, quick}, 3 * s},
		"slow":              {0, []time.Duration{5 * s}, 15 * s},
		"in bursts":         {0, []time.Duration{0, 0, 5 * s, 0, 0, 5 * s, 0, 0}, 15 * s},
		"after an outage":   {0, []time.Duration{quick, time.Hour}, 3 * s},
		"no longer slow":    {0, []time.Duration{5 * s, 5 * s, quick, quick, quick, quick, quick, quick, quick}, 3 * s},
		"one frame":         {0, nil, 10 * s},
		"asked to be slow":  {0.05, nil, 60 * s},
		"slower than asked": {30, []time.Duration{2 * s}, 6 * s},
	} {
		onBench(t, Options{FrameRate: c.asked}, func(b bench) {
			b.film(c.gaps...)
			shown := time.Now()
			time.Sleep(c.limit - time.Millisecond)
			live, snapshot := b.status(), b.get("/snapshot.jpg")
			if live.State != Live || live.FrameRate != 25 || snapshot.Code != http.StatusOK {
				t.Errorf("%s: too early, there is %+v and status %d", name, live, snapshot.Code)
			}
			modified, stamp := snapshot.Header().Get("Last-Modified"), snapshot.Header().Get("X-Timestamp")
			if must(http.ParseTime(modified)).Unix() != shown.Unix() || stamp != fmt.Sprintf("%.6f", float64(shown.UnixMicro())/1e6) {
				t.Errorf("%s: the picture of %v has the times %s and %s", name, shown, modified, stamp)
			}
			time.Sleep(time.Millisecond)
			want := Status{State: Silent, Age: c.limit.Seconds(), SilentAfter: c.limit.Seconds()}
			if got, snapshot := b.status(), b.get("/snapshot.jpg"); got != want || snapshot.Code != http.StatusServiceUnavailable {
				t.Errorf("%s: in the end, there is %+v and status %d", name, got, snapshot.Code)
			}
			if b.film(); b.status().State != Live {
				t.Errorf("%s: it does not come back", name)
			}
		})
	}
}

func TestAnOldPictureDoesNotPassForNew(t *testing.T) {
	onBench(t, Options{}, func(b bench) {
		b.film(0)
		time.Sleep(20 * time.Second)
		if page := b.get("/next/painted").Body.String(); !strings.Contains(page, "name=\"age\"\r\n\r\n20\r\n") {
			t.Errorf("the page gets %q", page)
		}
		if stream := b.get("/stream.mjpeg").Body.String(); strings.Contains(stream, "a picture") {
			t.Errorf("the stream has %q", stream)
		}
	})
}

func TestBeforeTheFirstPicture(t *testing.T) {
	onBench(t, Options{}, func(b bench) {
		start := time.Now()
		if poll := b.get("/next/painted"); poll.Code != http.StatusNoContent || time.Since(start) > time.Second/2 {
			t.Errorf("a poll ends with %d after %v", poll.Code, time.Since(start))
		}
		if got := b.get("/snapshot.jpg"); got.Code != http.StatusServiceUnavailable || got.Body.String() != "the source has given no picture yet\n" {
			t.Errorf("the snapshot is %d %q", got.Code, got.Body)
		}
		b.SetStats(Stats{Bitrate: 1e6, Loss: 0.9})
		if got := b.status(); got.State != Waiting || got.Age != 0 || got.Loss != 0.9 {
			t.Errorf("the status is %+v", got)
		}
	})
}

func TestQualityIsReadFromTheFrame(t *testing.T) {
	onBench(t, Options{}, func(b bench) {
		for _, quality := range []int{10, 50, 83, 100} {
			var file bytes.Buffer
			jpeg.Encode(&file, image.NewGray(image.Rect(0, 0, 8, 8)), &jpeg.Options{Quality: quality})
			for _, custom := range []bool{false, true} {
				if custom {
					file.Bytes()[bytes.Index(file.Bytes(), []byte{0xFF, 0xDB})+5]++ // the first step
				}
				b.ShowJPEG(bytes.Clone(file.Bytes()))
				if got := b.status(); got.Quality != quality || got.QualityEstimated != custom {
					t.Errorf("quality %d, custom %v: %+v", quality, custom, got)
				}
			}
		}
	})
}
