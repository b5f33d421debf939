//go:build linux && cgo

package vaapi

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/tilecast/tilecast/hwaccel"
	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
)

//go:embed testdata/softva
var softvaSource embed.FS

// softvaVariable holds the folder with the built driver, once it is preloaded.
const softvaVariable = "SOFTVA_DIR"

// patient is for tests that expect no timeout, however busy the machine is.
var patient = hwaccel.Options{Timeout: time.Minute}

// TestMain runs the tests in a second process, because libva-drm takes a plain
// file for a render node only with the software driver preloaded.
func TestMain(m *testing.M) {
	if os.Getenv(softvaVariable) != "" || !hasHeaders() {
		os.Setenv(search.Variable, filepath.Join(os.Getenv(softvaVariable), "renderD128"))
		os.Exit(m.Run())
	}
	if err := runUnderSoftva(); err != nil {
		fmt.Println("FAIL:", err)
		os.Exit(1)
	}
}

func hasHeaders() bool {
	cmd := exec.Command("cc", "-E", "-")
	cmd.Stdin = strings.NewReader("#include <va/va_backend.h>\n#include <jpeglib.h>")
	return cmd.Run() == nil
}

func runUnderSoftva() error {
	dir, err := os.MkdirTemp("", "softva")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	if err := errors.Join(os.CopyFS(dir, softvaSource), os.WriteFile(filepath.Join(dir, "renderD128"), nil, 0o600)); err != nil {
		return err
	}
	library := filepath.Join(dir, "softva_drv_video.so")
	build := exec.Command("cc", "-shared", "-fPIC", "-fvisibility=hidden", "-o", library, "driver.c", "jpeg.c", "picture.c", "-ljpeg")
	build.Dir = filepath.Join(dir, "testdata/softva")
	if out, err := build.CombinedOutput(); err != nil {
		return fmt.Errorf("building softva: %w\n%s", err, out)
	}

	var printed bytes.Buffer
	tests := exec.Command(os.Args[0], os.Args[1:]...)
	tests.Env = append(os.Environ(), softvaVariable+"="+dir, "LD_PRELOAD="+library, "LIBVA_DRIVERS_PATH="+dir, "LIBVA_DRIVER_NAME=softva")
	tests.Stdout, tests.Stderr = os.Stdout, io.MultiWriter(os.Stderr, &printed)
	if err := tests.Run(); err != nil {
		return err
	}
	// The driver sends libva a message whenever it starts or a picture fails.
	if bytes.Contains(printed.Bytes(), []byte("libva")) {
		return errors.New("libva was left to print its messages")
	}
	return nil
}

// A softva is the software driver as one test has set it up.
type softva struct {
	t   *testing.T
	log string
}

// useSoftva has the driver play a model; see softva.h. The test fails if the
// driver refuses a call and the test does not read that from its events.
func useSoftva(t *testing.T, model string) softva {
	t.Helper()
	if os.Getenv(softvaVariable) == "" {
		testkit.Missing(t, "the headers of libva or libjpeg are not installed")
	}
	s := softva{t, filepath.Join(t.TempDir(), "log")}
	t.Setenv("SOFTVA_MODEL", model)
	t.Setenv("SOFTVA_LOG", s.log)
	t.Cleanup(func() {
		if events := s.events(); strings.Contains(events, "refused") {
			t.Errorf("the driver saw: %s", events)
		}
	})
	return s
}

func (s softva) fault(name string) { s.t.Setenv("SOFTVA_FAULT", name) }

func (s softva) device() hwaccel.Device {
	s.t.Helper()
	found, err := Devices()
	hwtest.Must(s.t, err)
	return found[0]
}

// events returns what the driver has done since the last call.
func (s softva) events() string {
	log, _ := os.ReadFile(s.log) // there is none until something happens
	os.Remove(s.log)
	return strings.ReplaceAll(strings.TrimSpace(string(log)), "\n", "; ")
}

func (s softva) expect(want string) {
	s.t.Helper()
	if got := s.events(); got != want {
		s.t.Errorf("the driver saw %q, want %q", got, want)
	}
}
