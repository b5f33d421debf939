package pion_test

import (
	"bytes"
	"errors"
	"image"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/webrtc/v4"
	"github.com/pion/webrtc/v4/pkg/media"
	"github.com/pion/webrtc/v4/pkg/media/samplebuilder"

	"github.com/tilecast/tilecast/internal/netsim/simlink"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/simcall"
	"github.com/tilecast/tilecast/live/call"
	"github.com/tilecast/tilecast/live/pion"
	"github.com/tilecast/tilecast/rtpjpeg"
	"github.com/tilecast/tilecast/stream"
)

func clip(t *testing.T, width, height int) func(n int) image.Image {
	var frames [4]image.Image
	for i := range frames {
		frames[i] = testkit.Photo(t, width, height, i)
	}
	return func(n int) image.Image { return frames[n%len(frames)] }
}

// A screen holds what is known of a Video's newest picture.
type screen struct {
	mu     sync.Mutex
	newest shown
}

type shown struct {
	size     image.Point
	complete bool
	changes  bool
	captured time.Time
}

func watch(v *pion.Video) *screen {
	s := new(screen)
	go func() {
		for picture := range v.Pictures() {
			captured, _ := v.CaptureTime(picture)
			s.mu.Lock()
			s.newest = shown{picture.Image.Rect.Size(), picture.Complete(), picture.Frame.HasChanges(), captured}
			s.mu.Unlock()
		}
	}()
	return s
}

func (s *screen) expect(t *testing.T, size image.Point) shown {
	t.Helper()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.newest.size != size || !s.newest.complete {
		t.Errorf("on show: %+v, want a complete picture of %v", s.newest, size)
	}
	return s.newest
}

func addAudio(connection *webrtc.PeerConnection) *webrtc.TrackLocalStaticSample {
	audio := must(webrtc.NewTrackLocalStaticSample(webrtc.RTPCodecCapability{MimeType: webrtc.MimeTypeOpus}, "audio", "microphone"))
	must(connection.AddTrack(audio))
	return audio
}

var sound = media.Sample{Data: []byte("sound"), Duration: time.Second / 30}

func TestBothWaysBesideAudioAndData(t *testing.T) {
	frame := clip(t, 160, 96)
	onLink(t, func(t *testing.T, near, far *simlink.Conn) {
		a, b := newEnd(t, near, call.Options{Bitrate: 1e6}), newEnd(t, far, call.Options{Bitrate: 1e6})
		audio, chat := addAudio(a.connection), must(a.connection.CreateDataChannel("chat", nil))
		var messages atomic.Int64
		b.connection.OnDataChannel(func(d *webrtc.DataChannel) { d.OnMessage(func(webrtc.DataChannelMessage) { messages.Add(1) }) })
		screenA, screenB := watch(a.Video), watch(b.Video)
		connect(t, a.connection, b.connection)
		const age = 300 * ms
		film(t, 3, func(n int) error {
			if n > 45 {
				if got := time.Since(screenB.expect(t, image.Pt(160, 96)).captured); got < age+20*ms || got > age+120*ms {
					t.Errorf("the picture is %v old", got)
				}
			}
			return errors.Join(a.SendImageAt(frame(n), time.Now().Add(-age)), b.SendImage(frame(n)), audio.WriteSample(sound), chat.SendText("hello"))
		})
		time.Sleep(100 * ms)
		if !screenA.expect(t, image.Pt(160, 96)).changes || !screenB.expect(t, image.Pt(160, 96)).changes {
			t.Error("changed tiles were not agreed on")
		}
		if packet, _, err := (<-b.others).ReadRTP(); err != nil || !bytes.Equal(packet.Payload, sound.Data) || messages.Load() != 90 {
			t.Errorf("audio: %v, %v; %d messages", packet, err, messages.Load())
		}
	})
}

