package hwtest

import (
	"fmt"
	"go/ast"
	"go/parser"
	"go/token"
	"go/types"
	"reflect"
	"slices"
	"strings"
	"testing"

	"github.com/tilecast/tilecast/internal/testkit"
)

var compilers = map[string]string{
	"amd64": "x86_64-linux-gnu-gcc",
	"arm64": "aarch64-linux-gnu-gcc",
	"arm":   "arm-linux-gnueabihf-gcc",
}

// CheckABI compares the declarations in abi.go, as Go lays them out on arch,
// with the C headers that prelude includes. A constant has its C name in its
// comment; a structure and its fields have theirs in c tags. Each comparison
// becomes a static assertion for arch's C compiler, so nothing need run there.
func CheckABI(t *testing.T, arch, prelude string, flags ...string) {
	t.Helper()
	files := token.NewFileSet()
	file, err := parser.ParseFile(files, "abi.go", nil, parser.ParseComments)
	Must(t, err)
	a := assertions{t: t, sizes: types.SizesFor("gc", arch)}
	pkg, err := (&types.Config{Importer: importer{}, Sizes: a.sizes}).Check("abi", files, []*ast.File{file}, nil)
	Must(t, err)

	a.WriteString(prelude + "\n#include <stddef.h>\n")
	for node := range ast.Preorder(file) {
		switch spec := node.(type) {
		case *ast.ValueSpec:
			c := pkg.Scope().Lookup(spec.Names[0].Name).(*types.Const)
			name := strings.TrimSpace(spec.Comment.Text())
			if name == "" {
				t.Fatalf("%s has no C name", c.Name())
			}
			a.equal("(unsigned)("+name+")", c.Val().ExactString())
		case *ast.TypeSpec:
			// A structure with no name in C is checked where it is used.
			if s, ok := pkg.Scope().Lookup(spec.Name.Name).Type().Underlying().(*types.Struct); ok && s.Field(0).Name() == "_" {
				a.equal("sizeof("+cName(s, 0)+")", fmt.Sprint(a.sizes.Sizeof(s)))
				a.fields(cName(s, 0), "", 0, s)
			}
		}
	}

	testkit.Run(t, []byte(a.String()), compilers[arch], append(flags, "-fsyntax-only", "-x", "c", "-")...)
	t.Logf("%d values agree", strings.Count(a.String(), "_Static_assert"))
}

type assertions struct {
	strings.Builder
	t     *testing.T
	sizes types.Sizes
}

func (a *assertions) equal(expression, value string) {
	fmt.Fprintf(a, "_Static_assert(%s == %s, \"in Go, %[1]s is %[2]s\");\n", expression, value)
}

// fields checks the members of s, which lies at path and offset in the C type outer.
func (a *assertions) fields(outer, path string, offset int64, s *types.Struct) {
	fields := slices.Collect(s.Fields())
	for i, at := range a.sizes.Offsetsof(fields) {
		if fields[i].Name() == "_" {
			continue
		}
		if cName(s, i) == "" {
			a.t.Fatalf("%s of %s has no C name", fields[i].Name(), outer)
		}
		member, kind := path+cName(s, i), fields[i].Type().Underlying()
		a.equal(fmt.Sprintf("offsetof(%s, %s)", outer, member), fmt.Sprint(offset+at))
		a.equal(fmt.Sprintf("sizeof(((%s *)0)->%s)", outer, member), fmt.Sprint(a.sizes.Sizeof(kind)))
		if array, ok := kind.(*types.Array); ok {
			member, kind = member+"[0]", array.Elem().Underlying()
		}
		if inner, ok := kind.(*types.Struct); ok {
			a.fields(outer, member+".", offset+at, inner)
		}
	}
}

func cName(s *types.Struct, field int) string { return reflect.StructTag(s.Tag(field)).Get("c") }

// An importer knows the two packages that an abi.go needs.
type importer struct{}

func (importer) Import(path string) (*types.Package, error) {
	if path == "unsafe" {
		return types.Unsafe, nil
	}
	structs := types.NewPackage("structs", "structs")
	structs.Scope().Insert(types.NewTypeName(token.NoPos, structs, "HostLayout", types.NewStruct(nil, nil)))
	structs.MarkComplete()
	return structs, nil
}
