//go:build cgo

package turbo

import (
	"debug/elf"
	"errors"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
	"github.com/tilecast/tilecast/jfif"
)

// Other tests skip what needs the library. In CI, this one fails instead.
func TestTheLibraryIsThere(t *testing.T) {
	if !Available {
		testkit.Missing(t, Unavailable().Error())
	}
}

func TestAProgramStartsWithoutTheLibrary(t *testing.T) {
	if runtime.GOOS != "linux" || !Available || load([]string{"linked at build time"}) == nil {
		t.Skip("this needs a Linux build that loads the library")
	}
	program, err := elf.Open(os.Args[0])
	if err != nil {
		t.Fatal(err)
	}
	defer program.Close()
	if needed, err := program.ImportedLibraries(); err != nil || strings.Contains(strings.Join(needed, " "), "jpeg") {
		t.Errorf("the program needs %v, or %v", needed, err)
	}
	for _, name := range []string{"libjpeg.so.999", "libm.so.6"} { // one is missing, and one lacks the functions
		if err := load([]string{name}); !errors.Is(err, jfif.ErrUnsupported) || !strings.Contains(err.Error(), name) {
			t.Errorf("%s: %v", name, err)
		}
	}
}

func TestMacOSIsGivenNoNameToFindInTheWorkingDirectory(t *testing.T) {
	for _, name := range libraryNames("darwin", 8) {
		if !strings.HasPrefix(name, "/") && !strings.HasPrefix(name, "@rpath/") {
			t.Errorf("%q is relative", name)
		}
	}
}

// An empty jpeglib.h hides the system's, and stands for one that is missing or too old.
func TestAProgramBuildsWithoutTheHeaders(t *testing.T) {
	if testing.Short() {
		t.Skip("it builds a program")
	}
	headers := t.TempDir()
	if err := os.WriteFile(filepath.Join(headers, "jpeglib.h"), nil, 0o644); err != nil {
		t.Fatal(err)
	}
	said := testkit.Run(t, nil, "env", "CGO_CPPFLAGS=", "CGO_CFLAGS=-I"+headers, "go", "run", "./testdata/why")
	if !strings.Contains(string(said), "built without the headers") {
		t.Errorf("NewDecoder says %q", said)
	}
}