// The bytes are counted at the bottleneck, so a packet that pion resent too would show.
func TestHeavyLossCostsNoMoreThanInAPlainCall(t *testing.T) {
	frame, seconds := clip(t, 320, 176), 20
	if testing.Short() {
		seconds = 6
	}
	trial := simcall.Trial{Bitrate: 3e6, Frame: frame, Phases: []simcall.Phase{{Seconds: seconds, Path: simcall.Link(10e6, 0.15)}}}
	var plain simcall.Second
	synctest.Test(t, func(t *testing.T) { plain = must(trial.Run()).Timeline[2:].Sum() })
	onLink(t, func(t *testing.T, near, far *simlink.Conn) {
		a, b := newEnd(t, near, call.Options{Bitrate: trial.Bitrate}), newEnd(t, far, call.Options{})
		connect(t, a.connection, b.connection)
		recorder := record(near, b.Video, seconds)
		if err := trial.Play(near, far, func(n int) error { return a.SendImage(frame(n)) }); err != nil {
			t.Fatal(err)
		}
		got := recorder.Timeline()[2:].Sum()
		t.Logf("pion: %+v\ncall: %+v", got, plain)
		if got.Carried < plain.Carried*7/10 || got.Offered > trial.Bitrate*11/10 || got.Complete < plain.Complete*7/10 || got.Delay >= 400*ms {
			t.Fail()
		}
		if roundTrip := b.Stats().RoundTrip; roundTrip < 40*ms || roundTrip > 60*ms {
			t.Errorf("the end that only watches has a round trip of %v", roundTrip)
		}
	})
}

func TestFollowsTheLink(t *testing.T) {
	frame := clip(t, 320, 176)
	onLink(t, func(t *testing.T, near, far *simlink.Conn) {
		a, b := newEnd(t, near, call.Options{Bitrate: 3e6}), newEnd(t, far, call.Options{})
		connect(t, a.connection, b.connection)
		near.SetPath(simcall.Link(600e3, 0))
		recorder := record(near, b.Video, 8)
		film(t, 8, func(n int) error { return a.SendImage(frame(n)) })
		if last := recorder.Timeline()[5:].Sum(); last.Offered > 620e3 || last.Offered < 400e3 || last.Queue > 150*ms || last.Pictures < 20 {
			t.Errorf("on a link of 600 kbit/s: %+v", last)
		}
	})
}

// The one frame is sent before there is a connection.
func TestFramesOver2040Pixels(t *testing.T) {
	img := testkit.Photo(t, 2064, 16, 0)
	for _, whole := range []bool{false, true} {
		onLink(t, func(t *testing.T, near, far *simlink.Conn) {
			a, b := newEnd(t, near, call.Options{WholeFrames: whole}), newEnd(t, far, call.Options{})
			if err := a.SendImage(img); err != nil {
				t.Fatal(err)
			}
			s := watch(b.Video)
			connect(t, a.connection, b.connection)
			if time.Sleep(2 * time.Second); s.expect(t, img.Bounds().Size()).changes == whole {
				t.Errorf("with WholeFrames %v, the wrong type came", whole)
			}
		})
	}
}

// The peer takes pion's own way, through rtpjpeg's Payloader and SampleDepacketizer.
func TestPlainPionPeer(t *testing.T) {
	file := testkit.Cjpeg(t, testkit.Photo(t, 160, 96, 0), "-restart", "1")
	for _, payloadType := range []webrtc.PayloadType{26, 60} {
		onLink(t, func(t *testing.T, near, far *simlink.Conn) {
			ours, theirs := newEnd(t, near, call.Options{}), newPlainPeer(t, far, payloadType)
			track := must(webrtc.NewTrackLocalStaticSample(jpegCodec, "video", "camera",
				webrtc.WithPayloader(func(webrtc.RTPCodecCapability) (rtp.Payloader, error) { return &rtpjpeg.Payloader{}, nil })))
			must(theirs.AddTrack(track))
			samples := make(chan []byte, 1000)
			theirs.OnTrack(func(track *webrtc.TrackRemote, _ *webrtc.RTPReceiver) {
				builder := samplebuilder.New(512, &rtpjpeg.SampleDepacketizer{}, rtpjpeg.ClockRate)
				for packet, _, err := track.ReadRTP(); err == nil; packet, _, err = track.ReadRTP() {
					if jpegType := packet.Payload[4]; jpegType != 65 || packet.PayloadType != uint8(payloadType) {
						t.Errorf("a packet of payload type %d and JPEG type %d", packet.PayloadType, jpegType)
					}
					builder.Push(packet)
					for sample := builder.Pop(); sample != nil; sample = builder.Pop() {
						samples <- sample.Data
					}
				}
			})
			s := watch(ours.Video)
			connect(t, theirs, ours.connection)
			send := func(int) error {
				return errors.Join(ours.SendJPEG(file), track.WriteSample(media.Sample{Data: file, Duration: time.Second / 30}))
			}
			film(t, 1, send)
			near.SetPath(simcall.Link(10e6, 0.03))
			film(t, 3, send)
			s.expect(t, image.Pt(160, 96))
			if stats := ours.Stats().Sent; !stats.Answered || stats.Resent == 0 || len(samples) < 100 {
				t.Fatalf("%d samples; %+v", len(samples), stats)
			}
			if d := testkit.MaxDifference(testkit.Djpeg(t, <-samples), testkit.Djpeg(t, file)); d != 0 {
				t.Errorf("the sample differs from the file by %d", d)
			}
		})
	}
}

