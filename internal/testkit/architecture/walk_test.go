package architecture

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
)

// The page must name files that exist, and every file of the two paths.
func TestThePageFollowsTheCode(t *testing.T) {
	root := testkit.Root()
	page := string(testkit.Read(t, filepath.Join(root, "docs", "architecture.md")))
	for _, link := range regexp.MustCompile(`\]\(\.\./([^)]+)\)`).FindAllStringSubmatch(page, -1) {
		if _, err := os.Stat(filepath.Join(root, link[1])); err != nil {
			t.Errorf("the page links to %s: %v", link[1], err)
		}
	}
	for _, pattern := range []string{"rtpjpeg/recv_*.go", "rtpjpeg/send_*.go", "stream/receiver*.go", "stream/sender*.go"} {
		paths, err := filepath.Glob(filepath.Join(root, pattern))
		if err != nil || len(paths) == 0 {
			t.Fatalf("no file matches %s (%v)", pattern, err)
		}
		for _, path := range paths {
			name := filepath.Dir(pattern) + "/" + filepath.Base(path)
			if !strings.HasSuffix(name, "_test.go") && !strings.Contains(page, "(../"+name+")") {
				t.Errorf("the page leaves out %s", name)
			}
		}
	}
}
