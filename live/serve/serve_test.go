package serve

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"io"
	"io/fs"
	"mime"
	"mime/multipart"
	"net"
	"net/http"
	"net/http/httptest"
	"runtime"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/pion/rtp"

	"github.com/tilecast/tilecast/codec"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func ok(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	for deadline := time.Now().Add(time.Minute); !done(); time.Sleep(time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("still waiting for %s", what)
		}
	}
}

func start(t testing.TB, options Options) *Server { return startLimited(t, options, defaultLimits) }

func startLimited(t testing.TB, options Options, limits limits) *Server {
	s := must(startWithin(t.Context(), options, limits))
	t.Cleanup(func() { s.Close() })
	return s
}

func photo(t testing.TB, width, height, n int) []byte {
	var file bytes.Buffer
	ok(t, codec.Encode(&file, testkit.Photo(t, width, height, n), nil))
	return file.Bytes()
}

func samePixels(a, b []byte) bool {
	x, y := must(jpeg.Decode(bytes.NewReader(a))).(*image.YCbCr), must(jpeg.Decode(bytes.NewReader(b))).(*image.YCbCr)
	return bytes.Equal(x.Y, y.Y) && bytes.Equal(x.Cb, y.Cb) && bytes.Equal(x.Cr, y.Cr)
}

func frameTime(n int) time.Time {
	return time.Unix(1e9, 0).Add(time.Duration(n) * 40 * time.Millisecond)
}

// A player is gortsplib's client and JPEG decoder, which mediamtx is built on.
type player struct {
	gortsplib.Client
	onFrame        func(jpeg []byte, timestamp uint32) // without it, frames are only counted
	frames, faults atomic.Int64
}

func (p *player) play(t testing.TB, url string, protocol gortsplib.Protocol) error {
	u := must(base.ParseURL(url))
	p.Scheme, p.Host, p.Protocol, p.ReadTimeout = u.Scheme, u.Host, &protocol, time.Minute
	p.ListenPacket = func(network, address string) (net.PacketConn, error) {
		_, port, _ := net.SplitHostPort(address)
		return net.ListenPacket(network, "127.0.0.1:"+port)
	}
	p.OnPacketsLost = func(uint64) { p.faults.Add(1) }
	ok(t, p.Start())
	t.Cleanup(p.Close)
	session, _, err := p.Describe(u)
	if err != nil {
		return err
	}
	ok(t, p.SetupAll(session.BaseURL, session.Medias))
	decoder := must(session.Medias[0].Formats[0].(*format.MJPEG).CreateDecoder())
	p.OnPacketRTPAny(func(_ *description.Media, _ format.Format, packet *rtp.Packet) {
		if p.onFrame != nil {
			if file, err := decoder.Decode(packet); err == nil {
				p.onFrame(file, packet.Timestamp)
			} else if packet.Marker {
				p.faults.Add(1)
			}
		}
		if packet.Marker {
			p.frames.Add(1)
		}
	})
	_, err = p.Play(nil)
	return err
}

func (p *player) await(t testing.TB, frames int) {
	t.Helper()
	eventually(t, fmt.Sprint("frame ", frames), func() bool { return p.frames.Load() >= int64(frames) })
}

func TestRTSPClientsGetEveryFrameWithItsTime(t *testing.T) {
	for _, protocol := range []gortsplib.Protocol{gortsplib.ProtocolUDP, gortsplib.ProtocolTCP} {
		s := start(t, Options{RTSP: ":0"})
		if !strings.HasPrefix(s.URL(), "rtsp://127.0.0.1:") {
			t.Errorf("it listens at %s", s.URL())
		}
		ok(t, s.WriteJPEG(photo(t, 160, 128, 9), frameTime(-1))) // which is over before the client comes
		var got [][]byte
		var stamps []uint32
		p := player{onFrame: func(jpeg []byte, timestamp uint32) { got, stamps = append(got, jpeg), append(stamps, timestamp) }}
		ok(t, p.play(t, s.URL(), protocol))
		for n := range 3 {
			ok(t, s.WriteJPEG(photo(t, 160, 128, n), frameTime(n*n)))
		}
		ok(t, s.WriteImage(testkit.Photo(t, 160, 128, 3), frameTime(9)))
		p.await(t, 4)
		for n := range 3 {
			if !samePixels(got[n], photo(t, 160, 128, n)) || stamps[n]-stamps[0] != uint32(3600*n*n) {
				t.Errorf("%v: frame %d differs, or its time in %v", protocol, n, stamps)
			}
		}
		if p.faults.Load() > 0 || !samePixels(got[3], s.Snapshot()) || s.Clients() != 1 {
			t.Errorf("%v: %d faults and %d clients, or the image differs", protocol, p.faults.Load(), s.Clients())
		}
		must(p.Pause())
		ok(t, s.WriteJPEG(photo(t, 160, 128, 4), frameTime(10)))
		must(p.Play(nil))
		ok(t, s.WriteJPEG(photo(t, 160, 128, 5), frameTime(11)))
		p.await(t, 5)
		if !samePixels(got[4], photo(t, 160, 128, 5)) {
			t.Errorf("%v: after a pause, it is not live", protocol)
		}
	}
}

