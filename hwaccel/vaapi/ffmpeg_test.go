//go:build linux && cgo

package vaapi

import (
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
	"github.com/tilecast/tilecast/jfif"
)

// FFmpeg's client works on real drivers. If it works on the software driver
// too, that driver does not merely share this package's reading of VA-API.

func ffmpeg(t *testing.T, s softva, stdin []byte, event, arguments string) []byte {
	t.Helper()
	if testing.Short() {
		t.Skip("this tests the software driver, which is the same in every build")
	}
	args := strings.Fields("-v error -xerror " + arguments)
	args[slices.Index(args, "NODE")] = os.Getenv(search.Variable)
	out := testkit.Run(t, stdin, "ffmpeg", args...)
	if events := s.events(); !strings.Contains(events, event) || strings.Contains(events, "refused") {
		t.Errorf("the driver saw %q, want %q", events, event)
	}
	return out
}

func TestFFmpegDecodesOnTheSoftwareDriver(t *testing.T) {
	for _, test := range []struct {
		model                  string
		sampling               jfif.Sampling
		surface, image, planar string
	}{
		{"ihd", jfif.Sampling420, "NV12", "nv12", "yuvj420p"},
		{"ihd", jfif.Sampling422, "422H", "yuyv422", "yuvj422p"},
		{"i965", jfif.Sampling444, "444P", "yuv444p", "yuvj444p"},
		{"mesa", jfif.Sampling420, "NV12", "yuv420p", "yuvj420p"},
	} {
		t.Run(test.model+" "+test.surface, func(t *testing.T) {
			f := hwtest.NewFrame(t, 328, 200, test.sampling, "-restart", "5B", "-optimize")
			// hwdownload fails on a frame that FFmpeg has decoded by itself.
			raw := ffmpeg(t, useSoftva(t, test.model), f.File, "decode "+test.surface,
				"-hwaccel vaapi -hwaccel_device NODE -hwaccel_output_format vaapi -f mjpeg -i - "+
					"-vf hwdownload,format="+test.image+",scale=in_range=pc:out_range=pc -pix_fmt "+test.planar+" -f rawvideo -")
			got := f.Blank()
			if len(raw) != len(got.Y)+2*len(got.Cb) {
				t.Fatalf("got %d bytes", len(raw))
			}
			got.Y, got.Cb, got.Cr = raw, raw[len(got.Y):], raw[len(got.Y)+len(got.Cb):]
			if worst, _ := hwtest.Difference(got, f.Picture); worst != exact {
				t.Errorf("samples are off by up to %d", worst)
			}
		})
	}
}

func TestFFmpegEncodesOnTheSoftwareDriver(t *testing.T) {
	for _, model := range []string{"ihd", "i965"} {
		t.Run(model, func(t *testing.T) {
			f := hwtest.NewFrame(t, 320, 208, jfif.Sampling420)
			p := f.Picture
			nv12 := slices.Clone(p.Y[:320*208])
			for i := range 160 * 104 {
				nv12 = append(nv12, p.Cb[i], p.Cr[i])
			}
			file := ffmpeg(t, useSoftva(t, model), nv12, "encode NV12",
				"-vaapi_device NODE -f rawvideo -pix_fmt nv12 -s 320x208 -i - -vf hwupload -c:v mjpeg_vaapi -global_quality 90 -f mjpeg -")
			testkit.Djpeg(t, file)
			if _, mean := hwtest.Difference(hwtest.Parse(t, file).Picture, p); mean > 1 {
				t.Errorf("samples are off by %.2f on average", mean)
			}
		})
	}
}
