package architecture

import (
	"io/fs"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
)

// A floor is a layer of packages. They import only their own floor and those below.
type floor int

const (
	ground floor = iota
	engines
	formats
	pictures
	live
	programs
)

func (f floor) String() string {
	return [...]string{"ground", "engines", "formats", "pictures", "live", "programs"}[f]
}

// floors lists each floor's folders, with all that is inside them.
var floors = [...][]string{
	ground:   {"jfif", "internal/marker", "internal/exif", "internal/entropy", "internal/pixels", "internal/reuse", "internal/workers"},
	engines:  {"asm", "cgo", "hwaccel"},
	formats:  {"rtpjpeg", "codec"},
	pictures: {"stream"},
	live:     {"live", "internal/live", "internal/netsim", testKits},
	programs: {"cmd", "bench", "examples"},
}

const testKits = "internal/testkit"

func floorOf(t *testing.T, folder string) floor {
	t.Helper()
	for f, folders := range floors {
		if under(folder, folders...) {
			return floor(f)
		}
	}
	t.Fatalf("%s is on no floor; add it to the table in this test, and to docs/architecture.md", folder)
	return 0
}

// eachOwnImport visits the product's imports of the module's own packages.
func eachOwnImport(t *testing.T, visit func(s source, imported string)) {
	for _, s := range sources(t) {
		for _, imported := range s.imports() {
			if folder, ours := strings.CutPrefix(imported, module); ours && !under(s.name, testKits) {
				visit(s, folder)
			}
		}
	}
}

func TestImportsRunDownTheFloors(t *testing.T) {
	eachOwnImport(t, func(s source, imported string) {
		if from, to := floorOf(t, s.folder()), floorOf(t, imported); from < to {
			t.Errorf("%s, on the floor %q, imports %s from the higher floor %q", s.name, from, imported, to)
		}
	})
}

// The engines stand side by side, and so do the wire and the codec. Any engine
// may use the pixel kernels of asm/dsp.
func TestEnginesAndFormatsDoNotImportTheirNeighbours(t *testing.T) {
	eachOwnImport(t, func(s source, imported string) {
		f := floorOf(t, s.folder())
		top, _, _ := strings.Cut(s.name, "/")
		if (f == engines || f == formats) && floorOf(t, imported) == f && !under(imported, top, "asm/dsp") {
			t.Errorf("%s imports its neighbour %s", s.name, imported)
		}
	})
}

func TestOnlyTestsAndBenchmarksImportTestKits(t *testing.T) {
	eachOwnImport(t, func(s source, imported string) {
		if under(imported, testKits) && !under(s.name, "bench") {
			t.Errorf("%s imports %s", s.name, imported)
		}
	})
}

func TestTheWireHasNoPixelsCgoOrGoroutines(t *testing.T) {
	for _, s := range reachedFrom(t, "rtpjpeg") {
		for _, imported := range s.imports() {
			if imported == "C" || under(imported, module+"internal/pixels", module+"internal/workers", "image/jpeg", "image/draw") {
				t.Errorf("rtpjpeg links %s, through %s", imported, s.name)
			}
		}
		if slices.Contains(s.uses(), "go") {
			t.Errorf("rtpjpeg links %s, which starts a goroutine", s.name)
		}
	}
}

func TestStreamLinksFewOtherModulesAndNoNetwork(t *testing.T) {
	const format = "{{if .Standard}}{{.ImportPath}}{{else}}{{.Module.Path}}/{{end}}"
	allowed := []string{module, "github.com/pion/rtp/", "github.com/pion/randutil/", "github.com/klauspost/cpuid/v2/", "golang.org/x/sys/", "golang.org/x/text/"}
	for _, name := range strings.Fields(string(testkit.Run(t, nil, "go", "list", "-deps", "-f", format, module+"stream"))) {
		if name == "net" || strings.HasSuffix(name, "/") && !slices.Contains(allowed, name) {
			t.Errorf("stream links %s", name)
		}
	}
}

func TestOnlyLivePionLinksWebRTC(t *testing.T) {
	const format = `{{$name := .ImportPath}}{{range .Deps}}{{if eq . "github.com/pion/webrtc/v4"}}{{$name}}{{end}}{{end}}`
	if got := strings.Fields(string(testkit.Run(t, nil, "go", "list", "-f", format, module+"..."))); !slices.Equal(got, []string{module + "live/pion"}) {
		t.Errorf("these link pion/webrtc: %v", got)
	}
}

func TestExamplesAndGeneratorKeepTheirModulesOutOfGoMod(t *testing.T) {
	text, err := fs.ReadFile(checkout, "go.mod")
	if err != nil {
		t.Fatal(err)
	}
	for _, name := range []string{"github.com/pion/mediadevices", "github.com/mmcloughlin/avo"} {
		if strings.Contains(string(text), name) {
			t.Errorf("go.mod requires %s", name)
		}
	}
}
