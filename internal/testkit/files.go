// Package testkit holds what the tests of every package share: test pictures,
// outside programs to compare with, guard pages and CPU tiers.
package testkit

import (
	"os"
	"path/filepath"
	"testing"
)

// Root returns the top folder of the checkout.
func Root() string { return root }

// A test starts in its package's folder. Source paths would not do, as
// -trimpath removes them.
var root = func() string {
	dir, _ := os.Getwd()
	for ; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		if _, err := os.Stat(filepath.Join(dir, "internal", "testkit")); err == nil {
			break
		}
	}
	return dir
}()

// Read returns a file's contents, or ends the test.
func Read(tb testing.TB, path string) []byte {
	tb.Helper()
	data, err := os.ReadFile(path)
	if err != nil {
		tb.Fatal(err)
	}
	return data
}

// Testdata returns the contents of a file in the top testdata folder.
func Testdata(tb testing.TB, name string) []byte {
	tb.Helper()
	return Read(tb, filepath.Join(Root(), "testdata", name))
}

// Corpus returns the paths that match pattern under $TILECAST_CORPUS. The
// corpus is not part of the checkout, so without it the test is skipped.
func Corpus(tb testing.TB, pattern string) []string {
	tb.Helper()
	dir := os.Getenv("TILECAST_CORPUS")
	if dir == "" {
		tb.Skip("TILECAST_CORPUS is not set")
	}
	return glob(tb, filepath.Join(dir, pattern))
}

// Frames returns the paths of video-sized JPEG frames: the corpus's where
// there is one, else and under -short those in testdata.
func Frames(tb testing.TB) []string {
	tb.Helper()
	if os.Getenv("TILECAST_CORPUS") != "" && !testing.Short() {
		return Corpus(tb, "frames/*.jpg")
	}
	return glob(tb, filepath.Join(Root(), "testdata", "*.jpg"))
}

func glob(tb testing.TB, pattern string) []string {
	tb.Helper()
	paths, err := filepath.Glob(pattern)
	if err != nil || len(paths) == 0 {
		tb.Fatalf("no file matches %s (%v)", pattern, err)
	}
	return paths
}
