//go:build linux

package v4l2

import (
	"testing"

	"github.com/tilecast/tilecast/internal/testkit/hwtest"
)

func TestLayoutsMatchTheKernelHeaders(t *testing.T) {
	if testing.Short() {
		t.Skip("the result does not depend on how the test is built")
	}
	for _, arch := range []string{"amd64", "arm64", "arm"} {
		t.Run(arch, func(t *testing.T) {
			// Newer distributions default to 64-bit times on arm; see abi.go.
			hwtest.CheckABI(t, arch, "#include <linux/videodev2.h>", "-U_TIME_BITS")
		})
	}
}
