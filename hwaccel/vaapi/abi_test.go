//go:build linux && cgo

package vaapi

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/internal/testkit/hwtest"
)

func TestLayoutsMatchLibvaHeaders(t *testing.T) {
	if testing.Short() {
		t.Skip("the result does not depend on how the test is built")
	}
	useSoftva(t, "ihd")
	// libva's headers serve every architecture; the native ones beside them do not.
	include := t.TempDir()
	for word := range strings.FieldsSeq(string(testkit.Run(t, []byte("#include <va/va.h>"), "cc", "-M", "-x", "c", "-"))) {
		if strings.HasSuffix(word, "/va/va.h") {
			hwtest.Must(t, os.Symlink(filepath.Dir(word), filepath.Join(include, "va")))
			break
		}
	}
	for _, arch := range []string{"amd64", "arm64", "arm"} {
		t.Run(arch, func(t *testing.T) { hwtest.CheckABI(t, arch, "#include <va/va.h>", "-I", include) })
	}
}
