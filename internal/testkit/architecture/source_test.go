package architecture

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path"
	"strconv"
	"strings"
	"sync"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
)

const module = "github.com/tilecast/tilecast/"

var checkout = os.DirFS(testkit.Root())

// A source is a Go or C file that is not a test. Files of every build are read,
// whatever their tags.
type source struct {
	name   string // from the top of the checkout
	text   []byte
	syntax *ast.File // nil for C
}

func (s source) folder() string { return path.Dir(s.name) }

// imports returns each imported package's path by the name that the file calls it.
func (s source) imports() map[string]string {
	paths := make(map[string]string)
	if s.syntax == nil {
		return paths
	}
	for _, spec := range s.syntax.Imports {
		imported, _ := strconv.Unquote(spec.Path.Value) // the parser has checked it
		name := path.Base(imported)
		if spec.Name != nil {
			name = spec.Name.Name
		}
		if paths[name] != "" { // such as _, or v2
			name = imported
		}
		paths[name] = imported
	}
	return paths
}

// uses returns what a Go file takes from other packages, such as "time.Now",
// and also "go" for a go statement and "print" for the built-in functions.
func (s source) uses() (names []string) {
	if s.syntax == nil {
		return nil
	}
	imports := s.imports()
	for node := range ast.Preorder(s.syntax) {
		switch node := node.(type) {
		case *ast.GoStmt:
			names = append(names, "go")
		case *ast.CallExpr:
			if f, ok := node.Fun.(*ast.Ident); ok && (f.Name == "print" || f.Name == "println") {
				names = append(names, "print")
			}
		case *ast.SelectorExpr:
			if x, ok := node.X.(*ast.Ident); ok && imports[x.Name] != "" {
				names = append(names, imports[x.Name]+"."+node.Sel.Name)
			}
		}
	}
	return names
}

var readSources = sync.OnceValues(func() (all []source, err error) {
	err = fs.WalkDir(checkout, ".", func(name string, entry fs.DirEntry, err error) error {
		if err != nil || name == "." {
			return err
		}
		// Pass over what the go command does.
		if base := entry.Name(); entry.IsDir() && (base == "testdata" || base[0] == '.' || base[0] == '_') {
			return fs.SkipDir
		}
		kind := path.Ext(name)
		if kind != ".go" && kind != ".c" && kind != ".h" || strings.HasSuffix(name, "_test.go") {
			return nil
		}
		s := source{name: name}
		s.text, err = fs.ReadFile(checkout, name)
		if err == nil && kind == ".go" {
			s.syntax, err = parser.ParseFile(token.NewFileSet(), name, s.text, parser.SkipObjectResolution)
		}
		all = append(all, s)
		return err
	})
	return all, err
})

func sources(t *testing.T) []source {
	t.Helper()
	all, err := readSources()
	if err != nil || len(all) == 0 {
		t.Fatalf("read %d files: %v", len(all), err)
	}
	return all
}

// under reports whether a path is one of the folders, or inside one.
func under(name string, folders ...string) bool {
	for _, folder := range folders {
		if name == folder || strings.HasPrefix(name, folder+"/") {
			return true
		}
	}
	return false
}

// reachedFrom returns the files of a package, and of all the module's packages
// that it imports, directly or not.
func reachedFrom(t *testing.T, folder string) (reached []source) {
	t.Helper()
	seen := map[string]bool{folder: true}
	for queue := []string{folder}; len(queue) > 0; queue = queue[1:] {
		for _, s := range sources(t) {
			if s.folder() != queue[0] {
				continue
			}
			reached = append(reached, s)
			for _, imported := range s.imports() {
				if next, ours := strings.CutPrefix(imported, module); ours && !seen[next] {
					seen[next], queue = true, append(queue, next)
				}
			}
		}
	}
	if len(reached) == 0 {
		t.Fatalf("there is no package %s", folder)
	}
	return reached
}
