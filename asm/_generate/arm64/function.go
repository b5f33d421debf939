package arm64

import (
	"fmt"
	"go/token"
	"go/types"
	"io"
	"strings"
)

// A Function is a kernel that is being written. It calls nothing.
type Function struct {
	file            *File
	name, signature string
	offsets         map[string]int64 // of arguments and results, by their names in assembly
	argumentBytes   int64
	frameBytes      int
	lines           []string
	registers
}

// Function begins a kernel, whose Go declaration is in one of the package's
// _arm64.go files. In the signature, write *struct{} for a pointer to any of
// that package's types. Each argument and result is a slice or 8 bytes long.
func (file *File) Function(name, signature string) *Function {
	f := &Function{file: file, name: name, signature: signature, offsets: map[string]int64{}}
	parsed, err := types.Eval(token.NewFileSet(), nil, token.NoPos, signature)
	require(err == nil, "%s: %v", name, err)
	s := parsed.Type.(*types.Signature)
	for _, list := range []*types.Tuple{s.Params(), s.Results()} {
		for v := range list.Variables() {
			size := types.SizesFor("gc", "arm64").Sizeof(v.Type())
			if _, ok := v.Type().(*types.Slice); ok {
				f.offsets[v.Name()+"_base"], f.offsets[v.Name()+"_len"] = f.argumentBytes, f.argumentBytes+8
			} else {
				require(size == 8, "%s: %s has %d bytes", name, v.Name(), size)
				f.offsets[v.Name()] = f.argumentBytes
			}
			f.argumentBytes += size
		}
	}
	file.functions = append(file.functions, f)
	return f
}

// Parameter addresses an argument or a result. A slice s has s_base and s_len.
func (f *Function) Parameter(name string) Mem {
	offset, ok := f.offsets[name]
	require(ok, "%s has no parameter %s", f.name, name)
	return Mem{text: fmt.Sprintf("%s+%d(FP)", name, offset)}
}

// Argument loads an argument into a new register.
func (f *Function) Argument(name string) Reg {
	r := f.Reg()
	f.LDR(r, f.Parameter(name))
	return r
}

// Local reserves bytes on the stack, aligned to 16, and returns their offset from SP.
func (f *Function) Local(bytes int) (offset int) {
	offset = 16 + f.frameBytes // Go keeps the link register at 0
	f.frameBytes += (bytes + 15) &^ 15
	return offset
}

// Label marks the next instruction as the target of branches.
func (f *Function) Label(name string) { f.lines = append(f.lines, "", name+":") }

// Comment writes a line of comment.
func (f *Function) Comment(format string, arguments ...any) {
	if n := len(f.lines); n > 0 && !strings.HasSuffix(f.lines[n-1], ":") {
		f.lines = append(f.lines, "")
	}
	f.lines = append(f.lines, "\t// "+fmt.Sprintf(format, arguments...))
}

// emit writes an instruction as Go's assembler spells and orders it.
func (f *Function) emit(mnemonic string, operands ...Operand) {
	spelled := make([]string, len(operands))
	for i, operand := range operands {
		spelled[i] = operand.goSyntax()
	}
	line := fmt.Sprintf("\t%-7s %s", mnemonic, strings.Join(spelled, ", "))
	f.lines = append(f.lines, strings.TrimRight(line, " "))
}

// word writes an instruction that Go's assembler lacks, and its text as LLVM spells it.
func (f *Function) word(encoding uint32, format string, arguments ...any) {
	f.lines = append(f.lines, fmt.Sprintf("\tWORD    $0x%08x // %s", encoding, fmt.Sprintf(format, arguments...)))
}

func (f *Function) print(w io.Writer) {
	frame, flags := 0, "NOSPLIT, "
	if f.frameBytes > 0 {
		frame, flags = f.frameBytes+8, "" // Go's frame begins at 8, and ours at 16
	}
	fmt.Fprintf(w, "\n// func %s%s\n", f.name, strings.TrimPrefix(f.signature, "func"))
	fmt.Fprintf(w, "TEXT ·%s(SB), %s$%d-%d\n", f.name, flags, frame, f.argumentBytes)
	fmt.Fprintln(w, strings.Join(f.lines, "\n"))
}
