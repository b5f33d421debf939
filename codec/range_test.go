package codec

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
)

// viaFFmpeg converts one 150x46 picture.
func viaFFmpeg(t *testing.T, in []byte, from, to string) []byte {
	return testkit.Run(t, in, "ffmpeg", strings.Fields(fmt.Sprintf("-v error %s -i - %s -", from, to))...)
}

func rawVideo(format string) string { return "-f rawvideo -s 150x46 -pix_fmt " + format }

func largestDifference(a, b []byte) (worst int) {
	for i := range max(len(a), len(b)) {
		worst = max(worst, int(a[i])-int(b[i]), int(b[i])-int(a[i]))
	}
	return worst
}

func TestDecodingToARangeAgreesWithFFmpeg(t *testing.T) {
	photo := testkit.Photo(t, 150, 46, 0)
	for name, file := range map[string][]byte{
		"full range":  testkit.Cjpeg(t, photo),
		"video range": viaFFmpeg(t, photo.Pix, rawVideo("rgba"), "-f mjpeg -strict unofficial -color_range tv -pix_fmt yuv420p"),
	} {
		for r, ffmpegs := range map[Range]string{RangeFull: "pc", RangeVideo: "tv"} {
			d := newDecoder(t, DecoderOptions{Range: r})
			var i420 image.YCbCr
			var nv12 NV12
			if err := errors.Join(d.DecodeI420(&i420, file), d.DecodeNV12(&nv12, file)); err != nil {
				t.Fatal(err)
			}
			want := viaFFmpeg(t, file, "-f mjpeg", "-vf scale=out_range="+ffmpegs+" -f rawvideo -pix_fmt yuv420p")
			if diff := largestDifference(slices.Concat(i420.Y, i420.Cb, i420.Cr), want); diff > 2 || testkit.MaxDifference(&nv12, &i420) > 0 {
				t.Errorf("a file in the %s, to %s: off by %d, or NV12 differs", name, ffmpegs, diff)
			}
		}
	}
}

func TestEncodingTheVideoRange(t *testing.T) {
	photo := testkit.Photo(t, 150, 46, 0)
	const luma = 150 * 46
	for format, picture := range map[string]func(raw []byte) image.Image{
		"yuv420p": func(raw []byte) image.Image {
			return &image.YCbCr{Y: raw, Cb: raw[luma:], Cr: raw[luma*5/4:], YStride: 150, CStride: 75, SubsampleRatio: image.YCbCrSubsampleRatio420, Rect: photo.Rect}
		},
		"nv12":    func(raw []byte) image.Image { return &NV12{raw, raw[luma:], 150, 150, 150, 46} },
		"yuyv422": func(raw []byte) image.Image { return &YUYV{raw, 300, 150, 46} },
	} {
		raw := viaFFmpeg(t, photo.Pix, rawVideo("rgba"), rawVideo(format))
		before := bytes.Clone(raw)
		for _, backend := range withTurbo(BackendSIMD) {
			off := func(r Range) float64 {
				e := newEncoder(t, EncoderOptions{Backend: backend, Quality: 100, Range: r})
				return testkit.MeanDifference(testkit.Djpeg(t, mustEncode(t, e, picture(raw))), photo)
			}
			if video, full := off(RangeVideo), off(RangeFull); video > 2.5 || full < 2*video || !bytes.Equal(raw, before) {
				t.Errorf("%s on %s: off by %.1f, and by %.1f as full range; or the picture was changed", format, backend, video, full)
			}
		}
	}
	if !bytes.Equal(mustEncode(t, newEncoder(t, EncoderOptions{Range: RangeVideo}), photo), testkit.Cjpeg(t, photo)) {
		t.Error("Range changed an RGBA picture")
	}
}