func TestRestartMarkersAreByRequest(t *testing.T) {
	encoder := must(codec.NewEncoder(codec.EncoderOptions{RestartInterval: 5}))
	defer encoder.Close()
	marked := must(encoder.Append(nil, testkit.Photo(t, 160, 128, 0)))
	if !bytes.Contains(marked, []byte{0xFF, 0xD1}) {
		t.Skip("this build writes no restart markers")
	}
	for interval, want := range map[int]int{0: 0, 5: 5} {
		s := start(t, Options{RTSP: ":0", Sender: stream.SenderOptions{RestartInterval: interval}})
		ok(t, s.WriteJPEG(marked, frameTime(0)))
		if got := s.Report().RestartInterval; got != want || !bytes.Equal(s.Snapshot(), marked) {
			t.Errorf("option %d gives interval %d, or HTTP clients get another file", interval, got)
		}
	}
}

func TestASlowClientSkipsWholeFrames(t *testing.T) {
	s := start(t, Options{RTSP: ":0"})
	file := photo(t, 640, 480, 0)
	ok(t, s.WriteJPEG(file, frameTime(0)))
	resume := make(chan struct{})
	var first, latest atomic.Uint32
	var quick player
	slow := player{onFrame: func(_ []byte, timestamp uint32) {
		<-resume
		first.CompareAndSwap(0, timestamp)
		latest.Store(timestamp)
	}}
	slow.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		conn, err := new(net.Dialer).DialContext(ctx, network, address)
		if err == nil {
			err = conn.(*net.TCPConn).SetReadBuffer(128 << 10)
		}
		return conn, err
	}
	ok(t, errors.Join(quick.play(t, s.URL(), gortsplib.ProtocolTCP), slow.play(t, s.URL(), gortsplib.ProtocolTCP)))
	const frames = 80
	for n := 1; n <= frames; n++ {
		ok(t, s.WriteJPEG(file, frameTime(n)))
		quick.await(t, n)
	}
	close(resume)
	eventually(t, "the latest frame", func() bool { return latest.Load()-first.Load() == 3600*(frames-1) })
	if got := slow.frames.Load(); got >= frames-historyLength || slow.faults.Load()+quick.faults.Load() > 0 {
		t.Errorf("the slow client got %d of %d frames, with %d faults", got, frames, slow.faults.Load())
	}
}

func TestFiftyClientsNeedFlatMemoryAndLeaveNothing(t *testing.T) {
	if testing.Short() {
		t.Skip("too slow for -short")
	}
	goroutines := runtime.NumGoroutine()
	s := start(t, Options{RTSP: ":0"})
	file := photo(t, 1280, 720, 0)
	ok(t, s.WriteJPEG(file, frameTime(0)))
	players := make([]player, 50)
	for i := range players {
		ok(t, players[i].play(t, s.URL(), gortsplib.ProtocolTCP))
	}
	var heap [2]runtime.MemStats
	for n := 1; n <= 40; n++ {
		ok(t, s.WriteJPEG(file, frameTime(n)))
		for i := range players {
			players[i].await(t, n)
		}
		if n%20 == 0 {
			runtime.GC()
			runtime.ReadMemStats(&heap[n/20-1])
		}
	}
	if heap[1].HeapAlloc > heap[0].HeapAlloc+1<<20 {
		t.Errorf("the heap grew from %d to %d bytes in 20 frames of %d", heap[0].HeapAlloc, heap[1].HeapAlloc, len(file))
	}
	for i := range players[:25] {
		players[i].Close()
	}
	eventually(t, "25 clients to leave", func() bool { return s.Clients() == 25 })
	ok(t, s.Close())
	eventually(t, "the goroutines to end", func() bool { return runtime.NumGoroutine() <= goroutines })
}

