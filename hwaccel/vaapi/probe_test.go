//go:build linux && cgo

package vaapi

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
	"github.com/tilecast/tilecast/jfif"
)

func TestProbe(t *testing.T) {
	const sizes = " from 16x16 to 8192x4096"
	for _, test := range []struct{ model, driver, decode, encode string }{
		{"ihd", "softva as Intel iHD driver", "4:2:0, 4:2:2, 4:4:4, 4:4:0, grey" + sizes, "4:2:0, 4:2:2, grey" + sizes},
		{"i965", "softva as Intel i965 driver", "4:2:0, 4:2:2, 4:4:4, 4:4:0, grey" + sizes, "4:2:0, 4:2:2, grey" + sizes},
		{"mesa", "softva as Mesa Gallium driver", "4:2:0, 4:2:2" + sizes, "nothing"},
	} {
		t.Run(test.model, func(t *testing.T) {
			info := useSoftva(t, test.model).device().Info()
			if info.Path != os.Getenv(search.Variable) || info.Driver != test.driver ||
				info.Decode.String() != test.decode || info.Encode.String() != test.encode {
				t.Errorf("got %+v", info)
			}
		})
	}
}

func TestReasonsForNoDevice(t *testing.T) {
	notDRM := filepath.Join(t.TempDir(), "pipe")
	hwtest.Must(t, unix.Mkfifo(notDRM, 0o600))
	for _, test := range []struct {
		name, variable, value string
		want                  error
		text                  string
	}{
		{"no JPEG", "SOFTVA_MODEL", "video", hwaccel.ErrNoJPEG, "softva for video"},
		{"no driver", "LIBVA_DRIVER_NAME", "absent", hwaccel.ErrNoLibrary, "va-driver-all"},
		{"no node", search.Variable, filepath.Join(t.TempDir(), "absent"), hwaccel.ErrNoNode, "no such file"},
		{"not DRM", search.Variable, notDRM, hwaccel.ErrNoNode, "not a DRM device"},
	} {
		t.Run(test.name, func(t *testing.T) {
			useSoftva(t, "ihd")
			t.Setenv(test.variable, test.value)
			found, err := Devices()
			if found != nil || !errors.Is(err, test.want) || !errors.Is(err, jfif.ErrUnsupported) || !strings.Contains(err.Error(), test.text) {
				t.Errorf("got %v, %v", found, err)
			}
		})
	}
}

// A library is loaded once, so this takes a process of its own. In it, libva
// and libva-drm are files that the loader refuses.
func TestProgramStartsWithoutLibva(t *testing.T) {
	const marker = "TEST_WITHOUT_LIBVA"
	if os.Getenv(marker) != "" {
		if _, err := Devices(); !errors.Is(err, hwaccel.ErrNoLibrary) || !strings.Contains(err.Error(), "libva-drm2") {
			t.Errorf("got %v", err)
		}
		return
	}
	useSoftva(t, "ihd")
	dir := t.TempDir()
	for _, name := range []string{"libva.so.2", "libva-drm.so.2"} {
		hwtest.Must(t, os.WriteFile(filepath.Join(dir, name), nil, 0o600))
	}
	cmd := exec.Command(os.Args[0], "-test.v", "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), marker+"=1", "LD_LIBRARY_PATH="+dir, "GORACE=atexit_sleep_ms=0")
	if out, err := cmd.CombinedOutput(); err != nil || !strings.Contains(string(out), "--- PASS") {
		t.Errorf("%v\n%s", err, out)
	}
}