func TestPeerWithoutJPEGKeepsItsAudio(t *testing.T) {
	onLink(t, func(t *testing.T, near, far *simlink.Conn) {
		ours, theirs := newEnd(t, near, call.Options{}), newPlainPeer(t, far, 0)
		audio := addAudio(theirs)
		addAudio(ours.connection)
		connect(t, ours.connection, theirs)
		film(t, 1, func(int) error { return audio.WriteSample(sound) })
		if err := ours.Err(); err != pion.ErrNoCodec || len(ours.others) != 1 {
			t.Errorf("got %v, and %d other tracks", err, len(ours.others))
		}
	})
}

func TestCameraAndScreenOnOneConnection(t *testing.T) {
	sizes := []image.Point{{64, 48}, {96, 32}}
	images := []image.Image{testkit.Photo(t, 64, 48, 0), testkit.Photo(t, 96, 32, 0)}
	onLink(t, func(t *testing.T, near, far *simlink.Conn) {
		a, b := newEnd(t, near, call.Options{}), newEnd(t, far, call.Options{})
		sharing := startVideo(t, a.connection, call.Options{})
		viewers := []*pion.Video{b.Video, startVideo(t, b.connection, call.Options{})}
		b.connection.OnTrack(func(track *webrtc.TrackRemote, receiver *webrtc.RTPReceiver) {
			if !slices.ContainsFunc(viewers, func(v *pion.Video) bool { return v.Receive(track, receiver) }) {
				t.Error("no Video took a track")
			}
		})
		screens := []*screen{watch(viewers[0]), watch(viewers[1])}
		connect(t, a.connection, b.connection)
		film(t, 1, func(int) error { return sharing.SendImage(images[1]) }) // the second comes first
		film(t, 1, func(int) error { return a.SendImage(images[0]) })
		for i, s := range screens {
			s.expect(t, sizes[i])
		}
	})
}

func TestEndings(t *testing.T) {
	img := testkit.Photo(t, 64, 48, 0)
	for name, c := range map[string]struct {
		act  func(viewer *end, path *simlink.Conn)
		want error
	}{
		"the viewer hangs up":        {func(e *end, _ *simlink.Conn) { e.Close() }, call.ErrHungUp},
		"it closes the connection":   {func(e *end, _ *simlink.Conn) { e.connection.Close() }, pion.ErrDisconnected},
		"it vanishes without a word": {func(_ *end, path *simlink.Conn) { path.SetPath(simlink.Path{Loss: 1}) }, call.ErrPeerLost},
	} {
		t.Run(name, func(t *testing.T) {
			onLink(t, func(t *testing.T, near, far *simlink.Conn) {
				a, b := newEnd(t, near, call.Options{}), newEnd(t, far, call.Options{})
				connect(t, a.connection, b.connection)
				film(t, 1, func(int) error { return a.SendImage(img) })
				c.act(b, far)
				for range a.Pictures() { // until the call ends
				}
				if err := a.SendImage(img); err != c.want {
					t.Errorf("got %v", err)
				}
				if err := a.Close(); err != nil {
					t.Error(err)
				}
				if c.want == call.ErrHungUp && a.connection.ConnectionState() != webrtc.PeerConnectionStateConnected {
					t.Errorf("the connection is %v", a.connection.ConnectionState())
				}
			})
		})
	}
}

func TestWrongOptions(t *testing.T) {
	onLink(t, func(t *testing.T, near, far *simlink.Conn) {
		connection := open(t, must(pion.NewAPI(pion.Engines{Settings: settingsFor(t, near)})))
		for _, options := range []call.Options{{Peer: far.LocalAddr()}, {Bitrate: -1}, {Sender: stream.SenderOptions{Quality: 200}}} {
			if _, err := pion.Start(t.Context(), connection, options); !errors.Is(err, stream.ErrUnsupported) || len(connection.GetSenders()) > 0 {
				t.Errorf("%+v: got %v and %d tracks", options, err, len(connection.GetSenders()))
			}
		}
	})
}