func TestPassword(t *testing.T) {
	s := start(t, Options{RTSP: ":0", Password: "open:sesame"})
	ok(t, s.WriteJPEG(photo(t, 16, 16, 0), frameTime(0)))
	web := httptest.NewServer(s)
	defer web.Close()
	for account, right := range map[string]bool{"": false, "viewer:@": false, "viewer:open@": false, "guest:open%3Asesame@": false, "viewer:open%3Asesame@": true} {
		err := new(player).play(t, strings.Replace(s.URL(), "//", "//"+account, 1), gortsplib.ProtocolTCP)
		response := must(http.Head(strings.Replace(web.URL, "//", "//"+account, 1)))
		if right != (err == nil) || right != (response.StatusCode == http.StatusOK) || !right && !strings.Contains(err.Error(), "401") {
			t.Errorf("%q: RTSP gives %v, and HTTP %s", account, err, response.Status)
		}
	}

	u := must(base.ParseURL(s.URL()))
	blind := gortsplib.Client{Scheme: u.Scheme, Host: u.Host, Protocol: new(gortsplib.Protocol)}
	*blind.Protocol = gortsplib.ProtocolTCP
	ok(t, blind.Start())
	defer blind.Close()
	media := &description.Media{Type: description.MediaTypeVideo, Control: "trackID=0", Formats: []format.Format{&format.MJPEG{}}}
	if _, err := blind.Setup(u, media, 0, 0); err == nil || !strings.Contains(err.Error(), "401") {
		t.Errorf("SETUP without DESCRIBE gives %v", err)
	}
}

func TestRefusals(t *testing.T) {
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	s := must(Start(ctx, Options{RTSP: "0"}))
	ok(t, s.WriteJPEG(photo(t, 16, 16, 0), frameTime(0)))
	var page player
	page.Tunnel = gortsplib.TunnelWebSocket
	_, busy := Start(ctx, Options{RTSP: must(base.ParseURL(s.URL())).Host})
	_, noPort := Start(ctx, Options{RTSP: "localhost"})
	_, jumbo := Start(ctx, Options{RTSP: ":0", Sender: stream.SenderOptions{Packets: rtpjpeg.PacketizerOptions{MTU: 9000}}})
	for want, err := range map[string]error{
		"404": new(player).play(t, s.URL()+"2", gortsplib.ProtocolTCP), "403": page.play(t, s.URL(), gortsplib.ProtocolTCP),
		"RTSP: listen": busy, "HOST:PORT": noPort, "at most 1472": jumbo, "malformed": s.WriteJPEG([]byte("text"), frameTime(1)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	cancel()
	eventually(t, "the context to close it", func() bool { return errors.Is(s.WriteJPEG(nil, frameTime(2)), fs.ErrClosed) })
}

func TestHTTPClientsGetFilesUntouchedUntilClose(t *testing.T) {
	for _, options := range []Options{{}, {Sender: stream.SenderOptions{Reencode: true, Quality: 10}}} {
		s := start(t, options)
		web := httptest.NewServer(s)
		defer web.Close()
		ok(t, s.WriteJPEG(photo(t, 64, 48, 0), frameTime(0)))
		response := must(http.Get(web.URL))
		defer response.Body.Close()
		_, parameters, err := mime.ParseMediaType(response.Header.Get("Content-Type"))
		ok(t, err)
		parts := multipart.NewReader(response.Body, parameters["boundary"])
		for n := range 3 {
			got, sent := must(io.ReadAll(must(parts.NextPart()))), photo(t, 64, 48, n)
			if !bytes.Equal(got, s.Snapshot()) || bytes.Equal(got, sent) == options.Sender.Reencode || len(got) > len(sent) {
				t.Errorf("%+v: frame %d has %d bytes, from %d", options, n, len(got), len(sent))
			}
			if n < 2 {
				ok(t, s.WriteJPEG(photo(t, 64, 48, n+1), frameTime(n+1)))
			}
		}
		ok(t, s.Close())
		must(io.ReadAll(response.Body))
	}
}
